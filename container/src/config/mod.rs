//! Configuration: layers of TOML and the environment, placeholders, and conversion to any type.

mod de;
mod document;
mod encoding;
mod environment;
mod error;
mod expand;
mod explain;
mod key;
mod limits;
mod load;
mod masker;
mod problem;
mod secrets;
mod source;
mod syntax;
mod template;
mod tree;
mod value;

use std::fmt;
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use serde::de::DeserializeOwned;

pub use self::de::parse_bool;
use self::environment::Environment;
pub use self::error::ConfigError;
use self::expand::{Expander, Expansion, Found, Memo, Resolved, Unknown};
pub use self::explain::ConfigEntry;
use self::key::KeyPath;
pub(crate) use self::limits::Limits;
pub(crate) use self::load::{Input, Sources};
use self::masker::Masker;
pub use self::secrets::{MASK, mask_urls};
pub use self::source::ConfigSource;
use self::tree::{NodeId, Tree};
use crate::Fault;
use crate::wording::excerpt;

/// The application's configuration: every layer merged, ready to be read as any type.
///
/// It is a cheap `Clone`, never changes, and can be injected as a field of type `Config`.
///
/// ```standalone_crate
/// let builder = wirebean::Container::builder().config_str("db = { host = 'pg', port = '${P:5432}' }");
/// let graph = builder.graph()?;
/// assert_eq!(graph.config().get::<u16>("db.port")?, 5432);
/// assert_eq!(graph.config().resolve("${db.host}:${db.port}")?, "pg:5432");
/// # Ok::<(), wirebean::Error>(())
/// ```
#[derive(Clone)]
pub struct Config {
    shared: Arc<Shared>,
}

struct Shared {
    layers: Layers,
    memo: Mutex<Memo>,
    masker: OnceLock<Masker>,
}

struct Layers {
    tree: Tree,
    environment: Environment,
    limits: Limits,
}

impl Config {
    fn new(layers: Layers) -> Self {
        let shared = Shared {
            layers,
            memo: Mutex::default(),
            masker: OnceLock::new(),
        };
        Self {
            shared: Arc::new(shared),
        }
    }

    /// The same configuration under other limits. It is called before any clone exists.
    fn with_limits(mut self, limits: Limits) -> Self {
        if let Some(shared) = Arc::get_mut(&mut self.shared) {
            shared.layers.limits = limits;
        }
        self
    }

    /// The value or table at `key`, as a `T`.
    ///
    /// The type decides the conversion: `"8080"` fills a `u16`, `"1m 30s"` a `Duration` and
    /// `"a,b"` a `Vec`. A key that is not set gives `None` for an `Option`, and an empty table
    /// for a struct or a map.
    pub fn get<T: DeserializeOwned>(&self, key: &str) -> Result<T, ConfigError> {
        self.masked(de::read_key(self, &parse_key(key)?))
    }

    /// `template` with its placeholders filled in, as a `T`: what `#[value]` injects.
    pub fn value<T: DeserializeOwned>(&self, template: &str) -> Result<T, ConfigError> {
        self.masked(de::read_template(self, template))
    }

    /// `template` with its placeholders filled in, as text.
    pub fn resolve(&self, template: &str) -> Result<String, ConfigError> {
        self.value(template)
    }

    /// Like [`resolve`](Self::resolve), but a placeholder whose key is not set stays as written.
    pub fn resolve_lenient(&self, template: &str) -> Result<String, ConfigError> {
        let mut memo = Memo::default();
        let mut expander = Expander::new(self.layers(), &mut memo, Unknown::StaysAsWritten);
        match self.masked(expander.template(template))?.value.content {
            Resolved::Scalar(scalar) => Ok(scalar.text.to_string()),
            // The strict reading words the refusal.
            Resolved::Collection(_) => self.resolve(template),
        }
    }

    /// Whether anything sets `key`, or a key under it.
    pub fn contains(&self, key: &str) -> bool {
        KeyPath::parse(key).is_some_and(|key| {
            let in_environment = !self.layers().environment.endings_under(&key).is_empty();
            in_environment || matches!(self.find(&key), Ok(Some(_)))
        })
    }

    /// A fault that opens with `key` and the place that sets it, and goes on with `problem`:
    /// "`db.port` (app.toml:7) is a privileged port".
    pub fn fault(&self, key: &str, problem: &str) -> Fault {
        Fault::new(format!("{} {problem}", self.subject(key))).map_text(|line| self.mask(line))
    }

    /// `text` without the secrets of this configuration, and without passwords in URLs.
    pub fn mask(&self, text: &str) -> String {
        self.masker().mask(text)
    }

    /// Like `get`, and also a fault for each key that `T` has no field for, unless the key is foreign.
    pub(crate) fn get_strictly<T: DeserializeOwned>(
        &self,
        key: &str,
        foreign_keys: &[String],
    ) -> (Option<T>, Vec<Fault>) {
        let mut faults = Vec::new();
        let read = parse_key(key)
            .and_then(|key| de::read_key_strictly(self, &key, foreign_keys, &mut faults));
        let value = read.map_err(|error| faults.push(error.into()));
        (value.ok(), faults)
    }

    /// Whether a file, a source or `set` has `key`. A stray variable does not count.
    pub(crate) fn is_written(&self, key: &str) -> bool {
        KeyPath::parse(key).is_some_and(|key| self.layers().tree.find(&key).is_some())
    }

    /// "`db.url` (app.toml:7)".
    pub(crate) fn subject(&self, key: &str) -> String {
        let found = KeyPath::parse(key).and_then(|key| self.find(&key).ok().flatten());
        let origin = match found {
            Some(Found::Node(id)) => Some(self.layers().tree.node(id).origin.clone()),
            Some(Found::Variable(value)) => value.origin,
            None => None,
        };
        value::subject(&key, origin.as_ref())
    }

    fn masked<T>(&self, result: Result<T, ConfigError>) -> Result<T, ConfigError> {
        result.map_err(|error| error.map_text(|line| self.mask(line)))
    }

    fn masker(&self) -> &Masker {
        self.shared.masker.get_or_init(|| Masker::of(self))
    }

    fn layers(&self) -> &Layers {
        &self.shared.layers
    }

    fn expander<T>(&self, work: impl FnOnce(&mut Expander<'_>) -> T) -> T {
        let mut memo = self.shared.memo.lock();
        work(&mut Expander::new(
            self.layers(),
            &mut memo,
            Unknown::IsAnError,
        ))
    }

    fn find(&self, key: &KeyPath) -> Result<Option<Found>, ConfigError> {
        self.expander(|expander| expander.find(key))
    }

    fn expand_node(&self, id: NodeId) -> Result<Expansion, ConfigError> {
        self.expander(|expander| expander.node(id))
    }
}

fn parse_key(key: &str) -> Result<KeyPath, ConfigError> {
    KeyPath::parse(key).ok_or_else(|| {
        ConfigError::invalid(
            Fault::new(format!("`{}` is not a key", excerpt(key)))
                .help("a key looks like `db.host` or `servers[0].port`"),
        )
    })
}

impl fmt::Debug for Config {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut map = formatter.debug_map();
        for entry in self.entries() {
            map.entry(&entry.key(), &format_args!("{}", entry.value()));
        }
        map.finish()
    }
}

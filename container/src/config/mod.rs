//! Configuration: layers of TOML and the environment, placeholders, and conversion to any type.

mod ambiguous;
mod connection;
mod de;
mod document;
mod doubts;
mod encoding;
mod environment;
mod error;
mod expand;
mod explain;
mod file;
mod ignored_files;
mod key;
mod limits;
mod links;
mod load;
mod masker;
mod needles;
mod presence;
mod problem;
mod profiles;
mod provenance;
mod reads;
mod review;
mod secrets;
mod source;
mod syntax;
mod template;
mod tree;
mod unused;
mod value;

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use serde::de::DeserializeOwned;

pub use self::connection::{has_masked_password, mask_urls};
pub(crate) use self::de::fields_of;
pub use self::de::parse_bool;
use self::environment::Environment;
pub use self::error::ConfigError;
use self::expand::{Expander, Expansion, ExpansionCache, Found, OnUnset, Resolved};
pub use self::explain::ConfigEntry;
use self::key::KeyPath;
pub(crate) use self::limits::Limits;
pub(crate) use self::load::{Input, Sources};
use self::masker::Masker;
pub use self::masker::mask_named;
use self::reads::Reads;
pub(crate) use self::review::{SettingCheck, Usage};
pub use self::secrets::{MASK, is_secret_name};
pub use self::source::ConfigSource;
use self::tree::{NodeId, Tree};
use crate::Fault;
use crate::wording::excerpt;

/// The tables whose keys belong to wirebean.
const LIBRARY_TABLES: [&str; 4] = ["container", "remote", "security", "management"];

/// The application's configuration, with all files, sources and overrides merged.
///
/// Read a value or a table as any type that implements `Deserialize` with [`get`](Self::get), or
/// expand a template with [`value`](Self::value). A component receives the configuration through a
/// field of type `Config`.
///
/// A `Config` is immutable and cheap to clone. Its `Debug` output and its errors mask secrets.
///
/// # Examples
///
/// ```standalone_crate
/// let toml = "db = { host = 'pg', port = '${P:5432}' }";
/// let graph = wirebean::Container::builder().config_str(toml).graph()?;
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
    cache: Mutex<ExpansionCache>,
    masker: OnceLock<Masker>,
    /// The same configuration without the effect of [links], if they have any.
    without_links: Option<Config>,
}

/// The merged layers, before any placeholder is expanded.
struct Layers {
    tree: Tree,
    environment: Environment,
    limits: Limits,
    reads: Arc<Reads>,
}

impl Config {
    fn new(layers: Layers, without_links: Option<Self>) -> Self {
        let shared = Shared {
            layers,
            cache: Mutex::default(),
            masker: OnceLock::new(),
            without_links,
        };
        Self {
            shared: Arc::new(shared),
        }
    }

    /// Returns a configuration without any key or variable.
    fn empty() -> Self {
        let layers = Layers {
            tree: Tree::new(),
            environment: Environment::new(BTreeMap::new(), ""),
            limits: Limits::default(),
            reads: Arc::new(Reads::new()),
        };
        Self::new(layers, None)
    }

    /// Replaces the limits. This has no effect once the configuration has been cloned, so the
    /// loader calls it first.
    fn with_limits(mut self, limits: Limits) -> Self {
        if let Some(shared) = Arc::get_mut(&mut self.shared) {
            shared.layers.limits = limits;
            let without_links = shared.without_links.take();
            shared.without_links = without_links.map(|config| config.with_limits(limits));
        }
        self
    }

    /// Reads the value or the table at `key` as a `T`.
    ///
    /// `T` decides how text is converted: `"8080"` can be read as a `u16`, `"1m 30s"` as a
    /// `Duration` and `"a,b"` as a `Vec`. If the key is not set, an `Option` is `None`, and a
    /// struct or a map is read from an empty table.
    ///
    /// # Errors
    ///
    /// Fails if `key` is malformed, if a required key is not set, if a placeholder cannot be
    /// expanded, or if the value cannot be converted to `T`.
    pub fn get<T: DeserializeOwned>(&self, key: &str) -> Result<T, ConfigError> {
        let key = parse_key(key)?;
        self.masked(self.read_key(&key, |config| de::read_key(config, &key)))
    }

    /// Expands the placeholders in `template`, and reads the result as a `T`.
    ///
    /// This is the value that `#[value("..")]` injects. Text is converted as in [`get`](Self::get).
    ///
    /// # Errors
    ///
    /// Fails if a placeholder cannot be expanded, or if the result cannot be converted to `T`. If
    /// `T` is an `Option`, a key in `template` that is not set gives `None` instead.
    pub fn value<T: DeserializeOwned>(&self, template: &str) -> Result<T, ConfigError> {
        let Layers { reads, limits, .. } = self.layers();
        let read = self.read(|config| de::read_template(config, template));
        reads.note(
            |record| match de::sole_key(template).filter(|_| read.is_ok()) {
                // The read has recorded how much of the key it wants.
                Some(_) => record.add_defaults(template, limits.nesting()),
                None => record.add_template(template, limits.nesting()),
            },
        );
        self.masked(read)
    }

    /// Expands the placeholders in `template`, and returns the text.
    ///
    /// # Errors
    ///
    /// Fails if a placeholder cannot be expanded, or if it refers to an array or a table.
    pub fn resolve(&self, template: &str) -> Result<String, ConfigError> {
        self.value(template)
    }

    /// Expands `template` like [`resolve`](Self::resolve), but leaves a placeholder as it is
    /// written if its key is not set and it has no default.
    ///
    /// # Errors
    ///
    /// Fails for any other problem with a placeholder, such as a circular reference.
    pub fn resolve_lenient(&self, template: &str) -> Result<String, ConfigError> {
        let mut cache = ExpansionCache::default();
        let mut expander = Expander::new(self.layers(), &mut cache, OnUnset::KeepAsWritten);
        match self.masked(expander.template(template))?.value.content {
            Resolved::Scalar(scalar) => Ok(scalar.text.to_string()),
            // A collection is not text. `resolve` produces the error that says so.
            Resolved::Collection(_) => self.resolve(template),
        }
    }

    /// Returns whether `key`, or any key under it, is set. Environment variables count too.
    pub fn contains(&self, key: &str) -> bool {
        KeyPath::parse(key).is_some_and(|key| {
            self.layers()
                .reads
                .note(|record| record.delegated.push(key.clone()));
            let mut in_environment = self.layers().environment.suffixes_under(&key);
            in_environment.next().is_some() || matches!(self.find(&key), Ok(Some(_)))
        })
    }

    /// Creates a [`Fault`] about the value of `key`.
    ///
    /// The message is the key, the place that sets it, and then `problem`. For example,
    /// `config.fault("db.port", "is a privileged port")` gives "`db.port` (app.toml:7) is a
    /// privileged port". Secrets in the message are masked.
    pub fn fault(&self, key: &str, problem: &str) -> Fault {
        Fault::new(format!("{} {problem}", self.subject(key)))
            .map_text(|line| self.mask_message(line))
    }

    /// Returns `text` with this configuration's secrets, and any passwords in URLs and connection
    /// strings, replaced by `******`.
    ///
    /// Use it before you log text that may quote a setting, such as a database driver's error.
    /// Secrets shorter than four bytes, and the values `true` and `false`, are not replaced. A
    /// secret that is a short word or number is not replaced inside a longer word or number.
    pub fn mask(&self, text: &str) -> String {
        self.masker().mask(text)
    }

    /// Masks one of our own messages, which quote keys and values. A secret that is also the text
    /// of a key, or of a value that is not secret, is kept: a mask in its place would reveal it.
    pub(crate) fn mask_message(&self, text: &str) -> String {
        self.masker().mask_message(text)
    }

    /// Reads `key` like [`get`](Self::get), and also returns a fault for each key that `T` has no
    /// field for. Keys that match `foreign_keys` belong to another reader, and are not reported.
    pub(crate) fn get_strict<T: DeserializeOwned>(
        &self,
        key: &str,
        foreign_keys: &[String],
    ) -> (Option<T>, Vec<Fault>) {
        let mut faults = Vec::new();
        let read = parse_key(key).and_then(|key| {
            self.read_key(&key, |config| {
                faults.clear();
                de::read_key_strict(config, &key, foreign_keys, &mut faults)
            })
        });
        match read {
            Ok(value) => (Some(value), faults),
            Err(error) => {
                faults.push(error.into());
                (None, faults)
            }
        }
    }

    /// Returns whether a file, a source or `set` gives `key`. An environment variable alone does
    /// not count, because it may be meant for another program.
    pub(crate) fn is_written(&self, key: &str) -> bool {
        KeyPath::parse(key).is_some_and(|key| self.layers().tree.find(&key).is_some())
    }

    /// Returns `key` and the place that sets it, as messages show them: "`db.url` (app.toml:7)".
    pub(crate) fn subject(&self, key: &str) -> String {
        let found = KeyPath::parse(key).and_then(|key| self.find(&key).ok().flatten());
        let origin = match found {
            Some(Found::Node(id)) => Some(self.layers().tree.node(id).origin.clone()),
            Some(Found::Variable(value)) => value.origin,
            None => None,
        };
        value::subject(&key, origin.as_ref())
    }

    /// Runs `read` on this configuration. If that fails, runs it again without the [links].
    ///
    /// A program may use a link on purpose, so links are not simply dropped. But a link that does
    /// not fit a key was never meant for that key.
    fn read<T>(
        &self,
        mut read: impl FnMut(&Self) -> Result<T, ConfigError>,
    ) -> Result<T, ConfigError> {
        read(self).or_else(|error| match &self.shared.without_links {
            Some(without_links) => read(without_links),
            None => Err(error),
        })
    }

    /// Like [`read`](Self::read). A read that fails stops halfway, so everything under `key` then
    /// counts as read.
    fn read_key<T>(
        &self,
        key: &KeyPath,
        read: impl FnMut(&Self) -> Result<T, ConfigError>,
    ) -> Result<T, ConfigError> {
        let reads = &self.layers().reads;
        self.read(read)
            .inspect_err(|_| reads.note(|record| record.subtrees.push(key.clone())))
    }

    /// Masks the secrets in the error of `result`.
    fn masked<T>(&self, result: Result<T, ConfigError>) -> Result<T, ConfigError> {
        result.map_err(|error| error.map_text(|line| self.mask_message(line)))
    }

    fn masker(&self) -> &Masker {
        self.shared.masker.get_or_init(|| Masker::of(self))
    }

    fn layers(&self) -> &Layers {
        &self.shared.layers
    }

    /// Runs `work` with an expander that uses the shared cache, which stays locked meanwhile.
    fn expander<T>(&self, work: impl FnOnce(&mut Expander<'_>) -> T) -> T {
        let mut cache = self.shared.cache.lock();
        work(&mut Expander::new(self.layers(), &mut cache, OnUnset::Fail))
    }

    fn find(&self, key: &KeyPath) -> Result<Option<Found>, ConfigError> {
        self.expander(|expander| expander.find(key))
    }

    /// Returns the table or the array that a node is, or that its placeholder refers to.
    fn collection_at(&self, id: NodeId) -> Option<&tree::Value> {
        let value = self.expand_node(id).ok()?.value;
        value.collection(&self.layers().tree)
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

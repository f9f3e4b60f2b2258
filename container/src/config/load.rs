//! Reads the layers of configuration and merges them.
//!
//! From lowest to highest precedence, the layers are:
//!
//! 1. Files, strings and sources, in the order given. A file's profile files come directly after
//!    it.
//! 2. Tables that the builder appends to arrays.
//! 3. Environment variables.
//! 4. Keys from `--set` and `set`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::document::{Content, Document};
use super::environment::{DEFAULT_PREFIX, Environment};
use super::key::{KeyPath, Segment};
use super::limits::Limits;
use super::links::{Link, is_port_number};
use super::profiles::{
    ProfileWithoutFile, active_profiles, ignored_profiles_warning, profile_file,
};
use super::reads::Reads;
use super::source::ConfigSource;
use super::tree::{ROOT, Tree, Value};
use super::value::{Origin, Scalar, subject};
use super::{Config, Layers, file, ignored_files};
use crate::wording::with_causes;
use crate::{Fault, Warning};

/// A file, a string or a source that was given to the builder.
pub(crate) enum Input {
    File(PathBuf),
    /// A file that may be absent. Its profile files are read even if it is absent.
    OptionalFile(PathBuf),
    Text(String),
    Source(Box<dyn ConfigSource>),
}

/// The names and values of a table.
type Fields = Vec<(&'static str, String)>;

/// The builder's settings for configuration.
#[derive(Default)]
pub(crate) struct Sources {
    pub(crate) inputs: Vec<Input>,
    /// The variables to use in place of the process's environment, if any.
    pub(crate) variables: Option<BTreeMap<String, String>>,
    pub(crate) prefix: Option<String>,
    /// The keys and values from `--set` and `set`.
    pub(crate) settings: Vec<(String, String)>,
    pub(crate) profiles: Vec<String>,
    /// Tables to append to arrays, each with the key of its array.
    pub(crate) appended: Vec<(&'static str, Fields)>,
}

enum Layer {
    Document(Document),
    Pairs(Vec<(KeyPath, Document)>),
}

struct Loader {
    environment: Environment,
    settings: Vec<(KeyPath, Document)>,
    appended: Vec<(&'static str, Fields)>,
    limits: Limits,
    faults: Vec<Fault>,
    warnings: Vec<Warning>,
}

impl Sources {
    /// Loads the configuration. Returns it with the active profiles, or returns every fault found.
    pub(crate) fn load(mut self) -> Result<(Config, Vec<String>), Vec<Fault>> {
        let mut loader = Loader::new(&mut self);
        if !self.inputs.is_empty() {
            // The limits on files have to be known before any file is read.
            loader.assemble(&[]);
        }

        let inputs = self.inputs.iter().enumerate();
        let mut layers: Vec<Vec<Layer>> = inputs
            .map(|(index, input)| loader.read(input, index).into_iter().collect())
            .collect();
        let (mut config, mut faults) = loader.assemble(&layers);
        if !loader.faults.is_empty() {
            return Err(loader.faults);
        }

        let profiles = active_profiles(&config, &self.profiles).map_err(|fault| vec![fault])?;
        let main_files = Vec::from_iter(self.inputs.iter().filter_map(Input::path));
        let without_files =
            ProfileWithoutFile::find(&profiles, &self.profiles, &config, &main_files);
        if !profiles.is_empty() {
            for (input, layers) in self.inputs.iter().zip(&mut layers) {
                layers.extend(loader.read_profile_files(input, &profiles));
            }
            (config, faults) = loader.assemble(&layers);
        }

        loader.faults.extend(faults);
        if !loader.faults.is_empty() {
            return Err(loader.faults);
        }
        loader
            .warnings
            .extend(ignored_files::warnings(&main_files, &profiles));
        config.layers().reads.note(|record| {
            record.warnings.append(&mut loader.warnings);
            record.main_files = main_files.iter().map(PathBuf::from).collect();
            record.profiles_without_files = without_files;
        });
        Ok((config, profiles))
    }
}

impl Input {
    fn path(&self) -> Option<&Path> {
        match self {
            Self::File(path) | Self::OptionalFile(path) => Some(path),
            Self::Text(_) | Self::Source(_) => None,
        }
    }
}

impl Loader {
    /// Takes the variables, the settings and the appended tables out of `sources`.
    fn new(sources: &mut Sources) -> Self {
        let prefix = sources.prefix.as_deref().unwrap_or(DEFAULT_PREFIX);
        let mut loader = Self {
            environment: match sources.variables.take() {
                Some(variables) => Environment::new(variables, prefix),
                None => Environment::of_process(prefix),
            },
            settings: Vec::new(),
            appended: std::mem::take(&mut sources.appended),
            limits: Limits::default(),
            faults: Vec::new(),
            warnings: Vec::new(),
        };
        let settings = std::mem::take(&mut sources.settings);
        loader.settings = loader.parse_pairs(settings, &Origin::Set, Content::template);
        loader
    }

    /// Reads one input. Returns `None` if an optional file is absent, or after recording a fault.
    /// `index` numbers a string in messages.
    fn read(&mut self, input: &Input, index: usize) -> Option<Layer> {
        let layer = match input {
            Input::OptionalFile(path) if matches!(path.try_exists(), Ok(false)) => return None,
            Input::File(path) | Input::OptionalFile(path) => {
                file::read(path, &self.limits).map(Layer::Document)
            }
            Input::Text(text) => {
                let name = format!("<config_str {}>", index + 1);
                file::parse(text, &name, &self.limits).map(Layer::Document)
            }
            Input::Source(source) => self.read_source(source.as_ref()),
        };
        match layer {
            Ok(layer) => Some(layer),
            Err(fault) => {
                self.faults.push(fault);
                None
            }
        }
    }

    fn read_profile_files(&mut self, input: &Input, profiles: &[String]) -> Vec<Layer> {
        let Some(path) = input.path() else {
            return Vec::new();
        };
        let mut layers = Vec::new();
        for profile in profiles {
            let layer = self.read(&Input::OptionalFile(profile_file(path, profile)), 0);
            if let Some(Layer::Document(document)) = &layer {
                self.warnings.extend(ignored_profiles_warning(document));
            }
            layers.extend(layer);
        }
        layers
    }

    fn read_source(&mut self, source: &dyn ConfigSource) -> Result<Layer, Fault> {
        let name = source.name();
        let pairs = source.load().map_err(|error| {
            Fault::new(format!("cannot load configuration from {name}"))
                .note(super::mask_urls(&with_causes(error.as_ref())))
        })?;

        let literal = |text: &str| Content::Scalar(Scalar::text(text));
        let origin = Origin::Source(name.into());
        Ok(Layer::Pairs(self.parse_pairs(pairs, &origin, literal)))
    }

    /// Parses the keys of `pairs`, and records a fault for each invalid key.
    fn parse_pairs(
        &mut self,
        pairs: Vec<(String, String)>,
        origin: &Origin,
        content: impl Fn(&str) -> Content,
    ) -> Vec<(KeyPath, Document)> {
        let mut parsed = Vec::new();
        for (key, text) in pairs {
            let subject = subject(&key, Some(origin));
            match KeyPath::parse_nonempty(key.trim()) {
                Some(key) if key.segments().len() > self.limits.nesting() => {
                    self.faults.push(self.limits.nested_too_deep(&subject));
                }
                Some(key) => {
                    let document = Document {
                        content: content(&text),
                        origin: origin.clone(),
                    };
                    parsed.push((key, document));
                }
                None => self.faults.push(
                    Fault::new(format!("{subject} is not a key"))
                        .help("a key looks like `db.host` or `servers[0].port`"),
                ),
            }
        }
        parsed
    }

    /// Merges `layers`, the environment and the settings, and updates `self.limits` from the
    /// result.
    ///
    /// The returned faults matter only in the last call, which has every layer. In an earlier call,
    /// a layer that is not read yet may hold what is missing.
    fn assemble(&mut self, layers: &[Vec<Layer>]) -> (Config, Vec<Fault>) {
        let (merged, mut faults) = self.merge(layers, self.environment.clone());
        let without_links = self.environment.without_links().map(|environment| {
            let (mut copy, _) = self.merge(layers, environment);
            copy.reads = merged.reads.clone();
            Config::new(copy, None)
        });

        let config = Config::new(merged, without_links);
        match config.get("container.limits") {
            Ok(limits) => self.limits = limits,
            Err(error) => faults.push(error.into()),
        }
        (config.with_limits(self.limits), faults)
    }

    fn merge(&self, layers: &[Vec<Layer>], mut environment: Environment) -> (Layers, Vec<Fault>) {
        let mut tree = Tree::new();
        let mut faults = Vec::new();
        for layer in layers.iter().flatten() {
            tree.begin_layer();
            match layer {
                Layer::Document(document) => tree.merge(document),
                Layer::Pairs(pairs) => put_all(&mut tree, pairs, &mut faults),
            }
        }

        for (array, fields) in &self.appended {
            append(&mut tree, array, fields);
        }
        overlay_variables(&mut tree, &mut environment, &self.settings);
        put_all(&mut tree, &self.settings, &mut faults);

        let merged = Layers {
            tree,
            environment,
            limits: self.limits,
            reads: Arc::new(Reads::new()),
        };
        (merged, faults)
    }
}

fn put_all(tree: &mut Tree, pairs: &[(KeyPath, Document)], faults: &mut Vec<Fault>) {
    for (key, value) in pairs {
        if tree.put(key, value).is_err() {
            let subject = subject(key, Some(&value.origin));
            faults.push(
                Fault::new(format!(
                    "{subject} has an index beyond the end of its array"
                ))
                .help("indexes count from 0, and may add one item at the end"),
            );
        }
    }
}

/// Appends a table with `fields` to the array at the key `array`.
fn append(tree: &mut Tree, array: &str, fields: &Fields) {
    let array = KeyPath::parse(array).unwrap_or_default();
    let length = match tree.find(&array).map(|id| &tree.node(id).value) {
        Some(Value::Array(items)) => items.len(),
        _ => 0,
    };

    for (field, text) in fields {
        let value = Document {
            content: Content::template(text),
            origin: Origin::Source("the builder".into()),
        };
        let key = array
            .child(Segment::Index(length))
            .child(Segment::name(field));
        // This cannot fail, because the index just past the last item is always allowed.
        let _ = tree.put(&key, &value);
    }
}

/// Applies the environment variables that override a key in `tree`, or a key that `settings` is
/// about to add.
fn overlay_variables(
    tree: &mut Tree,
    environment: &mut Environment,
    settings: &[(KeyPath, Document)],
) {
    if !environment.has_overrides() {
        return;
    }

    let is_table = |id| matches!(tree.node(id).value, Value::Table(_));
    let written = tree.descendants(ROOT).filter(|&id| !is_table(id));
    let only_set = settings.iter().map(|(key, _)| key.clone());
    let overrides: Vec<_> = written
        .map(|id| tree.key(id))
        .chain(only_set.filter(|key| tree.find(key).is_none()))
        .filter_map(|key| Some((environment.override_for(&key)?, key)))
        .filter(|(_, key)| !is_port_beside_link(tree, environment, key))
        .collect();

    // A variable for a whole array wins. One for an item of it stays unused, and so is reported.
    let keys = FxHashSet::from_iter(overrides.iter().map(|(_, key)| key.clone()));
    for (variable, key) in overrides {
        let mut ancestors = std::iter::successors(key.parent(), KeyPath::parent);
        if ancestors.any(|ancestor| keys.contains(&ancestor)) {
            continue;
        }
        environment.mark_used(&variable);
        let value = Document {
            content: Content::Scalar(variable.value),
            origin: variable.origin,
        };
        // Only a key from `settings` can have an index out of range, and `put_all` reports it
        // later.
        let _ = tree.put(&key, &value);
    }
}

/// Returns whether `key` is a port number, and its variable is a link such as `tcp://10.0.0.1:80`.
///
/// The number has to stay. Text that is built from it would otherwise be wrong without any error.
fn is_port_beside_link(tree: &Tree, environment: &Environment, key: &KeyPath) -> bool {
    let written = tree.find(key).map(|id| &tree.node(id).value);
    matches!(written, Some(Value::Scalar(scalar)) if is_port_number(&scalar.text))
        && environment.link_for(key) == Some(Link::Address)
}

//! Finds the method that a Java caller means.

use std::collections::HashMap;

use rustc_hash::FxBuildHasher;
use wirebean_container::wording::{excerpt, nearest, quoted_list};
use wirebean_java::{Fit, Heap, Value};
use wirebean_remote::{Dispatcher, ErrorKind, Export, Method, RemoteError, Target};

use crate::{Signature, signature};

/// Gives the other names by which a protocol knows a method.
pub type Spelling = fn(&Signature) -> Vec<String>;

/// The methods of one export, by their names in Java.
#[derive(Debug)]
pub struct Overloads {
    export: Export,
    by_name: HashMap<String, Vec<usize>, FxBuildHasher>,
}

impl Overloads {
    /// One for each export of `dispatcher`.
    pub fn of_each(dispatcher: &Dispatcher, spelling: Spelling) -> Vec<Self> {
        let exports = dispatcher.exports();
        exports
            .map(|export| Self::new(export.clone(), spelling))
            .collect()
    }

    fn new(export: Export, spelling: Spelling) -> Self {
        let mut by_name: HashMap<_, Vec<_>, _> = HashMap::default();
        for (position, method) in export.service().methods().iter().enumerate() {
            let own = signature(method);
            for name in spelling(own).into_iter().chain([own.name().to_owned()]) {
                by_name.entry(name).or_default().push(position);
            }
        }
        by_name.values_mut().for_each(Vec::dedup);
        Self { export, by_name }
    }

    /// The export.
    pub fn export(&self) -> &Export {
        &self.export
    }

    fn method(&self, position: usize) -> &'static Method {
        &self.export.service().methods()[position]
    }

    /// The method `name` that takes `arguments` best. One that `is_declared` wins over any other.
    /// Parameters at the end that are `Option`s may be left out.
    pub fn choose(
        &self,
        name: &str,
        heap: &Heap,
        arguments: &[Value],
        is_declared: impl Fn(&Signature) -> bool,
    ) -> Target {
        let Some(named) = self.by_name.get(name) else {
            return self.unknown(name);
        };
        let rank = |position: &usize| {
            let own = signature(self.method(*position));
            let given = own.parameters.iter().zip(arguments);
            let fits = given.map(|(mapping, value)| mapping.fit(&own.catalog, heap.view(*value)));
            let (worst, sum) = fits.fold((Fit::Exact, 0), |(worst, sum), fit| {
                (worst.min(fit), sum + fit as usize)
            });
            (
                is_declared(own),
                worst > Fit::None,
                own.parameters.len() == arguments.len(),
                sum,
            )
        };
        let takes_so_many = |position: &usize| {
            let left_out = signature(self.method(*position))
                .parameters
                .get(arguments.len()..);
            left_out
                .is_some_and(|left_out| left_out.iter().all(wirebean_java::Mapping::is_optional))
        };
        // Of equals, the first in the trait.
        let mut possible = named.iter().rev().copied().filter(takes_so_many);
        let chosen = if named.len() == 1 {
            possible.next()
        } else {
            possible.max_by_key(rank)
        };
        match chosen {
            Some(position) => self.target(position),
            None => self.missing(format_args!(
                "`{}` that takes {} arguments; it has {}",
                excerpt(name),
                arguments.len(),
                quoted_list(
                    named
                        .iter()
                        .map(|it| signature(self.method(*it)).to_string())
                )
            )),
        }
    }

    /// The method at `position` in the trait.
    pub fn target(&self, position: usize) -> Target {
        self.export.target(self.method(position))
    }

    fn unknown(&self, name: &str) -> Target {
        let names = self
            .export
            .service()
            .methods()
            .iter()
            .map(|method| signature(method).name());
        let hint = nearest(name, names).map(|near| format!("; did you mean `{near}`?"));
        self.missing(format_args!(
            "`{}`{}",
            excerpt(name),
            hint.unwrap_or_default()
        ))
    }

    /// The target for a method that it does not have.
    pub fn missing(&self, what: std::fmt::Arguments<'_>) -> Target {
        let message = format!("`{}` has no method {what}", self.export.name());
        Target::missing(RemoteError::new(ErrorKind::NotFound, message))
    }
}

//! Finds the method that a Java caller means.

use std::collections::HashMap;

use rustc_hash::FxBuildHasher;
use wirebean_container::wording::{counted, excerpt, nearest, quoted_list};
use wirebean_java::{Fit, Heap, Mapping, Value};
use wirebean_remote::{Dispatcher, ErrorKind, Export, Method, RemoteError, Target};

use crate::{Signature, signature};

/// Returns the additional names that a protocol has for a method, such as Hessian's mangled names.
pub type AliasesFn = fn(&Signature) -> Vec<String>;

/// The methods of one export, by their names in Java.
#[derive(Debug)]
pub struct Overloads {
    export: Export,
    /// For each name, the positions in the trait of the methods that have it, in ascending order.
    by_name: HashMap<String, Vec<usize>, FxBuildHasher>,
}

impl Overloads {
    /// Builds the overloads of each export of `dispatcher`.
    pub fn for_exports(dispatcher: &Dispatcher, aliases: AliasesFn) -> Vec<Self> {
        let exports = dispatcher.exports();
        exports
            .map(|export| Self::new(export.clone(), aliases))
            .collect()
    }

    fn new(export: Export, aliases: AliasesFn) -> Self {
        let mut by_name: HashMap<_, Vec<_>, _> = HashMap::default();
        for (position, method) in export.service().methods().iter().enumerate() {
            let signature = signature(method);
            let mut names = aliases(signature);
            names.push(signature.name().to_owned());
            for name in names {
                by_name.entry(name).or_default().push(position);
            }
        }
        // A method is listed twice if two of its names are the same.
        for positions in by_name.values_mut() {
            positions.dedup();
        }
        Self { export, by_name }
    }

    /// Returns the export that the methods belong to.
    pub fn export(&self) -> &Export {
        &self.export
    }

    fn method(&self, position: usize) -> &'static Method {
        &self.export.service().methods()[position]
    }

    fn signature(&self, position: usize) -> &'static Signature {
        signature(self.method(position))
    }

    /// Returns the overload of `name` that matches `arguments` best.
    ///
    /// `is_declared` returns whether a signature is the one that the caller named. Such an overload
    /// wins over any other. The caller may leave out trailing parameters that are `Option`s.
    pub fn choose(
        &self,
        name: &str,
        heap: &Heap,
        arguments: &[Value],
        is_declared: impl Fn(&Signature) -> bool,
    ) -> Target {
        let Some(overloads) = self.by_name.get(name) else {
            return self.unknown_name(name);
        };

        // `max_by_key` returns the last of equals, so reversing lets the first in the trait win.
        let mut candidates = overloads
            .iter()
            .rev()
            .copied()
            .filter(|&position| accepts_count(self.signature(position), arguments.len()));
        let chosen = if overloads.len() == 1 {
            candidates.next()
        } else {
            candidates.max_by_key(|&position| {
                let signature = self.signature(position);
                Rank::new(signature, is_declared(signature), heap, arguments)
            })
        };

        match chosen {
            Some(position) => self.target(position),
            None => self.wrong_count(name, arguments.len(), overloads),
        }
    }

    /// Returns the target for the method at `position` in the trait.
    pub fn target(&self, position: usize) -> Target {
        self.export.target(self.method(position))
    }

    /// Returns the target for a name that no method has. Its failure suggests a similar name.
    fn unknown_name(&self, name: &str) -> Target {
        let methods = self.export.service().methods();
        let names = methods.iter().map(|method| signature(method).name());
        let hint = match nearest(name, names) {
            Some(similar) => format!("; did you mean `{similar}`?"),
            None => String::new(),
        };
        self.missing(format_args!("`{}`{hint}", excerpt(name)))
    }

    /// Returns the target for a call with `count` arguments, which none of `overloads` accepts.
    fn wrong_count(&self, name: &str, count: usize, overloads: &[usize]) -> Target {
        let signatures = overloads
            .iter()
            .map(|&position| self.signature(position).to_string());
        self.missing(format_args!(
            "`{}` that takes {}; it has {}",
            excerpt(name),
            counted(count, "argument"),
            quoted_list(signatures)
        ))
    }

    /// Returns a target that fails with `NotFound`. `what` completes the message "`Export` has no
    /// method …".
    pub fn missing(&self, what: std::fmt::Arguments<'_>) -> Target {
        let message = format!("`{}` has no method {what}", self.export.name());
        Target::missing(RemoteError::new(ErrorKind::NotFound, message))
    }
}

/// How well an overload matches a call. A greater rank is better, and earlier fields matter more.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    /// Whether the caller named this signature.
    is_declared: bool,
    /// Whether each argument is of a kind that its parameter may accept.
    all_fit: bool,
    /// Whether the caller left no parameter out.
    is_complete: bool,
    /// The sum of the arguments' [`Fit`]s.
    total_fit: usize,
}

impl Rank {
    fn new(signature: &Signature, is_declared: bool, heap: &Heap, arguments: &[Value]) -> Self {
        let mut rank = Self {
            is_declared,
            all_fit: true,
            is_complete: signature.parameters.len() == arguments.len(),
            total_fit: 0,
        };
        for (mapping, argument) in signature.parameters.iter().zip(arguments) {
            let fit = mapping.fit(&signature.catalog, heap.view(*argument));
            rank.all_fit &= fit != Fit::None;
            rank.total_fit += fit as usize;
        }
        rank
    }
}

/// Returns whether `signature` has at least `count` parameters, and any further ones are optional.
fn accepts_count(signature: &Signature, count: usize) -> bool {
    let left_out = signature.parameters.get(count..);
    left_out.is_some_and(|left_out| left_out.iter().all(Mapping::is_optional))
}

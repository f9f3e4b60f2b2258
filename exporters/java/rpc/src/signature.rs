//! A method as Java declares it.

use std::fmt;

use wirebean_java::{Catalog, Dialect, JavaType, Mapper, Mapping};
use wirebean_remote::{Annotated, Method, Service, shape_of};
use wirebean_shape::{InterfaceMark, TypeMark};

/// The name and the types that a method has in Java.
///
/// `Display` writes the name and the parameter types, as in `add(int, int)`.
#[derive(Debug)]
pub struct Signature {
    name: &'static str,
    pub(crate) parameters: Vec<Mapping>,
    pub(crate) output: Mapping,
    /// The variants of the method's error type that are marked as exceptions.
    pub(crate) exceptions: Option<Mapping>,
    pub(crate) catalog: Catalog,
}

/// Returns the Java signature of `method`. It is built on first use, and then cached.
pub fn signature(method: &Method) -> &Signature {
    method
        .annotations()
        .get_or_insert_with(|| build_signature(method))
}

fn build_signature(method: &Method) -> Signature {
    let name = method.name();
    let mut mapper = Mapper::default();

    let mut parameters = Vec::with_capacity(method.parameters().len());
    for parameter in method.parameters() {
        let place = format!("the parameter `{}` of `{name}`", parameter.name());
        let shape = shape_of(parameter.value_type());
        parameters.push(mapper.map(place, &shape, marked_type(parameter)));
    }

    let place = format!("the result of `{name}`");
    let output = mapper.map(place, &shape_of(method.output()), marked_type(method));

    let place = format!("the error of `{name}`");
    let exceptions = mapper.exceptions(place, &shape_of(method.error()));

    Signature {
        name: method.foreign_name(),
        parameters,
        output,
        exceptions,
        catalog: mapper.finish(),
    }
}

/// Returns the Java type from `#[java(type)]` on a parameter, or from `#[java(returns)]` on a
/// method.
fn marked_type(marked: &impl Annotated) -> Option<&'static str> {
    marked.annotations().get::<TypeMark>().map(|mark| mark.0)
}

/// Returns the name of the Java interface, from `#[service(java = "..")]`.
pub fn interface(service: &Service) -> Option<&'static str> {
    service
        .annotations()
        .get::<InterfaceMark>()
        .map(|mark| mark.0)
}

/// Checks that `dialect` can carry every method of `service`. The error lists each problem on a
/// line of its own.
pub fn check(service: &Service, dialect: Dialect) -> Result<(), String> {
    let mut problems: Vec<String> = Vec::new();
    for (position, method) in service.methods().iter().enumerate() {
        let own = signature(method);
        for problem in own.catalog.problems(dialect) {
            if problems.iter().all(|known| known != problem) {
                problems.push(problem.to_owned());
            }
        }

        let earlier = &service.methods()[..position];
        if let Some(other) = earlier
            .iter()
            .find(|other| signature(other).clashes_with(own))
        {
            problems.push(format!(
                "`{}` and `{}` are both `{own}` in Java; rename one of them with `#[java(name)]`",
                other.name(),
                method.name()
            ));
        }
    }

    if problems.is_empty() {
        Ok(())
    } else {
        Err(problems.join("\n"))
    }
}

impl Signature {
    /// Returns the name of the method in Java. Overloads share a name.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Returns the declared types of the parameters.
    pub fn parameter_types(&self) -> impl ExactSizeIterator<Item = &JavaType> + Clone {
        self.parameters.iter().map(Mapping::declared)
    }

    /// Returns whether the parameter at `position` is declared as an enum.
    pub fn takes_enum(&self, position: usize) -> bool {
        self.catalog.is_enum(&self.parameters[position])
    }

    /// Returns the declared return type.
    pub fn return_type(&self) -> &JavaType {
        self.output.declared()
    }

    /// Returns whether both have the same name and parameter types, so Java cannot tell them apart.
    fn clashes_with(&self, other: &Self) -> bool {
        self.name == other.name && self.parameter_types().eq(other.parameter_types())
    }
}

impl fmt::Display for Signature {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let types: Vec<String> = self.parameter_types().map(JavaType::to_string).collect();
        write!(formatter, "{}({})", self.name, types.join(", "))
    }
}

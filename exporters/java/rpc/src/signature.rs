//! A method as Java declares it.

use std::fmt;

use wirebean_java::{Catalog, Dialect, JavaType, Mapper, Mapping};
use wirebean_remote::{Annotated, Method, Service, shape_of};
use wirebean_shape::{InterfaceMark, TypeMark};

/// The name and the types that a method has in Java. `Display` is like `add(int, int)`.
#[derive(Debug)]
pub struct Signature {
    name: &'static str,
    pub(crate) parameters: Vec<Mapping>,
    pub(crate) output: Mapping,
    /// The variants of its error that are marked as exceptions.
    pub(crate) exceptions: Option<Mapping>,
    pub(crate) catalog: Catalog,
}

/// The signature of `method`, which is made when it is first asked for.
pub fn signature(method: &Method) -> &Signature {
    method.annotations().get_or_insert_with(|| {
        let name = method.name();
        let mut mapper = Mapper::default();
        let parameters = method.parameters().iter().map(|parameter| {
            let place = format!("the parameter `{}` of `{name}`", parameter.name());
            mapper.map(
                place,
                &shape_of(parameter.value_type()),
                marked_type(parameter),
            )
        });
        Signature {
            name: method.foreign_name(),
            parameters: parameters.collect(),
            output: mapper.map(
                format!("the result of `{name}`"),
                &shape_of(method.output()),
                marked_type(method),
            ),
            exceptions: mapper
                .exceptions(format!("the error of `{name}`"), &shape_of(method.error())),
            catalog: mapper.finish(),
        }
    })
}

/// What `#[java(type)]` gives a parameter, or `#[java(returns)]` a method.
fn marked_type(marked: &impl Annotated) -> Option<&'static str> {
    marked.annotations().get::<TypeMark>().map(|mark| mark.0)
}

/// What `#[service(java = "..")]` gives.
pub fn interface(service: &Service) -> Option<&'static str> {
    service
        .annotations()
        .get::<InterfaceMark>()
        .map(|mark| mark.0)
}

/// Says all that keeps `dialect` from carrying `service`, a line for each.
pub fn check(service: &Service, dialect: Dialect) -> Result<(), String> {
    let mut objections: Vec<String> = Vec::new();
    for (position, method) in service.methods().iter().enumerate() {
        let own = signature(method);
        for objection in own.catalog.objections(dialect) {
            if objections.iter().all(|known| known != objection) {
                objections.push(objection.to_owned());
            }
        }
        let is_same = |other: &&Method| {
            let other = signature(other);
            other.name == own.name && other.parameter_types().eq(own.parameter_types())
        };
        objections.extend(
            service.methods()[..position]
                .iter()
                .find(is_same)
                .map(|other| {
                    format!(
                        "`{}` and `{}` are both `{own}` in Java; give one another `#[java(name)]`",
                        other.name(),
                        method.name()
                    )
                }),
        );
    }
    if objections.is_empty() {
        Ok(())
    } else {
        Err(objections.join("\n"))
    }
}

impl Signature {
    /// Its name in Java, which overloads share.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The types that its parameters are declared with.
    pub fn parameter_types(&self) -> impl ExactSizeIterator<Item = &JavaType> + Clone {
        self.parameters.iter().map(Mapping::declared)
    }

    /// Whether the parameter at `position` is declared as an enum.
    pub fn takes_enum(&self, position: usize) -> bool {
        self.catalog.is_enum(&self.parameters[position])
    }

    /// The type that it is declared to return.
    pub fn return_type(&self) -> &JavaType {
        self.output.declared()
    }
}

impl fmt::Display for Signature {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let types: Vec<String> = self.parameter_types().map(JavaType::to_string).collect();
        write!(formatter, "{}({})", self.name, types.join(", "))
    }
}

//! The names by which overloads are told apart.

use wirebean_java::{JavaType, Primitive};
use wirebean_java_rpc::Signature;

/// Such as `add__2`.
pub(crate) fn by_count(method: &Signature) -> String {
    format!("{}__{}", method.name(), method.parameter_types().len())
}

/// Such as `add_int_int`.
pub(crate) fn by_types(method: &Signature) -> String {
    let types = method.parameter_types();
    types.fold(method.name().to_owned(), |name, of| {
        format!("{name}_{}", mangle(of))
    })
}

fn mangle(of: &JavaType) -> String {
    let name = match (of.unboxed(), of) {
        (Some(Primitive::Byte | Primitive::Short), _) => "int",
        (Some(Primitive::Float), _) => "double",
        (Some(Primitive::Char), _) => "string",
        (Some(primitive), _) => primitive.name(),
        (_, JavaType::Array(element)) if element.as_primitive() == Some(Primitive::Byte) => {
            "binary"
        }
        (_, JavaType::Array(element)) => return format!("[{}", mangle(element)),
        (_, class) => match class.as_class().unwrap_or_default() {
            "java.lang.String" => "string",
            "java.util.Date" => "date",
            full => full.rsplit('.').next().unwrap_or(full),
        },
    };
    name.to_owned()
}

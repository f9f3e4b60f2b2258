//! Name mangling, by which Hessian and Burlap tell overloaded methods apart.

use wirebean_java::{JavaType, Primitive};
use wirebean_java_rpc::Signature;

/// Returns the method's name followed by the number of its parameters, such as `add__2`.
pub(crate) fn by_count(method: &Signature) -> String {
    format!("{}__{}", method.name(), method.parameter_types().len())
}

/// Returns the method's name followed by the types of its parameters, such as `add_int_int`.
pub(crate) fn by_types(method: &Signature) -> String {
    let mut name = method.name().to_owned();
    for parameter_type in method.parameter_types() {
        name.push('_');
        name.push_str(&mangle_type(parameter_type));
    }
    name
}

fn mangle_type(java_type: &JavaType) -> String {
    let name = match (java_type.unboxed(), java_type) {
        (Some(Primitive::Byte | Primitive::Short), _) => "int",
        (Some(Primitive::Float), _) => "double",
        (Some(Primitive::Char), _) => "string",
        (Some(primitive), _) => primitive.name(),
        (_, JavaType::Array(element)) if element.as_primitive() == Some(Primitive::Byte) => {
            "binary"
        }
        (_, JavaType::Array(element)) => return format!("[{}", mangle_type(element)),
        (_, class) => match class.as_class().unwrap_or_default() {
            "java.lang.String" => "string",
            "java.util.Date" => "date",
            full_name => full_name.rsplit('.').next().unwrap_or(full_name),
        },
    };
    name.to_owned()
}

//! What `#[service(java)]` and `#[java(..)]` say of a trait. `#[service]` attaches these values to
//! its description, where the Java protocols look for them.

/// On a service: the binary name of its Java interface.
#[derive(Debug, Clone, Copy)]
pub struct InterfaceMark(pub &'static str);

/// On a parameter: its Java type, such as `long[]`. On a method: its Java return type.
#[derive(Debug, Clone, Copy)]
pub struct TypeMark(pub &'static str);

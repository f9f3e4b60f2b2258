//! The annotations that record a trait's `#[service(java)]` and `#[java(..)]` attributes.
//!
//! `#[service]` attaches them to the description of the service, where the Java protocols look them
//! up.

/// The binary name of a service's Java interface.
#[derive(Debug, Clone, Copy)]
pub struct InterfaceMark(pub &'static str);

/// The Java type of a parameter, such as `long[]`, or the Java return type of a method.
#[derive(Debug, Clone, Copy)]
pub struct TypeMark(pub &'static str);

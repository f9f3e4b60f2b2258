//! Converts between a bean's values, which are JSON, and JMX's open data.
//!
//! Open data is made only of classes that every JMX client has: boxed primitives, strings, arrays,
//! `CompositeData` for a struct, and `TabularData` for a map.

mod open_types;
mod open_value;
mod read;
#[cfg(test)]
mod tests;
mod write;

use wirebean_java::{Primitive, Scalar, View};
use wirebean_java_io::{Descriptor, Stream, Writer};

pub(crate) use self::open_types::write_type;
pub(crate) use self::open_value::OpenValue;
pub(crate) use self::read::{ValueReader, member_type};

static OBJECT_NAME: Descriptor =
    Descriptor::new("javax.management.ObjectName", 1081892073854801359).with_write_object();
static ATTRIBUTE: Descriptor =
    Descriptor::new("javax.management.Attribute", 2484220110589082382).objects(&["name", "value"]);
static MARSHALLED: Descriptor = Descriptor::new("java.rmi.MarshalledObject", 8988374069173025854)
    .primitives(&[(Primitive::Int, "hash")])
    .objects(&["locBytes", "objBytes"]);

/// The class name of `Object[]`.
pub(crate) const OBJECT_ARRAY: &str = "[Ljava.lang.Object;";

pub(crate) fn write_object_name(writer: &mut Writer, name: &str) {
    writer.object(&OBJECT_NAME);
    writer.text(name);
    writer.end();
}

/// Returns the text of an `ObjectName`, or `None` if `view` is anything else.
pub(crate) fn object_name_text(view: View<'_>) -> Option<&str> {
    let text = view.extras().next()?.text()?;
    view.is_a(OBJECT_NAME.name()).then_some(text)
}

/// Begins an `Attribute`. The caller then writes its value.
pub(crate) fn begin_attribute(writer: &mut Writer, name: &str) {
    writer.object(&ATTRIBUTE);
    writer.text(name);
}

/// Writes a `MarshalledObject`. It holds a separate object stream, which `write_content` fills.
pub(crate) fn marshal<Error>(
    writer: &mut Writer,
    write_content: impl FnOnce(&mut Writer) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut inner = Writer::new(Vec::new(), Stream::Plain);
    write_content(&mut inner)?;

    writer.object(&MARSHALLED);
    writer.field(Scalar::Int(0));
    writer.null();
    writer.bytes(&inner.finish());
    Ok(())
}

//! A bean's values as JMX's open data, and back.

mod open_types;
mod open_value;
mod read;
#[cfg(test)]
mod tests;
mod write;

use wirebean_java::{Primitive, Scalar, View};
use wirebean_java_io::{Descriptor, Stream, Writer};

pub(crate) use self::open_types::write_type;
pub(crate) use self::open_value::Open;
pub(crate) use self::read::Reading;

static OBJECT_NAME: Descriptor =
    Descriptor::new("javax.management.ObjectName", 1081892073854801359).writing();
static ATTRIBUTE: Descriptor =
    Descriptor::new("javax.management.Attribute", 2484220110589082382).objects(&["name", "value"]);
static MARSHALLED: Descriptor = Descriptor::new("java.rmi.MarshalledObject", 8988374069173025854)
    .primitives(&[(Primitive::Int, "hash")])
    .objects(&["locBytes", "objBytes"]);

pub(crate) const OBJECTS: &str = "[Ljava.lang.Object;";

pub(crate) fn write_name(writer: &mut Writer, name: &str) {
    writer.object(&OBJECT_NAME);
    writer.text(name);
    writer.end();
}

/// The text of an `ObjectName`.
pub(crate) fn name_in(view: View<'_>) -> Option<&str> {
    view.extras()
        .next()?
        .text()
        .filter(|_| view.is_a(OBJECT_NAME.name()))
}

/// Begins an `Attribute`. Its value is to follow.
pub(crate) fn begin_attribute(writer: &mut Writer, name: &str) {
    writer.object(&ATTRIBUTE);
    writer.text(name);
}

/// Writes a `MarshalledObject`, which holds a stream of its own.
pub(crate) fn marshal<Error>(
    writer: &mut Writer,
    content: impl FnOnce(&mut Writer) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut inner = Writer::new(Vec::new(), Stream::Plain);
    content(&mut inner)?;
    writer.object(&MARSHALLED);
    writer.field(Scalar::Int(0));
    writer.null();
    writer.bytes(&inner.finish());
    Ok(())
}

//! How to read and write the values of one type.

use std::any::{Any, type_name};
use std::fmt;

use schemars::{Schema, SchemaGenerator};
use serde::Serialize;
use serde::de::{self, DeserializeOwned, Deserializer, Visitor};
use wirebean_container::wording::short_type_name;
use wirebean_shape::Shape;

use super::json::JsonFormat;
use super::{Codecs, Formats, PayloadFormat, Value, ValueError, guarded};

pub(crate) type Data = dyn Any + Send + Sync;
/// Gives a type's schema, or a reference to it.
pub type SchemaFn = fn(&mut SchemaGenerator) -> Schema;
/// Gives a type's shape.
pub type ShapeFn = fn() -> Shape;
type Read<Error> = Result<Box<Data>, Error>;

/// The type of a parameter, a result or an error.
pub struct ValueType {
    name: &'static str,
    pub(super) schema: Option<SchemaFn>,
    shape: ShapeFn,
    pub(super) display: Option<fn(&Data) -> String>,
    /// For the formats that are compiled for each type.
    pub(super) codecs: Codecs,
    /// These two serve every other format.
    pub(super) erase: fn(&Data) -> &dyn erased_serde::Serialize,
    from_erased: fn(&mut dyn erased_serde::Deserializer<'_>) -> Read<erased_serde::Error>,
}

pub(super) fn typed<T: Any>(data: &Data) -> &T {
    data.downcast_ref()
        .expect("a value has the type that describes it")
}

impl ValueType {
    pub(crate) fn of<T, Further>(schema: Option<SchemaFn>, shape: ShapeFn) -> Self
    where
        T: Serialize + DeserializeOwned + Send + Sync + 'static,
        Further: Formats,
    {
        let codecs = Codecs::default();
        codecs.add::<PayloadFormat, T>();
        codecs.add::<JsonFormat, T>();
        Further::compile::<T>(&codecs);
        Self {
            name: type_name::<T>(),
            schema,
            shape,
            display: None,
            codecs,
            erase: |data| typed::<T>(data),
            from_erased: |erased| Ok(Box::new(erased_serde::deserialize::<T>(erased)?)),
        }
    }

    pub(crate) fn displayed_as<T: Any + fmt::Display>(mut self) -> Self {
        self.display = Some(|data| typed::<T>(data).to_string());
        self
    }

    /// Its Rust name, without module paths.
    pub fn name(&self) -> String {
        short_type_name(self.name)
    }

    /// Reads a value from any serde format. The format has to bound its own nesting.
    pub fn deserialize<'de>(
        &'static self,
        input: impl Deserializer<'de>,
    ) -> Result<Value, ValueError> {
        let mut track = serde_path_to_error::Track::new();
        let tracked = serde_path_to_error::Deserializer::new(input, &mut track);
        let mut erased = <dyn erased_serde::Deserializer>::erase(tracked);
        let read = guarded(|| Ok((self.from_erased)(&mut erased)))?;
        read.map(|data| Value::new(data, self))
            .map_err(|error| match track.path() {
                path if path.iter().len() == 0 => ValueError::invalid(error),
                path => ValueError::invalid(format_args!("at `{path}`: {error}")),
            })
    }

    /// The value for an argument that was left out: `None` for an `Option`, and else there is none.
    pub fn absent(&'static self) -> Option<Value> {
        self.deserialize(Absent).ok()
    }
}

/// The structure of a type. It is no method of [`ValueType`], because [`Shape`] is not public API.
pub fn shape_of(of: &ValueType) -> Shape {
    (of.shape)()
}

impl fmt::Debug for ValueType {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.name())
    }
}

struct Absent;

impl<'de> Deserializer<'de> for Absent {
    type Error = de::value::Error;

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Self::Error> {
        Err(de::Error::custom("missing"))
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Self::Error> {
        visitor.visit_none()
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf unit
        unit_struct newtype_struct seq tuple tuple_struct map struct enum identifier ignored_any
    }
}

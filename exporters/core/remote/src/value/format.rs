//! Formats whose reader and writer are compiled for each type.
//!
//! Any serde format can carry a [`Value`], at the price of a dynamic call for every field, which
//! doubles the cost. A [`Format`] pays one dynamic call for the whole value instead.

use std::any::type_name;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Data, Value, ValueError, ValueType, guarded, typed};
use crate::Annotations;

/// A serde format that is compiled for each type of each service.
///
/// A generic function cannot be registered at link time. So this crate adds its own formats to each
/// [`ValueType`], and the crate `wirebean`, which knows the features, adds the others as [`Formats`].
pub trait Format: Sized + 'static {
    /// What a value is written to.
    type Writer<'a>;
    /// What a value is read from.
    type Reader<'a>;

    /// Writes a value whose type is known.
    fn serialize<T: Serialize>(value: &T, writer: &mut Self::Writer<'_>) -> Result<(), ValueError>;

    /// Reads a value whose type is known.
    fn deserialize<T: DeserializeOwned>(reader: &mut Self::Reader<'_>) -> Result<T, ValueError>;

    /// Writes an argument, a result or an error.
    fn write(value: &Value, writer: &mut Self::Writer<'_>) -> Result<(), ValueError> {
        let codec = value.of.codecs.get::<Self>()?;
        value.write(|| (codec.write)(&*value.data, writer))
    }

    /// Reads a value of the type `of`.
    fn read(of: &'static ValueType, reader: &mut Self::Reader<'_>) -> Result<Value, ValueError> {
        let codec = of.codecs.get::<Self>()?;
        guarded(|| Ok(Value::new((codec.read)(reader)?, of)))
    }
}

/// A set of formats.
pub trait Formats {
    /// Calls [`Codecs::add`] for each of them.
    fn compile<T: Serialize + DeserializeOwned + Send + Sync + 'static>(codecs: &Codecs);
}

/// The code that reads and writes one type, in each format.
#[derive(Debug, Default)]
pub struct Codecs(Annotations);

struct Codec<F: Format> {
    write: fn(&Data, &mut F::Writer<'_>) -> Result<(), ValueError>,
    read: fn(&mut F::Reader<'_>) -> Result<Box<Data>, ValueError>,
}

impl Codecs {
    /// Compiles the format `F` for `T`, which has to be the type that these codecs are for.
    pub fn add<F: Format, T: Serialize + DeserializeOwned + Send + Sync + 'static>(&self) {
        self.insert(Codec::<F> {
            write: |data, writer| F::serialize(typed::<T>(data), writer),
            read: |reader| Ok(Box::new(F::deserialize::<T>(reader)?)),
        });
    }

    /// Separate from `add`, so that it is not compiled again for each type.
    fn insert<F: Format>(&self, codec: Codec<F>) {
        self.0.get_or_insert_with(|| codec);
    }

    fn get<F: Format>(&self) -> Result<&Codec<F>, ValueError> {
        self.0.get().ok_or_else(|| {
            let format = type_name::<F>();
            ValueError::invalid(format_args!(
                "`{format}` is not among the formats of this binary"
            ))
        })
    }
}

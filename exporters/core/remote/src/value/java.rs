//! Values to and from Java's.

use serde::Serialize;
use serde::de::DeserializeOwned;
use wirebean_java::{Catalog, Decoder, Encoder, Error, Excess, Item, Mapping, Tree};

use super::value_type::typed;
use super::{Data, Problem, Value, ValueError, ValueType, guarded};

pub(super) struct Codec {
    write: fn(&Data, Encoder<'_, 'static>) -> Result<(), Error>,
    read: fn(Decoder<'_>) -> Result<Box<Data>, Error>,
}

impl Codec {
    pub(super) fn of<T: Serialize + DeserializeOwned + Send + Sync + 'static>() -> Self {
        Self {
            write: |data, encoder| typed::<T>(data).serialize(encoder),
            read: |decoder| Ok(Box::new(T::deserialize(decoder)?)),
        }
    }
}

impl Value {
    pub(crate) fn write_java(
        &self,
        tree: &mut Tree<'static>,
        catalog: &'static Catalog,
        mapping: &'static Mapping,
    ) -> Result<Item<'static>, ValueError> {
        let encoder = Encoder::new(tree, catalog, mapping);
        self.write(|| Ok((self.of.java.write)(&*self.data, encoder)?))?;
        Ok(tree.take())
    }
}

impl ValueType {
    pub(crate) fn read_java(&'static self, decoder: Decoder<'_>) -> Result<Value, ValueError> {
        guarded(|| Ok(Value::new((self.java.read)(decoder)?, self)))
    }
}

#[doc(hidden)]
impl From<Error> for ValueError {
    fn from(error: Error) -> Self {
        match error.excess() {
            Some(Excess::Depth) => Self(Problem::TooDeep),
            Some(Excess::Size) => Self(Problem::TooLarge),
            None => Self::invalid(error),
        }
    }
}

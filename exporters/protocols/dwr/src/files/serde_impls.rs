//! Passes a file through serde by its number, so that its content never has to be in memory.

use std::any::type_name;
use std::borrow::Cow;
use std::cell::RefCell;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use serde_bytes::ByteBuf;
use wirebean_shape::{Shape, Shaped};

use super::FileTransfer;

/// The name of the newtype, or of the field, that holds that number.
pub(crate) const FILE_MARK: &str = "$file";

thread_local! {
    /// Those of the DWR call whose values this thread is converting. So no peer can name another's.
    static FILES: RefCell<Option<Vec<FileTransfer>>> = const { RefCell::new(None) };
}

/// Runs `convert`, which reads from `files` or adds to them, and gives them back.
pub(crate) fn with_files<Output>(
    files: Vec<FileTransfer>,
    convert: impl FnOnce() -> Output,
) -> (Output, Vec<FileTransfer>) {
    struct Restore(Option<Vec<FileTransfer>>);
    impl Drop for Restore {
        fn drop(&mut self) {
            FILES.set(self.0.take());
        }
    }
    let _outer = Restore(FILES.replace(Some(files)));
    let output = convert();
    (output, FILES.take().unwrap_or_default())
}

#[derive(Serialize, Deserialize)]
#[serde(
    rename = "FileTransfer",
    rename_all = "camelCase",
    expecting = "a file"
)]
struct Written {
    #[serde(rename = "$file", skip_serializing)]
    position: Option<usize>,
    #[serde(default)]
    name: String,
    #[serde(default)]
    mime_type: String,
    bytes: Option<ByteBuf>,
}

impl Serialize for FileTransfer {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let position = FILES.with_borrow_mut(|files| {
            let files = files.as_mut()?;
            files.push(self.clone());
            Some(files.len() - 1)
        });
        if let Some(position) = position {
            return serializer.serialize_newtype_struct(FILE_MARK, &position);
        }
        let written = Written {
            position: None,
            name: self.name().to_owned(),
            mime_type: self.mime_type().to_owned(),
            bytes: Some(self.read_blocking().map_err(ser::Error::custom)?.into()),
        };
        written.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for FileTransfer {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Written {
            position,
            name,
            mime_type,
            bytes,
        } = Written::deserialize(deserializer)?;
        let uploaded = position
            .and_then(|position| FILES.with_borrow(|files| files.as_ref()?.get(position).cloned()));
        let whole = bytes.map(|bytes| Self::new(&name, &mime_type, bytes.into_vec()));
        uploaded
            .or(whole)
            .ok_or_else(|| de::Error::custom("expected a file input, a `File` or a `Blob`"))
    }
}

impl JsonSchema for FileTransfer {
    fn schema_name() -> Cow<'static, str> {
        "FileTransfer".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({
            "type": "object",
            "properties": {
                "name": { "type": "string" },
                "mimeType": { "type": "string" },
                "bytes": generator.subschema_for::<Vec<u8>>(),
            },
            "required": ["bytes"],
        })
    }
}

/// Java has no class for it.
impl Shaped for FileTransfer {
    fn shape() -> Shape {
        Shape::Unknown(type_name::<Self>())
    }
}

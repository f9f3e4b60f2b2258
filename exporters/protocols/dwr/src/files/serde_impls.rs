//! Serialises and deserialises a [`FileTransfer`].
//!
//! During a DWR call, a file passes through serde as its position in a list of the call's files, so
//! its content never has to be in memory. At any other time, serde gets the whole content.

use std::any::type_name;
use std::borrow::Cow;
use std::cell::RefCell;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use serde_bytes::ByteBuf;
use wirebean_shape::{Shape, Shaped};

use super::FileTransfer;

/// The name of the newtype (when serialising) or the field (when deserialising) that holds a file's
/// position.
pub(crate) const FILE_MARKER: &str = "$file";

thread_local! {
    /// The files of the DWR call whose values this thread is converting. A position can refer only
    /// to this list, so a peer cannot get at the files of another peer's call.
    static FILES: RefCell<Option<Vec<FileTransfer>>> = const { RefCell::new(None) };
}

/// Runs `convert` with `files` as the files of the current call, and returns its output together
/// with the files. Deserialising a file reads from the list, and serialising a file appends to it.
pub(crate) fn with_files<Output>(
    files: Vec<FileTransfer>,
    convert: impl FnOnce() -> Output,
) -> (Output, Vec<FileTransfer>) {
    let _restore = RestoreFiles(FILES.replace(Some(files)));
    let output = convert();
    (output, FILES.take().unwrap_or_default())
}

/// Restores the previous value of [`FILES`] when dropped, even if the conversion panics.
struct RestoreFiles(Option<Vec<FileTransfer>>);

impl Drop for RestoreFiles {
    fn drop(&mut self) {
        FILES.set(self.0.take());
    }
}

/// A file as serde sees it: either a position, or a name, a type and the content.
#[derive(Serialize, Deserialize)]
#[serde(
    rename = "FileTransfer",
    rename_all = "camelCase",
    expecting = "a file"
)]
struct SerializedFile {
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
            return serializer.serialize_newtype_struct(FILE_MARKER, &position);
        }

        let file = SerializedFile {
            position: None,
            name: self.name().to_owned(),
            mime_type: self.mime_type().to_owned(),
            bytes: Some(self.read_blocking().map_err(ser::Error::custom)?.into()),
        };
        file.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for FileTransfer {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let file = SerializedFile::deserialize(deserializer)?;
        if let Some(uploaded) = file.position.and_then(uploaded_file) {
            return Ok(uploaded);
        }

        let bytes = file
            .bytes
            .ok_or_else(|| de::Error::custom("expected a file input, a `File` or a `Blob`"))?;
        Ok(Self::new(&file.name, &file.mime_type, bytes.into_vec()))
    }
}

/// Returns the file at `position` among the files of the current call.
fn uploaded_file(position: usize) -> Option<FileTransfer> {
    FILES.with_borrow(|files| files.as_ref()?.get(position).cloned())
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

/// The shape is unknown, because Java has no corresponding class.
impl Shaped for FileTransfer {
    fn shape() -> Shape {
        Shape::Unknown(type_name::<Self>())
    }
}

//! A file as a service sees it.

use std::fmt;
use std::io;
use std::path::{Path, PathBuf};
use std::pin::Pin;
use std::sync::Arc;

use bytes::Bytes;
use tempfile::TempPath;
use tokio::io::AsyncRead;

const UNKNOWN_TYPE: &str = "application/octet-stream";

/// A file that a page uploads, as an argument; or that it may download once, in a result.
///
/// A large upload is in a temporary file, which goes with the last clone. Over any other protocol
/// it travels whole, as `name`, `mimeType` and `bytes`.
#[derive(Clone)]
pub struct FileTransfer {
    name: String,
    mime_type: String,
    size: u64,
    pub(super) content: Content,
}

#[derive(Clone)]
pub(super) enum Content {
    Memory(Bytes),
    Temporary(Arc<TempPath>),
    Lasting(PathBuf),
}

impl FileTransfer {
    /// A file with these bytes.
    pub fn new(name: &str, mime_type: &str, bytes: impl Into<Vec<u8>>) -> Self {
        let bytes = Bytes::from(bytes.into());
        Self::of(name, mime_type, bytes.len() as u64, Content::Memory(bytes))
    }

    /// The file at `path`, under its own name. It is read only when it is sent.
    pub async fn from_path(path: impl AsRef<Path>, mime_type: &str) -> io::Result<Self> {
        let path = path.as_ref();
        let (name, size) = (
            path.file_name().unwrap_or_default().to_string_lossy(),
            tokio::fs::metadata(path).await?.len(),
        );
        Ok(Self::of(
            &name,
            mime_type,
            size,
            Content::Lasting(path.to_owned()),
        ))
    }

    pub(super) fn of(name: &str, mime_type: &str, size: u64, content: Content) -> Self {
        let last = name
            .rsplit(['/', '\\'])
            .next()
            .filter(|last| !matches!(*last, "." | ".."));
        Self {
            name: last.unwrap_or_default().replace(char::is_control, "_"),
            mime_type: if mime_type.is_empty() {
                UNKNOWN_TYPE
            } else {
                mime_type
            }
            .to_owned(),
            size,
            content,
        }
    }

    /// Its name, without any folder. It is empty for an input in which no file was chosen.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its media type. That of an upload is only what the browser says.
    pub fn mime_type(&self) -> &str {
        &self.mime_type
    }

    /// Its length in bytes.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// All of it, in memory.
    pub async fn bytes(&self) -> io::Result<Vec<u8>> {
        match self.place() {
            Ok(path) => tokio::fs::read(path).await,
            Err(bytes) => Ok(bytes.to_vec()),
        }
    }

    /// Reads it piece by piece.
    pub async fn reader(&self) -> io::Result<impl AsyncRead + Send + Unpin + use<>> {
        let reader: Pin<Box<dyn AsyncRead + Send>> = match self.place() {
            Ok(path) => Box::pin(tokio::fs::File::open(path).await?),
            Err(bytes) => Box::pin(io::Cursor::new(bytes.clone())),
        };
        Ok(reader)
    }

    /// Copies it to `path`, in place of any file there.
    pub async fn save(&self, path: impl AsRef<Path>) -> io::Result<()> {
        match self.place() {
            Ok(own) => tokio::fs::copy(own, path).await.map(drop),
            Err(bytes) => tokio::fs::write(path, bytes).await,
        }
    }

    /// For serde, which cannot wait.
    pub(crate) fn read_blocking(&self) -> io::Result<Vec<u8>> {
        self.place()
            .map_or_else(|bytes| Ok(bytes.to_vec()), std::fs::read)
    }

    /// Its path, or else its bytes.
    fn place(&self) -> Result<&Path, &Bytes> {
        match &self.content {
            Content::Memory(bytes) => Err(bytes),
            Content::Temporary(path) => Ok(path),
            Content::Lasting(path) => Ok(path),
        }
    }
}

impl fmt::Debug for FileTransfer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("FileTransfer");
        fields
            .field("name", &self.name)
            .field("mime_type", &self.mime_type)
            .field("size", &self.size);
        fields.finish_non_exhaustive()
    }
}

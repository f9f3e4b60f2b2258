//! Receives a batch with files: a multipart body, whose first part is the batch.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use axum::body::{Body, HttpBody};
use bytes::Bytes;
use futures_util::{StreamExt, stream};
use multer::{Field, Multipart};
use tokio::io::AsyncWriteExt;
use tokio::time::Instant;
use wirebean_remote::{ErrorKind, Limits, RemoteError};

use super::FileTransfer;
use super::transfer::Content;
use crate::malformed::malformed;
use crate::settings::{Settings, past_limit};

/// Each this many bytes earn an upload one more second than `request_time`.
const SLOWEST_RATE: u64 = 4096;
/// The parser keeps the headers of a part in memory, however long they are.
const MOST_UNPARSED: u64 = 1 << 20;

/// How far a page's latest upload has come. It keeps up with the upload.
#[derive(Debug, Clone)]
pub struct UploadProgress(Arc<Counts>);

/// These are only shown or compared, and guard no other data.
#[derive(Debug, Default)]
struct Counts {
    received: AtomicU64,
    /// What had been received when the parser last gave anything.
    parsed: AtomicU64,
    total: Option<u64>,
}

impl UploadProgress {
    /// The bytes that have arrived.
    pub fn received(&self) -> u64 {
        self.0.received.load(Relaxed)
    }

    /// The bytes of the whole request, which are a few more than its files have. Browsers say it.
    pub fn total(&self) -> Option<u64> {
        self.0.total
    }
}

pub(crate) struct Upload<'a> {
    parts: Multipart<'static>,
    pub(crate) progress: UploadProgress,
    settings: &'a Settings,
    limits: &'a Limits,
    memory_left: u64,
}

impl<'a> Upload<'a> {
    pub(crate) fn begin(
        body: Body,
        boundary: String,
        settings: &'a Settings,
        limits: &'a Limits,
    ) -> Self {
        let progress = UploadProgress(Arc::new(Counts {
            total: body.size_hint().exact(),
            ..Counts::default()
        }));
        let watch = Watch {
            counts: progress.0.clone(),
            settings: settings.clone(),
            limits: *limits,
            began: Instant::now(),
        };
        let chunks = stream::try_unfold(
            (body.into_data_stream(), watch),
            |(mut chunks, watch)| async {
                // The parser reads for as long as anything is ready; this makes it pass each chunk on.
                tokio::task::yield_now().await;
                let chunk = watch.over(chunks.next()).await?;
                Ok::<_, RemoteError>(chunk.map(|chunk| (chunk, (chunks, watch))))
            },
        );
        Self {
            parts: Multipart::new(chunks, boundary),
            progress,
            settings,
            limits,
            memory_left: settings.upload_memory.as_u64(),
        }
    }

    pub(crate) async fn batch(&mut self) -> Result<Bytes, RemoteError> {
        let part = self
            .next_part()
            .await?
            .filter(|part| part.name() == Some("batch"));
        let mut part = part.ok_or_else(|| malformed("its first part has to be `batch`"))?;
        let mut batch = Vec::new();
        while let Some(chunk) = self.next_chunk(&mut part).await? {
            batch.extend_from_slice(&chunk);
            if batch.len() > self.limits.message_size() {
                return Err(self.limits.too_large("the request, without its files,"));
            }
        }
        Ok(batch.into())
    }

    pub(crate) async fn files(&mut self) -> Result<Vec<FileTransfer>, RemoteError> {
        const LONGEST_NAME: usize = 1024;
        if self
            .progress
            .total()
            .is_some_and(|total| total > self.settings.upload_size.as_u64())
        {
            return Err(too_large(self.settings));
        }
        let mut files = Vec::new();
        while let Some(mut part) = self.next_part().await? {
            if files.len() == self.limits.batch_size() {
                return Err(self.limits.batch_too_large());
            }
            let (size, content) = self.content(&mut part).await?;
            let (name, mime_type) = (
                part.file_name().unwrap_or_default(),
                part.content_type().map_or("", AsRef::as_ref),
            );
            if name.len().max(mime_type.len()) > LONGEST_NAME {
                return Err(malformed(format_args!(
                    "a file's name or type is longer than {LONGEST_NAME} bytes"
                )));
            }
            // The only character that browsers escape in a name, and that a name can have.
            files.push(FileTransfer::of(
                &name.replace("%22", "\""),
                mime_type,
                size,
                content,
            ));
        }
        Ok(files)
    }

    async fn content(&mut self, part: &mut Field<'_>) -> Result<(u64, Content), RemoteError> {
        let mut start = Vec::new();
        while let Some(chunk) = self.next_chunk(part).await? {
            start.extend_from_slice(&chunk);
            if start.len() as u64 > self.memory_left {
                return self.spill(start.into(), part).await;
            }
        }
        self.memory_left -= start.len() as u64;
        Ok((start.len() as u64, Content::Memory(start.into())))
    }

    async fn spill(
        &self,
        start: Bytes,
        part: &mut Field<'_>,
    ) -> Result<(u64, Content), RemoteError> {
        let folder = self
            .settings
            .upload_dir
            .clone()
            .unwrap_or_else(std::env::temp_dir);
        let created = tempfile::Builder::new()
            .prefix("wirebean-upload-")
            .tempfile_in(folder);
        let (file, path) = created.map_err(not_stored)?.into_parts();
        let (mut file, mut size, mut next) = (tokio::fs::File::from_std(file), 0, Some(start));
        while let Some(chunk) = next {
            file.write_all(&chunk).await.map_err(not_stored)?;
            size += chunk.len() as u64;
            next = self.next_chunk(part).await?;
        }
        file.flush().await.map_err(not_stored)?;
        Ok((size, Content::Temporary(Arc::new(path))))
    }

    async fn next_part(&mut self) -> Result<Option<Field<'static>>, RemoteError> {
        let part = self.parts.next_field().await;
        self.parsed(part)
    }

    async fn next_chunk(&self, part: &mut Field<'_>) -> Result<Option<Bytes>, RemoteError> {
        self.parsed(part.chunk().await)
    }

    fn parsed<Piece>(&self, piece: multer::Result<Piece>) -> Result<Piece, RemoteError> {
        self.progress
            .0
            .parsed
            .store(self.progress.received(), Relaxed);
        piece.map_err(|error| match error {
            multer::Error::StreamReadFailed(cause) => {
                cause.downcast().map_or_else(malformed, |failure| *failure)
            }
            other => malformed(wirebean_container::wording::excerpt_of(
                &other.to_string(),
                200,
            )),
        })
    }
}

/// Holds the body to its limits.
struct Watch {
    counts: Arc<Counts>,
    settings: Settings,
    limits: Limits,
    began: Instant,
}

impl Watch {
    async fn over(
        &self,
        next: impl Future<Output = Option<Result<Bytes, axum::Error>>>,
    ) -> Result<Option<Bytes>, RemoteError> {
        let before = self.counts.received.load(Relaxed);
        if before - self.counts.parsed.load(Relaxed) > MOST_UNPARSED {
            return Err(malformed("the headers of a part do not end"));
        }
        let earned = (self.began + Duration::from_secs(before / SLOWEST_RATE)).min(Instant::now());
        let arrived = tokio::time::timeout_at(earned + self.limits.request_time(), next).await;
        let chunk = arrived
            .map_err(|_| self.limits.too_slow())?
            .transpose()
            .map_err(malformed)?;
        let received = before + chunk.as_ref().map_or(0, Bytes::len) as u64;
        self.counts.received.store(received, Relaxed);
        match received > self.settings.upload_size.as_u64() {
            true => Err(too_large(&self.settings)),
            false => Ok(chunk),
        }
    }
}

fn too_large(settings: &Settings) -> RemoteError {
    past_limit(
        ErrorKind::TooLarge,
        "the upload is larger than",
        settings.upload_size,
        "upload_size",
    )
}

fn not_stored(error: io::Error) -> RemoteError {
    tracing::error!("an upload could not be stored: {error}; see `remote.dwr.upload_dir`");
    RemoteError::new(
        ErrorKind::Internal,
        "the upload could not be stored; the server's log has the details",
    )
}

//! The files that results have offered, each of which can be fetched once.

use std::collections::HashMap;

use axum::body::Body;
use axum::http::HeaderValue;
use axum::http::header::{
    CACHE_CONTROL, CONTENT_DISPOSITION, CONTENT_LENGTH, CONTENT_SECURITY_POLICY, CONTENT_TYPE,
    X_CONTENT_TYPE_OPTIONS,
};
use axum::response::{IntoResponse, Response};
use parking_lot::Mutex;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use tokio::time::Instant;
use tokio_util::io::ReaderStream;
use wirebean_http::cookies::random_id;
use wirebean_remote::{ErrorKind, RemoteError};

use super::FileTransfer;
use super::transfer::Content;
use crate::settings::{Settings, past_limit};

#[derive(Default)]
pub(crate) struct Downloads(Mutex<Waiting>);

#[derive(Default)]
struct Waiting {
    by_id: HashMap<String, Offer>,
    weight: u64,
}

struct Offer {
    file: FileTransfer,
    /// The name of the principal that it is for.
    owner: Option<String>,
    expires: Instant,
}

/// What a file counts for against `download_size`. One of the application's own takes no room.
fn weight(file: &FileTransfer) -> u64 {
    const OF_AN_OFFER: u64 = 1024;
    OF_AN_OFFER
        + if matches!(file.content, Content::Lasting(_)) {
            0
        } else {
            file.size()
        }
}

impl Downloads {
    /// Gives its id.
    pub(crate) fn offer(
        &self,
        file: FileTransfer,
        owner: Option<&str>,
        settings: &Settings,
    ) -> Result<String, RemoteError> {
        let (id, mut waiting) = (random_id()?, self.0.lock());
        if waiting.weight + weight(&file) > settings.download_size.as_u64() {
            return Err(past_limit(
                ErrorKind::TooLarge,
                "the files that wait to be downloaded would pass",
                settings.download_size,
                "download_size",
            ));
        }
        waiting.weight += weight(&file);
        let offer = Offer {
            file,
            owner: owner.map(str::to_owned),
            expires: Instant::now() + settings.download_time,
        };
        waiting.by_id.insert(id.clone(), offer);
        Ok(id)
    }

    pub(crate) fn take(&self, id: &str, taker: Option<&str>) -> Option<FileTransfer> {
        let mut waiting = self.0.lock();
        waiting
            .by_id
            .get(id)
            .filter(|offer| offer.owner.as_deref() == taker && offer.expires > Instant::now())?;
        let file = waiting.by_id.remove(id)?.file;
        waiting.weight -= weight(&file);
        Some(file)
    }

    pub(crate) fn expire(&self) {
        let (now, mut waiting) = (Instant::now(), self.0.lock());
        let expired = Vec::from_iter(waiting.by_id.extract_if(|_, offer| offer.expires <= now));
        waiting.weight -= expired
            .iter()
            .map(|(_, offer)| weight(&offer.file))
            .sum::<u64>();
        // Their files are deleted outside the lock.
        drop(waiting);
    }
}

impl FileTransfer {
    /// It is an attachment in a sandbox, so that an uploaded page never runs as one of this site.
    pub(crate) async fn into_response(self) -> std::io::Result<Response> {
        let plain_name = self.name().replace(
            |character: char| !character.is_ascii_alphanumeric() && !" .-_".contains(character),
            "_",
        );
        let disposition = match self.name() {
            "" => "attachment".to_owned(),
            name => format!(
                "attachment; filename=\"{plain_name}\"; filename*=UTF-8''{}",
                utf8_percent_encode(name, NON_ALPHANUMERIC)
            ),
        };
        let mime_type = HeaderValue::from_str(self.mime_type())
            .unwrap_or(HeaderValue::from_static("application/octet-stream"));
        let body = Body::from_stream(ReaderStream::with_capacity(self.reader().await?, 1 << 16));
        let guards = [
            (X_CONTENT_TYPE_OPTIONS, "nosniff"),
            (CONTENT_SECURITY_POLICY, "sandbox"),
            (CACHE_CONTROL, "no-store"),
        ];
        let described = [
            (CONTENT_TYPE, mime_type),
            (CONTENT_LENGTH, self.size().into()),
        ];
        Ok((
            guards,
            described,
            [(CONTENT_DISPOSITION, disposition)],
            body,
        )
            .into_response())
    }
}

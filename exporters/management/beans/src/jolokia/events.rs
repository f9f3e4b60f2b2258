//! Notifications as server-sent events.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};

use crate::faces::Faces;

/// A comment this often keeps gateways from closing the stream, and its client from expiring.
const HEARTBEAT: Duration = Duration::from_secs(15);

pub(super) fn open(faces: &Arc<Faces>, client: &str) -> Response {
    if let Err(failure) = faces.store.client(client) {
        return (
            [(CONTENT_TYPE, "application/json")],
            failure.to_json().to_string(),
        )
            .into_response();
    }
    let events = stream::unfold((faces.clone(), client.to_owned()), async |(faces, id)| {
        let text = faces
            .closing
            .run_until_cancelled(next_text(&faces, &id))
            .await??;
        Some((text, (faces, id)))
    });
    let body = stream::once(async { ":\n\n".to_owned() })
        .chain(events)
        .map(Ok::<_, Infallible>);
    (
        [(CONTENT_TYPE, "text/event-stream")],
        Body::from_stream(body),
    )
        .into_response()
}

/// `None` once the client is gone.
async fn next_text(faces: &Faces, id: &str) -> Option<String> {
    loop {
        let client = faces.store.client(id).ok()?;
        let text: String = client
            .take_events()
            .iter()
            .map(|event| format!("data: {event}\n\n"))
            .collect();
        if !text.is_empty() {
            return Some(text);
        }
        if tokio::time::timeout(HEARTBEAT, client.news.notified())
            .await
            .is_err()
        {
            return Some(":\n\n".to_owned());
        }
    }
}

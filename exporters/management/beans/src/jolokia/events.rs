//! Notifications as server-sent events.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};

use super::Store;
use crate::access::Faces;

/// A comment this often keeps gateways from closing the stream, and its client from expiring.
const HEARTBEAT: Duration = Duration::from_secs(15);

pub(super) fn open(faces: &Faces, store: &Arc<Store>, client: &str) -> Response {
    if let Err(failure) = store.client(client) {
        return (
            [(CONTENT_TYPE, "application/json")],
            failure.to_json().to_string(),
        )
            .into_response();
    }
    let state = (faces.closing.clone(), store.clone(), client.to_owned());
    let events = stream::unfold(state, async |(closing, store, id)| {
        let text = closing
            .run_until_cancelled(next_text(&store, &id))
            .await??;
        Some((text, (closing, store, id)))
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
async fn next_text(store: &Store, id: &str) -> Option<String> {
    loop {
        let client = store.client(id).ok()?;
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

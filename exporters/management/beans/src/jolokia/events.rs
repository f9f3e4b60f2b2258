//! Streams notifications to a client as server-sent events.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};

use super::Store;
use crate::access::ListenerState;

/// How often an idle stream sends a comment. The traffic keeps gateways from closing the stream,
/// and each round renews the client's registration.
const HEARTBEAT_INTERVAL: Duration = Duration::from_secs(15);

/// An empty comment in the format of server-sent events, which clients ignore.
const EMPTY_COMMENT: &str = ":\n\n";

/// Opens the event stream of a registered client. The stream ends when the client unregisters or
/// the listeners close.
pub(super) fn open(state: &ListenerState, store: &Arc<Store>, client_id: &str) -> Response {
    if let Err(failure) = store.touch_client(client_id) {
        let body = failure.to_json().to_string();
        return ([(CONTENT_TYPE, "application/json")], body).into_response();
    }

    let stream_state = (state.closing.clone(), store.clone(), client_id.to_owned());
    let events = stream::unfold(stream_state, async |(closing, store, client_id)| {
        let next = next_chunk(&store, &client_id);
        let chunk = closing.run_until_cancelled(next).await.flatten()?;
        Some((chunk, (closing, store, client_id)))
    });
    let chunks = stream::once(async { EMPTY_COMMENT.to_owned() }).chain(events);
    let body = Body::from_stream(chunks.map(Ok::<_, Infallible>));
    ([(CONTENT_TYPE, "text/event-stream")], body).into_response()
}

/// Waits for the client's next events, or for the next heartbeat, and returns the text to send.
///
/// Returns `None` once the client is no longer registered.
async fn next_chunk(store: &Store, client_id: &str) -> Option<String> {
    loop {
        let client = store.touch_client(client_id).ok()?;
        let chunk: String = client
            .take_events()
            .iter()
            .map(|event| format!("data: {event}\n\n"))
            .collect();
        if !chunk.is_empty() {
            return Some(chunk);
        }

        let woken = tokio::time::timeout(HEARTBEAT_INTERVAL, client.wake_stream.notified()).await;
        if woken.is_err() {
            return Some(EMPTY_COMMENT.to_owned());
        }
    }
}

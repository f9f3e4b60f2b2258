//! How a call's context travels in headers.

use std::net::SocketAddr;
use std::time::Duration;

use axum::extract::ConnectInfo;
use axum::http::header::AUTHORIZATION;
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderName, HeaderValue};
use wirebean_container::Session;
use wirebean_remote::{CallContext, Caller, Credentials, ErrorKind, RemoteError, TraceContext};

use crate::connection_info::Arrival;

/// In milliseconds.
const TIMEOUT: HeaderName = HeaderName::from_static("wirebean-timeout");
/// As a form: `tenant=acme&user=a%20b`.
const METADATA: HeaderName = HeaderName::from_static("wirebean-metadata");
const TRACEPARENT: HeaderName = HeaderName::from_static("traceparent");
const TRACESTATE: HeaderName = HeaderName::from_static("tracestate");

pub(crate) fn text<'a>(headers: &'a HeaderMap, name: &HeaderName) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}

/// What a request says of its sender, for [`Dispatcher::call`](wirebean_remote::Dispatcher::call).
///
/// That is the peer and its certificate, the credentials, the deadline, the trace, the metadata
/// and the browser session. A malformed header counts as absent.
pub fn caller_of(request: &Parts) -> Caller {
    let headers = &request.headers;
    let mut caller = match request.extensions.get::<Arrival>() {
        Some(arrival) => arrival.caller.clone(),
        None => Caller::new(
            request
                .extensions
                .get::<ConnectInfo<SocketAddr>>()
                .map(|info| info.0),
        ),
    };
    if let Some(credentials) =
        text(headers, &AUTHORIZATION).and_then(Credentials::from_authorization)
    {
        caller.set_credentials(credentials);
    }
    if let Some(millis) = text(headers, &TIMEOUT).and_then(|millis| millis.trim().parse().ok()) {
        caller.set_timeout(Duration::from_millis(millis));
    }
    if let Some(trace) = text(headers, &TRACEPARENT).and_then(TraceContext::parse) {
        let state: Vec<&str> = headers
            .get_all(TRACESTATE)
            .iter()
            .filter_map(|value| value.to_str().ok())
            .collect();
        caller.set_trace(trace.with_state(&state.join(",")));
    }
    for form in headers.get_all(METADATA) {
        form_urlencoded::parse(form.as_bytes())
            .for_each(|(key, value)| caller.set_metadata(key, value));
    }
    if let Some(session) = request.extensions.get::<Session>() {
        caller.set_session(session.clone());
    }
    caller
}

pub(crate) fn write_context(
    context: &CallContext,
    headers: &mut HeaderMap,
) -> Result<(), RemoteError> {
    if let Some(remaining) = context.remaining() {
        // Rounded up, so that the server never gives up before the caller does.
        headers.insert(
            TIMEOUT,
            u64::try_from(remaining.as_millis() + 1)
                .unwrap_or(u64::MAX)
                .into(),
        );
    }
    if let Some(trace) = context.trace() {
        headers.insert(TRACEPARENT, value(trace.traceparent())?);
        if let Some(state) = trace.state() {
            headers.insert(TRACESTATE, value(state.to_owned())?);
        }
    }
    if context.all_metadata().next().is_some() {
        let form = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(context.all_metadata())
            .finish();
        headers.insert(METADATA, value(form)?);
    }
    Ok(())
}

pub(crate) fn write_credentials(
    credentials: &Credentials,
    headers: &mut HeaderMap,
) -> Result<(), RemoteError> {
    let mut authorization = value(credentials.to_authorization())?;
    authorization.set_sensitive(true);
    headers.insert(AUTHORIZATION, authorization);
    Ok(())
}

/// Only a token can fail: everything else has been encoded.
fn value(text: String) -> Result<HeaderValue, RemoteError> {
    let unfit = |_| {
        RemoteError::new(
            ErrorKind::InvalidArgument,
            "the token has a character that a header cannot hold",
        )
    };
    text.try_into().map_err(unfit)
}

//! Sends requests to etcd's JSON gateway, and fails over between the members of the cluster.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use http::header::AUTHORIZATION;
use http::{HeaderName, HeaderValue, Method, Response};
use http_body_util::BodyExt;
use hyper::body::Incoming;
use parking_lot::Mutex;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use wirebean_container::BoxError;
use wirebean_container::wording::excerpt_of;
use wirebean_http::{HttpClient, read_response, send_streaming};
use wirebean_remote::{Credentials, ErrorKind, Location, RemoteError};

use crate::messages::{ErrorResponse, Login, grpc_code};

/// The timeout of one request. A member that is frozen or unreachable sends no error at all.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(2);

/// With this header, a member that has no leader returns an error. Without it, a request to that
/// member would hang, and a watch would stay open but report nothing.
const REQUIRE_LEADER: HeaderName = HeaderName::from_static("grpc-metadata-hasleader");

pub(crate) struct Gateway {
    members: Vec<Member>,
    /// The index of the member that answered last, which is tried first. It is only a hint, so
    /// relaxed ordering is enough.
    current: AtomicUsize,
}

pub(crate) struct Member {
    http: HttpClient,
    credentials: Option<Credentials>,
    /// The token from the latest login.
    token: Mutex<Option<HeaderValue>>,
}

impl Gateway {
    pub(crate) fn new(location: &Location) -> Result<Self, BoxError> {
        let credentials = location.credentials();
        if credentials.is_some_and(|credentials| credentials.as_basic().is_none()) {
            return Err("etcd takes a `username` and a `password`, not a `token`".into());
        }

        let mut members = Vec::new();
        for endpoint in location.members() {
            members.push(Member {
                http: HttpClient::new(endpoint.clone())?,
                credentials: credentials.cloned(),
                token: Mutex::default(),
            });
        }
        Ok(Self {
            current: AtomicUsize::new(0),
            members,
        })
    }

    /// Sends `request` to `/v3/<path>` on each member in turn, until a member is available.
    ///
    /// Returns the response together with the member that sent it.
    pub(crate) async fn send<Answer: DeserializeOwned>(
        &self,
        path: &str,
        request: &Value,
    ) -> Result<(Answer, &Member), RemoteError> {
        let first = self.current.load(Relaxed);
        let mut reasons = Vec::new();
        for position in (first..self.members.len()).chain(0..first) {
            let member = &self.members[position];
            match member.send(path, request).await {
                Err(error) if error.kind() == ErrorKind::Unavailable => {
                    reasons.push(error.message().to_owned());
                }
                answered => {
                    self.current.store(position, Relaxed);
                    return answered.map(|answer| (answer, member));
                }
            }
        }
        Err(RemoteError::new(ErrorKind::Unavailable, reasons.join("; ")))
    }
}

impl Member {
    /// Sends `request` to `/v3/<path>`. If that fails with a token, logs in again and retries once.
    pub(crate) async fn send<Answer: DeserializeOwned>(
        &self,
        path: &str,
        request: &Value,
    ) -> Result<Answer, RemoteError> {
        let attempt = async || {
            let token = self.token().await?;
            let response = self.post(path, request, token).await?;
            self.parse_response(response).await
        };

        let outcome = self.with_timeout(attempt()).await;
        // A token expires, and etcd forgets it on a restart. Some builds of etcd then just close
        // the connection, so any error may mean that the token is no longer valid.
        if outcome.is_err() && self.token.lock().take().is_some() {
            return self.with_timeout(attempt()).await;
        }
        outcome
    }

    /// Sends a request whose response is a stream of messages.
    pub(crate) async fn stream(
        &self,
        path: &str,
        request: &Value,
    ) -> Result<MessageStream<'_>, RemoteError> {
        let opening = async {
            let token = self.token().await?;
            self.post(path, request, token).await
        };
        let response = self.with_timeout(opening).await?;
        Ok(MessageStream {
            member: self,
            body: response.into_body(),
            buffer: Vec::new(),
            searched: 0,
        })
    }

    /// Returns the cached token, or logs in to get a new one.
    ///
    /// Returns `None` if there are no credentials, or if etcd has authentication turned off.
    async fn token(&self) -> Result<Option<HeaderValue>, RemoteError> {
        let cached = self.token.lock().clone();
        if cached.is_some() {
            return Ok(cached);
        }
        let Some((name, password)) = self.credentials.as_ref().and_then(Credentials::as_basic)
        else {
            return Ok(None);
        };

        let request = json!({ "name": name, "password": password });
        let response = self.post("auth/authenticate", &request, None).await?;
        let Login { token } = match self.parse_response(response).await {
            // etcd has restarted without its data, or has not been set up yet.
            Err(error) if error.message().ends_with("authentication is not enabled") => {
                return Ok(None);
            }
            login => login?,
        };

        let mut token =
            HeaderValue::try_from(token).map_err(|_| self.unavailable("its token is malformed"))?;
        token.set_sensitive(true);
        *self.token.lock() = Some(token.clone());
        Ok(Some(token))
    }

    async fn post(
        &self,
        path: &str,
        request: &Value,
        token: Option<HeaderValue>,
    ) -> Result<Response<Incoming>, RemoteError> {
        let mut post = self.http.request(Method::POST, &format!("/v3/{path}"));
        post = post.header(REQUIRE_LEADER, HeaderValue::from_static("true"));
        if let Some(token) = token {
            post = post.header(AUTHORIZATION, token);
        }
        send_streaming(post.body("application/json", request.to_string().into_bytes())).await
    }

    /// Parses a successful response as an `Answer`, and converts any other to an error.
    async fn parse_response<Answer: DeserializeOwned>(
        &self,
        response: Response<Incoming>,
    ) -> Result<Answer, RemoteError> {
        let response = read_response(&self.http, response).await?;
        if response.status().is_success() {
            return serde_json::from_slice(response.body())
                .map_err(|_| self.unavailable("it does not answer as etcd does"));
        }

        let Ok(ErrorResponse { code, message }) = serde_json::from_slice(response.body()) else {
            let remedy = "is it etcd 3.4 or later, with `enable-grpc-gateway` on, and with TLS if the URL says so?";
            return Err(
                self.unavailable(format_args!("it answers {}; {remedy}", response.status()))
            );
        };
        let kind = match code {
            grpc_code::INVALID_ARGUMENT => ErrorKind::InvalidArgument,
            grpc_code::NOT_FOUND => ErrorKind::NotFound,
            grpc_code::PERMISSION_DENIED => ErrorKind::PermissionDenied,
            grpc_code::UNAUTHENTICATED => ErrorKind::Unauthenticated,
            _ => ErrorKind::Unavailable,
        };
        Err(RemoteError::new(
            kind,
            format!(
                "{} says: {}",
                self.http.endpoint(),
                excerpt_of(&message, 300)
            ),
        ))
    }

    /// Runs `work` with the request timeout.
    ///
    /// A lost connection is reported as `Unavailable`, so that the next member is tried. Every
    /// request that this crate sends is safe to repeat.
    async fn with_timeout<Output>(
        &self,
        work: impl Future<Output = Result<Output, RemoteError>>,
    ) -> Result<Output, RemoteError> {
        match tokio::time::timeout(REQUEST_TIMEOUT, work).await {
            Ok(Err(lost)) if lost.kind() == ErrorKind::ConnectionLost => {
                Err(RemoteError::new(ErrorKind::Unavailable, lost.message()))
            }
            Ok(outcome) => outcome,
            Err(_) => Err(self.unavailable(format_args!("no answer in {REQUEST_TIMEOUT:?}"))),
        }
    }

    fn unavailable(&self, reason: impl std::fmt::Display) -> RemoteError {
        self.http.endpoint().unreachable(reason)
    }
}

/// A response body that has one JSON message on each line.
pub(crate) struct MessageStream<'a> {
    member: &'a Member,
    body: Incoming,
    buffer: Vec<u8>,
    /// The length of the start of `buffer` that is known to contain no line break.
    searched: usize,
}

impl MessageStream<'_> {
    /// Returns the next message.
    ///
    /// Returns `None` if the stream has ended or failed, or if a line is too long or malformed.
    pub(crate) async fn next<Message: DeserializeOwned>(&mut self) -> Option<Message> {
        let max_length = self.member.http.endpoint().limits().message_size();
        while self.buffer.len() <= max_length {
            if let Some(line) = self.take_line() {
                return serde_json::from_slice(&line).ok();
            }
            let frame = self.body.frame().await?.ok()?;
            self.buffer.extend(frame.into_data().ok()?);
        }
        None
    }

    /// Removes the first line from the buffer and returns it, if that line is complete.
    fn take_line(&mut self) -> Option<Vec<u8>> {
        let unsearched = &self.buffer[self.searched..];
        let Some(offset) = unsearched.iter().position(|byte| *byte == b'\n') else {
            self.searched = self.buffer.len();
            return None;
        };

        let rest = self.buffer.split_off(self.searched + offset + 1);
        self.searched = 0;
        Some(std::mem::replace(&mut self.buffer, rest))
    }
}

//! Requests to whichever member of the cluster answers.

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
use wirebean_http::{HttpClient, begin_exchange, read_response};
use wirebean_remote::{Credentials, ErrorKind, Location, RemoteError};

use crate::messages::{Login, Refusal};

/// A member that is frozen or cut off says nothing at all.
const REQUEST_TIME: Duration = Duration::from_secs(2);

/// With this, a member that has no leader says so, instead of hanging or keeping a watch silent.
const NEEDS_LEADER: HeaderName = HeaderName::from_static("grpc-metadata-hasleader");

pub(crate) struct Gateway {
    members: Vec<Member>,
    /// The one that answered last. It is only a hint.
    current: AtomicUsize,
}

pub(crate) struct Member {
    http: HttpClient,
    credentials: Option<Credentials>,
    token: Mutex<Option<HeaderValue>>,
}

impl Gateway {
    pub(crate) fn new(location: &Location) -> Result<Self, BoxError> {
        let credentials = location.credentials();
        if credentials.is_some_and(|credentials| credentials.as_basic().is_none()) {
            return Err("etcd takes a `username` and a `password`, not a `token`".into());
        }
        let members = location.members().iter().map(|endpoint| {
            Ok(Member {
                http: HttpClient::new(endpoint.clone())?,
                credentials: credentials.cloned(),
                token: Mutex::default(),
            })
        });
        let members: Vec<_> = members.collect::<Result<_, BoxError>>()?;
        Ok(Self {
            current: AtomicUsize::new(0),
            members,
        })
    }

    /// Asks each member in turn until one answers, and gives that one too.
    pub(crate) async fn ask<Answer: DeserializeOwned>(
        &self,
        call: &str,
        request: &Value,
    ) -> Result<(Answer, &Member), RemoteError> {
        let (first, mut reasons) = (self.current.load(Relaxed), Vec::new());
        for position in (first..self.members.len()).chain(0..first) {
            let member = &self.members[position];
            match member.ask(call, request).await {
                Err(error) if error.kind() == ErrorKind::Unavailable => {
                    reasons.push(error.message().to_owned())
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
    pub(crate) async fn ask<Answer: DeserializeOwned>(
        &self,
        call: &str,
        request: &Value,
    ) -> Result<Answer, RemoteError> {
        let once = async || {
            self.read(self.post(call, request, self.token().await?).await?)
                .await
        };
        match self.in_time(once()).await {
            // A token expires, and a restart forgets it. Some builds then just close the connection.
            Err(_) if self.token.lock().take().is_some() => self.in_time(once()).await,
            outcome => outcome,
        }
    }

    /// Begins a call whose answer is a stream.
    pub(crate) async fn stream(
        &self,
        call: &str,
        request: &Value,
    ) -> Result<Lines<'_>, RemoteError> {
        let response = self
            .in_time(async { self.post(call, request, self.token().await?).await })
            .await?;
        Ok(Lines {
            member: self,
            body: response.into_body(),
            buffer: Vec::new(),
            searched: 0,
        })
    }

    async fn token(&self) -> Result<Option<HeaderValue>, RemoteError> {
        let known = self.token.lock().clone();
        let (None, Some((name, password))) = (
            &known,
            self.credentials.as_ref().and_then(Credentials::as_basic),
        ) else {
            return Ok(known);
        };
        let response = self
            .post(
                "auth/authenticate",
                &json!({ "name": name, "password": password }),
                None,
            )
            .await?;
        let Login { token } = match self.read(response).await {
            // etcd has come back without its data, or is yet to be set up.
            Err(refusal) if refusal.message().ends_with("authentication is not enabled") => {
                return Ok(None);
            }
            login => login?,
        };
        let mut token =
            HeaderValue::try_from(token).map_err(|_| self.unusable("its token is malformed"))?;
        token.set_sensitive(true);
        Ok(Some(self.token.lock().insert(token).clone()))
    }

    async fn post(
        &self,
        call: &str,
        request: &Value,
        token: Option<HeaderValue>,
    ) -> Result<Response<Incoming>, RemoteError> {
        let mut post = self.http.request(Method::POST, &format!("/v3/{call}"));
        post = post.header(NEEDS_LEADER, HeaderValue::from_static("true"));
        if let Some(token) = token {
            post = post.header(AUTHORIZATION, token);
        }
        begin_exchange(post.body("application/json", request.to_string().into_bytes())).await
    }

    async fn read<Answer: DeserializeOwned>(
        &self,
        response: Response<Incoming>,
    ) -> Result<Answer, RemoteError> {
        let response = read_response(&self.http, response).await?;
        if response.status().is_success() {
            return serde_json::from_slice(response.body())
                .map_err(|_| self.unusable("it does not answer as etcd does"));
        }
        let Ok(Refusal { code, message }) = serde_json::from_slice(response.body()) else {
            let remedy = "is it etcd 3.4 or later, with `enable-grpc-gateway` on, and with TLS if the URL says so?";
            return Err(self.unusable(format_args!("it answers {}; {remedy}", response.status())));
        };
        let kind = match code {
            3 => ErrorKind::InvalidArgument,
            5 => ErrorKind::NotFound,
            7 => ErrorKind::PermissionDenied,
            16 => ErrorKind::Unauthenticated,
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

    /// All that we ask can safely be asked again, so a lost connection is as good as none.
    async fn in_time<Output>(
        &self,
        work: impl Future<Output = Result<Output, RemoteError>>,
    ) -> Result<Output, RemoteError> {
        match tokio::time::timeout(REQUEST_TIME, work).await {
            Ok(Err(lost)) if lost.kind() == ErrorKind::ConnectionLost => {
                Err(RemoteError::new(ErrorKind::Unavailable, lost.message()))
            }
            Ok(outcome) => outcome,
            Err(_) => Err(self.unusable(format_args!("no answer in {REQUEST_TIME:?}"))),
        }
    }

    fn unusable(&self, reason: impl std::fmt::Display) -> RemoteError {
        self.http.endpoint().unreachable(reason)
    }
}

/// A stream with one message on each line.
pub(crate) struct Lines<'a> {
    member: &'a Member,
    body: Incoming,
    buffer: Vec<u8>,
    /// How much of the buffer is known to have no line break.
    searched: usize,
}

impl Lines<'_> {
    /// None at its end, however that comes about.
    pub(crate) async fn next<Message: DeserializeOwned>(&mut self) -> Option<Message> {
        while self.buffer.len() <= self.member.http.endpoint().limits().message_size() {
            if let Some(length) = self.buffer[self.searched..]
                .iter()
                .position(|byte| *byte == b'\n')
            {
                let rest = self
                    .buffer
                    .split_off(std::mem::take(&mut self.searched) + length + 1);
                return serde_json::from_slice(&std::mem::replace(&mut self.buffer, rest)).ok();
            }
            self.searched = self.buffer.len();
            self.buffer
                .extend(self.body.frame().await?.ok()?.into_data().ok()?);
        }
        None
    }
}

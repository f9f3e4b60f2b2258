//! Calls any JSON-RPC 2.0 server.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use async_trait::async_trait;
use serde::Deserialize;
use serde_json::value::RawValue;
use wirebean_container::BoxError;
use wirebean_http::HttpClient;
use wirebean_remote::{Answer, Call, Endpoint, Limits, Method, RemoteError, Transport};

use crate::codes;
use crate::request::{MEDIA_TYPE, present};

pub(crate) struct JsonRpcTransport {
    http: HttpClient,
    by_position: bool,
    next_id: AtomicU64,
}

#[derive(Deserialize)]
struct Response<'a> {
    id: Option<u64>,
    #[serde(borrow, default, deserialize_with = "present")]
    result: Option<&'a RawValue>,
    #[serde(borrow)]
    error: Option<ErrorObject<'a>>,
}

#[derive(Deserialize)]
struct ErrorObject<'a> {
    code: i64,
    #[serde(default)]
    message: String,
    #[serde(borrow, default, deserialize_with = "present")]
    data: Option<&'a RawValue>,
}

impl JsonRpcTransport {
    pub(crate) fn new(endpoint: Endpoint) -> Result<Self, BoxError> {
        let by_position = match endpoint.options() {
            "" => false,
            "params=position" => true,
            _ => return Err(format!(
                "{endpoint} has an unknown option after its `#`; the only one is `params=position`"
            )
            .into()),
        };
        Ok(Self {
            http: HttpClient::new(endpoint)?,
            by_position,
            next_id: AtomicU64::new(1),
        })
    }

    /// Arguments go by name unless the URL says otherwise, since that survives their reordering.
    fn write_request(&self, call: &Call, id: u64) -> Result<Vec<u8>, RemoteError> {
        let name = match call.service() {
            "" => call.method().name().to_owned(),
            service => format!("{service}.{}", call.method().name()),
        };
        let (open, close) = if self.by_position {
            ('[', "]}")
        } else {
            ('{', "}}")
        };
        let name = serde_json::Value::String(name);
        let mut json =
            format!("{{\"jsonrpc\":\"2.0\",\"id\":{id},\"method\":{name},\"params\":{open}")
                .into_bytes();
        for (position, (parameter, argument)) in call
            .method()
            .parameters()
            .iter()
            .zip(call.arguments())
            .enumerate()
        {
            json.extend((position > 0).then_some(b','));
            if !self.by_position {
                // An identifier needs no escaping.
                ["\"", parameter.name(), "\":"]
                    .iter()
                    .for_each(|piece| json.extend_from_slice(piece.as_bytes()));
            }
            let written = argument.write_json(&mut json);
            written.map_err(|error| {
                error.to_argument_failure(parameter, self.http.endpoint().limits())
            })?;
        }
        json.extend_from_slice(close.as_bytes());
        Ok(json)
    }
}

#[async_trait]
impl Transport for JsonRpcTransport {
    async fn connect(&self) -> Result<(), RemoteError> {
        self.http.probe().await
    }

    async fn call(&self, call: &Call) -> Result<Answer, RemoteError> {
        let (id, limits) = (
            self.next_id.fetch_add(1, Relaxed),
            self.http.endpoint().limits(),
        );
        let request = self.write_request(call, id)?;
        let response = self
            .http
            .post()
            .for_call(call)
            .body(MEDIA_TYPE, request)
            .send()
            .await?;
        match serde_json::from_slice(response.body()) {
            Ok(Response {
                id: answered,
                error: Some(error),
                ..
            }) if answered.is_none_or(|answered| answered == id) => {
                error.into_outcome(call.method(), limits)
            }
            Ok(Response {
                id: answered,
                result: Some(result),
                ..
            }) if answered == Some(id) => call
                .method()
                .output()
                .read_json(result.get(), limits)
                .map(Ok)
                .map_err(|error| error.to_answer_failure(limits)),
            _ => Err(response.to_failure()),
        }
    }

    async fn close(&self) {
        self.http.close().await;
    }
}

impl ErrorObject<'_> {
    fn into_outcome(self, method: &'static Method, limits: &Limits) -> Result<Answer, RemoteError> {
        if self.code == codes::HANDLER_ERROR
            && let Some(error) = self
                .data
                .and_then(|data| method.error().read_json(data.get(), limits).ok())
        {
            return Ok(Err(error));
        }
        // Only our own servers' word is taken for a kind, such as that a call never ran.
        let own = self
            .data
            .and_then(|data| serde_json::from_str::<RemoteError>(data.get()).ok());
        Err(match (own, codes::standard_kind(self.code)) {
            (Some(failure), _) if codes::of_kind(failure.kind()) == self.code => failure,
            (_, Some(kind)) => RemoteError::new(kind, self.message),
            (_, None) => RemoteError::application(self.code.to_string(), self.message),
        })
    }
}

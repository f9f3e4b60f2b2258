//! The client, which works with any JSON-RPC 2.0 server.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use async_trait::async_trait;
use serde::Deserialize;
use serde_json::value::RawValue;
use wirebean_container::BoxError;
use wirebean_http::HttpClient;
use wirebean_remote::{Answer, Call, Endpoint, Limits, Method, RemoteError, Transport};

use crate::codes;
use crate::request::{MEDIA_TYPE, deserialize_present};

pub(crate) struct JsonRpcTransport {
    http: HttpClient,
    /// Whether arguments are sent as an array. By default they are sent as an object, by name,
    /// which keeps working if the server reorders its parameters.
    by_position: bool,
    next_id: AtomicU64,
}

#[derive(Deserialize)]
struct Response<'a> {
    id: Option<u64>,
    #[serde(borrow, default, deserialize_with = "deserialize_present")]
    result: Option<&'a RawValue>,
    #[serde(borrow)]
    error: Option<ErrorObject<'a>>,
}

#[derive(Deserialize)]
struct ErrorObject<'a> {
    code: i64,
    #[serde(default)]
    message: String,
    #[serde(borrow, default, deserialize_with = "deserialize_present")]
    data: Option<&'a RawValue>,
}

impl JsonRpcTransport {
    pub(crate) fn new(endpoint: Endpoint) -> Result<Self, BoxError> {
        let by_position = match endpoint.options() {
            "" => false,
            "params=position" => true,
            _ => {
                let remedy = "the only option is `params=position`";
                let message = format!("{endpoint} has an unknown option after its `#`; {remedy}");
                return Err(message.into());
            }
        };
        Ok(Self {
            http: HttpClient::new(endpoint)?,
            by_position,
            next_id: AtomicU64::new(1),
        })
    }

    /// Serialises `call` as a request with the given `id`.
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

        let arguments = call.method().parameters().iter().zip(call.arguments());
        for (position, (parameter, argument)) in arguments.enumerate() {
            if position > 0 {
                json.push(b',');
            }
            if !self.by_position {
                // A parameter's name is a Rust identifier, so it needs no escaping.
                json.push(b'"');
                json.extend_from_slice(parameter.name().as_bytes());
                json.extend_from_slice(b"\":");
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
        let id = self.next_id.fetch_add(1, Relaxed);
        let limits = self.http.endpoint().limits();
        let request = self.write_request(call, id)?;
        let response = self
            .http
            .post()
            .for_call(call)
            .body(MEDIA_TYPE, request)
            .send()
            .await?;

        let Ok(parsed) = serde_json::from_slice::<Response<'_>>(response.body()) else {
            return Err(response.to_failure());
        };
        // An error has a null id if the server could not read the request's id.
        if let Some(error) = parsed.error
            && parsed.id.is_none_or(|response_id| response_id == id)
        {
            return error.into_outcome(call.method(), limits);
        }
        if let Some(result) = parsed.result
            && parsed.id == Some(id)
        {
            return match call.method().output().read_json(result.get(), limits) {
                Ok(output) => Ok(Ok(output)),
                Err(error) => Err(error.to_answer_failure(limits)),
            };
        }
        Err(response.to_failure())
    }

    async fn close(&self) {
        self.http.close().await;
    }
}

impl ErrorObject<'_> {
    /// Returns the handler's own error as `Ok(Err(..))`, and any other failure as `Err`.
    fn into_outcome(self, method: &'static Method, limits: &Limits) -> Result<Answer, RemoteError> {
        if self.code == codes::HANDLER_ERROR
            && let Some(data) = self.data
            && let Ok(error) = method.error().read_json(data.get(), limits)
        {
            return Ok(Err(error));
        }

        // A kind can mean that the call never ran, so it must not be guessed from a code that each
        // server defines for itself. A wirebean server is recognised by its `data`, which is a
        // `RemoteError` whose kind agrees with the code.
        if let Some(data) = self.data
            && let Ok(failure) = serde_json::from_str::<RemoteError>(data.get())
            && codes::of_kind(failure.kind()) == self.code
        {
            return Err(failure);
        }

        Err(match codes::standard_kind(self.code) {
            Some(kind) => RemoteError::new(kind, self.message),
            None => RemoteError::application(self.code.to_string(), self.message),
        })
    }
}

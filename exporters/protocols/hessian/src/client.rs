//! Calls any Hessian or Burlap server.

use async_trait::async_trait;
use axum::http::HeaderValue;
use axum::http::header::ACCEPT_ENCODING;
use wirebean_container::BoxError;
use wirebean_http::HttpClient;
use wirebean_java::{Tree, View};
use wirebean_java_rpc as java;
use wirebean_remote::{Answer, Call, Endpoint, ErrorKind, Limits, Method, RemoteError, Transport};

use crate::read::{self, Reply};
use crate::write::{self, Message};
use crate::{CARGO, Envelope, Family, Format, mangle};

pub(crate) struct HessianTransport {
    http: HttpClient,
    envelope: Envelope,
    /// Whether the server may have overloads that the trait does not show.
    always_mangles: bool,
}

impl HessianTransport {
    pub(crate) fn new(family: Family, endpoint: Endpoint) -> Result<Self, BoxError> {
        let (mut envelope, mut always_mangles) = (family.default_envelope(), false);
        for option in endpoint.options().split('&') {
            match (family, option) {
                (_, "" | "overload=false") => {}
                (_, "overload=true") => always_mangles = true,
                (Family::Hessian, "version=1") => envelope = Envelope::of(Format::Hessian1),
                (Family::Hessian, "version=2") => envelope = Envelope::of(Format::Hessian2),
                _ => return Err(format!(
                    "{endpoint} has an unknown option after its `#`; there are `overload=true` and, for Hessian, `version=1` and `version=2`, joined by `&`"
                ).into()),
            }
        }
        let http = HttpClient::new(endpoint)?;
        Ok(Self {
            http,
            envelope,
            always_mangles,
        })
    }

    fn method_name(&self, call: &Call) -> String {
        let signature = java::signature(call.method());
        if !self.always_mangles && !call.method().is_overloaded() {
            return signature.name().to_owned();
        }
        // Java's Burlap client sends only the count, but its server knows the types too.
        match signature.parameter_types().len() {
            0 => mangle::by_count(signature),
            _ => mangle::by_types(signature),
        }
    }

    fn request(&self, call: &Call, limits: &Limits) -> Result<Vec<u8>, RemoteError> {
        let mut tree = Tree::default();
        let arguments = java::write_arguments(call, &mut tree, limits)?;
        let written = write::message(
            self.envelope,
            Message::Call(&self.method_name(call), &arguments),
            &tree,
        );
        written.map_err(|error| java::unreadable_call(error, limits))
    }
}

#[async_trait]
impl Transport for HessianTransport {
    async fn connect(&self) -> Result<(), RemoteError> {
        self.http.probe().await
    }

    async fn call(&self, call: &Call) -> Result<Answer, RemoteError> {
        let limits = self.http.endpoint().limits();
        let content_type = if self.envelope.call == Format::Burlap {
            "text/xml"
        } else {
            "x-application/hessian"
        };
        let request = self.request(call, limits)?;
        let response = self
            .http
            .post()
            .for_call(call)
            .header(ACCEPT_ENCODING, HeaderValue::from_static("deflate"))
            .body(content_type, request)
            .send()
            .await?;
        let format = read::reply_format(response.body()).filter(|_| response.status().is_success());
        let format = format.ok_or_else(|| response.to_failure())?;
        let mut heap = java::heap(limits);
        match read::reply(format, response.body(), &mut heap) {
            Ok(Reply::Value(value)) => {
                java::read_output(call.method(), heap.view(value), limits).map(Ok)
            }
            Ok(Reply::Fault(fault)) => outcome_of(heap.view(fault), call.method(), limits),
            Err(error) => Err(java::unreadable_answer(error, limits)),
        }
    }

    async fn close(&self) {
        self.http.close().await;
    }
}

fn outcome_of(
    fault: View<'_>,
    method: &'static Method,
    limits: &Limits,
) -> Result<Answer, RemoteError> {
    let [code, message, cargo] =
        ["code", "message", CARGO].map(|key| fault.field(key).and_then(View::text));
    let detail = fault
        .field("detail")
        .filter(|detail| detail.class().is_some());
    if detail.is_some() || cargo.is_some() {
        return java::catch(method, detail.unwrap_or(fault), cargo, message, limits);
    }
    let message = message.unwrap_or_default();
    Err(match code.unwrap_or("ServiceException") {
        "NoSuchMethodException" | "NoSuchMethod" | "NoSuchObjectException" => {
            RemoteError::new(ErrorKind::NotFound, message)
        }
        "ProtocolException" => RemoteError::new(ErrorKind::InvalidArgument, message),
        code => RemoteError::application(code, message),
    })
}

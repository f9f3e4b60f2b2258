//! The client transport, which can call any Hessian or Burlap server.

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
use crate::{ERROR_JSON_FIELD, Envelope, Family, Format, mangle};

pub(crate) struct HessianTransport {
    http: HttpClient,
    envelope: Envelope,
    /// Whether every method name is mangled, and not only those that the trait overloads. The
    /// option `overload=true` sets this, for a server that has overloads which the trait omits.
    always_mangles: bool,
}

impl HessianTransport {
    pub(crate) fn new(family: Family, endpoint: Endpoint) -> Result<Self, BoxError> {
        let mut envelope = family.default_envelope();
        let mut always_mangles = false;
        for option in endpoint.options().split('&') {
            match (family, option) {
                (_, "" | "overload=false") => {}
                (_, "overload=true") => always_mangles = true,
                (Family::Hessian, "version=1") => envelope = Envelope::of(Format::Hessian1),
                (Family::Hessian, "version=2") => envelope = Envelope::of(Format::Hessian2),
                _ => return Err(unknown_option(&endpoint)),
            }
        }

        let http = HttpClient::new(endpoint)?;
        Ok(Self {
            http,
            envelope,
            always_mangles,
        })
    }

    /// Returns the method's name as it is sent, which is mangled if the method may be overloaded.
    fn method_name(&self, call: &Call) -> String {
        let signature = java::signature(call.method());
        if !self.always_mangles && !call.method().is_overloaded() {
            return signature.name().to_owned();
        }

        // Java's Burlap client mangles by count only, but Java's Burlap server also accepts names
        // that are mangled by types. So both protocols can use the same names here.
        match signature.parameter_types().len() {
            0 => mangle::by_count(signature),
            _ => mangle::by_types(signature),
        }
    }

    fn encode_call(&self, call: &Call, limits: &Limits) -> Result<Vec<u8>, RemoteError> {
        let mut tree = Tree::default();
        let arguments = java::write_arguments(call, &mut tree, limits)?;
        let method_name = self.method_name(call);
        let message = Message::Call(&method_name, &arguments);
        write::message(self.envelope, message, &tree)
            .map_err(|error| java::invalid_call(error, limits))
    }
}

fn unknown_option(endpoint: &Endpoint) -> BoxError {
    let message = format!(
        "{endpoint} has an unknown option or value after its `#`; use `overload=true` or, for \
         Hessian, `version=1` or `version=2`, and join several options with `&`"
    );
    message.into()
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
        let request = self.encode_call(call, limits)?;

        let response = self
            .http
            .post()
            .for_call(call)
            .header(ACCEPT_ENCODING, HeaderValue::from_static("deflate"))
            .body(content_type, request)
            .send()
            .await?;
        let format = match read::reply_format(response.body()) {
            Some(format) if response.status().is_success() => format,
            _ => return Err(response.to_failure()),
        };

        let mut heap = java::heap(limits);
        match read::reply(format, response.body(), &mut heap) {
            Ok(Reply::Value(value)) => {
                java::read_output(call.method(), heap.view(value), limits).map(Ok)
            }
            Ok(Reply::Fault(fault)) => read_fault(heap.view(fault), call.method(), limits),
            Err(error) => Err(java::invalid_answer(error, limits)),
        }
    }

    async fn close(&self) {
        self.http.close().await;
    }
}

/// Converts a fault into either the method's own error or a failure of the call.
fn read_fault(
    fault: View<'_>,
    method: &'static Method,
    limits: &Limits,
) -> Result<Answer, RemoteError> {
    let text_field = |key| fault.field(key).and_then(View::text);
    let code = text_field("code");
    let message = text_field("message");
    let error_json = text_field(ERROR_JSON_FIELD);

    // The field `detail` holds the exception, if the server sent one.
    let detail = fault
        .field("detail")
        .filter(|detail| detail.class().is_some());
    if detail.is_some() || error_json.is_some() {
        return java::catch(method, detail.unwrap_or(fault), error_json, message, limits);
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

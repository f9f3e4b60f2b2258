//! Spring's HTTP invoker.

use async_trait::async_trait;
use axum::Router;
use axum::body::Bytes;
use axum::http::HeaderValue;
use axum::http::header::ACCEPT_ENCODING;
use axum::response::Response;
use wirebean_container::{BoxError, Definitions};
use wirebean_http::{
    HttpClient, Posted, binary_response, export_routes, failure_response, is_for_http,
};
use wirebean_java::{Dialect, Error, Item, Tree};
use wirebean_java_io::{Descriptor, Parser, Stream, Writer};
use wirebean_java_rpc::{self as java, Overloads, Thrown};
use wirebean_remote::{
    Answer, Call, Caller, Dispatcher, Endpoint, Export, Protocol, RemoteError, Scheme, Service,
    Transport,
};

use crate::spring;

const NAME: &str = "invoker";
const CONTENT_TYPE: &str = "application/x-java-serialized-object";

static RESULT: Descriptor = Descriptor::new(
    "org.springframework.remoting.support.RemoteInvocationResult",
    2138555143707773549,
)
.objects(&["exception", "value"]);

pub(crate) struct Invoker;

impl Protocol for Invoker {
    fn name(&self) -> &'static str {
        NAME
    }

    fn listener(&self) -> &'static str {
        wirebean_http::LISTENER
    }

    fn schemes(&self) -> Vec<Scheme> {
        wirebean_http::schemes("invoker+http", "invoker+https")
    }

    fn has_paths(&self) -> bool {
        true
    }

    fn check(&self, service: &Service) -> Result<(), String> {
        java::check(service, Dialect::Stream)
    }

    fn url_path(&self, export: &Export) -> String {
        wirebean_http::export_path(NAME, export)
    }

    fn define(&self, definitions: &mut Definitions) {
        wirebean_http::add_routes(definitions, NAME, routes);
    }

    fn transport(&self, endpoint: Endpoint) -> Result<Box<dyn Transport>, BoxError> {
        if !endpoint.options().is_empty() {
            return Err(format!("{endpoint} takes no options; remove all from its `#` on").into());
        }
        Ok(Box::new(InvokerTransport(HttpClient::new(endpoint)?)))
    }
}

struct Skeleton {
    dispatcher: Dispatcher,
    methods: Overloads,
}

fn routes(dispatcher: &Dispatcher) -> Router {
    let each = Overloads::of_each(dispatcher, |_| Vec::new());
    let skeletons = each.into_iter().map(|methods| Skeleton {
        dispatcher: dispatcher.clone(),
        methods,
    });
    export_routes(NAME, dispatcher, skeletons)
}

#[async_trait]
impl Posted for Skeleton {
    async fn answer(&self, caller: Caller, body: Result<Bytes, RemoteError>) -> Response {
        let limits = self.dispatcher.limits();
        let parsed = body.and_then(|body| {
            Parser::whole(java::heap(limits), &body)
                .map_err(|error| java::unreadable_call(error, limits))
        });
        let (method, outcome) = match parsed {
            Ok(invocation) => {
                spring::invoke((&self.dispatcher, &self.methods), caller, invocation).await
            }
            Err(failure) => (None, Err(failure)),
        };
        match outcome {
            Err(failure) if is_for_http(&failure) => failure_response(&failure),
            outcome => binary_response(
                CONTENT_TYPE,
                spring::encode_outcome(method, outcome, limits, write_result),
            ),
        }
    }
}

fn write_result(outcome: &Result<Item<'_>, Thrown>, tree: &Tree<'_>) -> Result<Vec<u8>, Error> {
    let mut writer = Writer::new(Vec::with_capacity(512), Stream::Plain);
    writer.object(&RESULT);
    match outcome {
        Ok(value) => writer.items(&[Item::Null, *value], tree)?,
        Err(thrown) => {
            spring::write_thrown(&mut writer, thrown, tree)?;
            writer.null();
        }
    }
    Ok(writer.finish())
}

struct InvokerTransport(HttpClient);

#[async_trait]
impl Transport for InvokerTransport {
    async fn connect(&self) -> Result<(), RemoteError> {
        self.0.probe().await
    }

    async fn call(&self, call: &Call) -> Result<Answer, RemoteError> {
        let (http, limits) = (&self.0, self.0.endpoint().limits());
        let mut writer = Writer::new(Vec::with_capacity(1024), Stream::Plain);
        spring::write_invocation(&mut writer, call, &[], limits)?;
        let response = http
            .post()
            .for_call(call)
            .header(ACCEPT_ENCODING, HeaderValue::from_static("gzip"))
            .body(CONTENT_TYPE, writer.finish())
            .send()
            .await?;
        if !response.status().is_success() || !wirebean_java_io::is_stream(response.body()) {
            return Err(response.to_failure());
        }
        let unreadable = |error| java::unreadable_answer(error, limits);
        let (heap, result) =
            Parser::whole(java::heap(limits), response.body()).map_err(unreadable)?;
        match ["exception", "value"].map(|name| heap.view(result).field(name)) {
            [Some(exception), _] if !exception.is_null() => {
                spring::catch(call.method(), exception, limits)
            }
            [_, Some(value)] => java::read_output(call.method(), value, limits).map(Ok),
            _ => Err(unreadable(Error::new("it is not a RemoteInvocationResult"))),
        }
    }

    async fn close(&self) {
        self.0.close().await;
    }
}

//! Remote services: the context and errors of a call, security, and the seams for protocols.
//!
//! It needs the feature `remote`, which each protocol turns on.

#[cfg(feature = "http")]
pub use wirebean_http::router;
pub use wirebean_remote::{
    Answer, Authenticator, Call, CallContext, Caller, Connection, Credentials, Discovery,
    Dispatcher, Endpoint, ErrorKind, Export, Exports, Found, Interceptor, JsonSchemas, Limits,
    Location, Method, MethodStats, Next, Parameter, Principal, Protocol, ProtocolKey,
    ProtocolSettings, Record, Registry, RemoteError, Scheme, Server, Service, Side, Stream, Target,
    TraceContext, Transport, Value, ValueError, ValueType, discovery, local_addr, protocol, stats,
};

/// The seams for a protocol over HTTP: joining the `http` listener, and calling a server.
///
/// | Side | Start at | Then |
/// |---|---|---|
/// | server | [`add_routes`](over_http::add_routes) | [`caller_of`](over_http::caller_of), [`read_body`](over_http::read_body), [`Dispatcher::call`], [`failure_response`](over_http::failure_response) |
/// | client | [`HttpClient`](over_http::HttpClient) | [`HttpRequest::for_call`](over_http::HttpRequest::for_call), [`HttpResponse::to_failure`](over_http::HttpResponse::to_failure) |
///
/// The listener brings TLS, the limits on connections, the check of origins, browser sessions and
/// draining. The routes are axum's, and what a plain protocol needs of axum is exported here.
/// The manual's page on extending has a whole protocol.
///
/// It needs the feature `http`.
// Not called `http`: a glob import of this module's parent would then hide the crate of that name.
#[cfg(feature = "http")]
pub mod over_http {
    // Not all of axum: the compiler would then spell out names such as `Path` in every message.
    #[doc(no_inline)]
    pub use wirebean_http::axum::{Router, extract::Request, http, response, routing};
    pub use wirebean_http::{
        HttpClient, HttpRequest, HttpResponse, LISTENER, add_routes, add_routes_with, caller_of,
        failure_response, mark_failure, read_body, schemes,
    };
}

//! Internal to [wirebean](https://docs.rs/wirebean): what every remote protocol shares.
//!
//! Depend on `wirebean` instead. Only what it re-exports is kept stable.
//!
//! Deadlines, credentials, roles, limits, panics, retries, metrics and tracing are handled here,
//! once. A [`Protocol`] only turns bytes into a call and back.

mod annotations;
mod call;
mod client;
mod context;
mod discovery;
mod error;
mod features;
mod keys;
mod limits;
#[doc(hidden)]
pub mod macro_support;
mod metrics;
mod net;
mod probes;
mod processor;
mod protocol;
mod protocols;
mod security;
mod server;
mod service;
mod settings;
mod trace;
mod value;

pub use self::annotations::{Annotated, Annotations};
pub use self::call::{Answer, Call, Interceptor, Next};
pub use self::client::{Clients, Endpoint, EndpointState, ProxyState, read_url};
pub use self::context::CallContext;
pub use self::discovery::{Discovery, Found, Location, Record, Registry};
pub use self::error::{ErrorKind, RemoteError};
pub use self::keys::{ProtocolKey, ProtocolSettings, is_table_for};
pub use self::limits::{Limits, validate_limits};
pub use self::metrics::{MethodStats, Metrics, Side, stats};
pub use self::net::{
    Acceptor, ClientTls, Connection, Exposure, ServerTls, Stream, TlsSettings, check_address,
    check_advertised, split_address,
};
pub use self::protocol::{Protocol, Scheme, Server, Transport};
pub use self::protocols::SharedListener;
pub use self::security::{
    Anonymous, Authenticator, Caller, Credentials, Guard, Principal, configured_credentials,
};
pub use self::server::{
    Dispatcher, Export, Exports, Listeners, Target, is_plain_path, is_protocol_enabled,
    list_exports, local_addr, own_routes_dispatcher,
};
pub use self::service::{Method, Parameter, Service};
pub use self::trace::TraceContext;
pub use self::value::{
    Codecs, Format, Formats, JsonSchemas, PayloadFormat, Value, ValueError, ValueType,
    check_json_nesting, shape_of,
};

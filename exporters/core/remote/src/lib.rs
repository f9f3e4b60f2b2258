//! Internal to [wirebean](https://docs.rs/wirebean): what every remote protocol shares.
//!
//! Depend on `wirebean` instead. Only what it re-exports is kept stable.
//!
//! Deadlines, credentials, roles, limits, panics, retries, metrics and tracing are handled here,
//! once. A [`Protocol`] only turns bytes into a call and back, and tells this crate about itself.
//! No protocol is known here by name, except that `features` names those which a build lacks.
//!
//! Read the modules in this order. Each uses only those before it.
//!
//! 1. `error`, `features`, `keys`, `side`, `trace`: failures, configuration keys and trace ids.
//! 2. `limits`, `security`, `net`: limits, guards, sockets and TLS. This layer knows nothing of
//!    calls, and management uses it alone.
//! 3. `annotations`, `value`, `probes`, `service`: the descriptions of services, and their values
//!    with the types erased.
//! 4. `context`, `call`, `invocation`, `metrics`, `export`: one call, and the export that it is
//!    addressed to.
//! 5. `settings`, `protocol`, `protocols`, `discovery`: the table `remote`, and the seams for
//!    protocols and registries.
//! 6. `client`, `scan`: a proxy's call, and the proxies that the configuration asks
//!    for.
//! 7. `server`: what is exported, where it is listened for, and the dispatcher.
//! 8. `macro_support`, `processor`: what generated code calls, and what the container calls.

mod annotations;
mod call;
mod client;
mod context;
mod discovery;
mod error;
mod export;
mod features;
mod invocation;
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
mod scan;
mod security;
mod server;
mod service;
mod settings;
mod side;
mod trace;
mod value;

pub use self::annotations::{Annotated, Annotations};
pub use self::call::{Answer, Call, Interceptor, Next};
pub use self::client::{Clients, EndpointState, ProxyState};
pub use self::context::CallContext;
pub use self::discovery::{Discovery, Found, Location, Record, Registry};
pub use self::error::{ErrorKind, RemoteError};
pub use self::export::{Export, Target};
pub use self::keys::{ProtocolKey, ProtocolSettings, is_table_for};
pub use self::limits::{Limits, validate_limits};
pub use self::metrics::{MethodStats, Metrics, stats};
pub use self::net::{
    Acceptor, ClientTls, Connection, Endpoint, Exposure, Scheme, Server, ServerTls, Stream,
    TlsSettings, check_address, check_advertised, read_url, split_address,
};
pub use self::protocol::{Protocol, Transport};
pub use self::protocols::{SharedListener, listener_of};
pub use self::security::{
    Anonymous, Authenticator, Caller, Credentials, Guard, Principal, configured_credentials,
};
pub use self::server::{
    Dispatcher, Exports, Listeners, is_plain_path, is_protocol_enabled, list_exports, local_addr,
    own_routes_dispatcher,
};
pub use self::service::{Method, Parameter, Service};
pub use self::side::Side;
pub use self::trace::TraceContext;
pub use self::value::{
    Codecs, Format, Formats, JsonSchemas, PayloadFormat, Value, ValueError, ValueType,
    check_json_nesting, shape_of,
};

//! Internal to [wirebean](https://docs.rs/wirebean): the code that all remote protocols share.
//!
//! Depend on `wirebean` instead. Only the items that `wirebean` re-exports are kept stable.
//!
//! This crate handles deadlines, credentials, roles, limits, panics, retries, metrics and tracing
//! for every protocol. A [`Protocol`] only describes itself, and converts between bytes and calls.
//! The crate knows no protocol by name, except in `features`, which tells the user which Cargo
//! feature a build lacks.
//!
//! Read the modules in this order. Each uses only those before it.
//!
//! 1. `error`, `features`, `keys`, `side`, `throttle`, `trace`: failures, configuration keys, the
//!    rate of warnings, and trace ids.
//! 2. `limits`, `memory`, `security`, `net`: limits, authentication, sockets and TLS. This layer
//!    does not depend on calls, so management can use it without the later layers.
//! 3. `annotations`, `value`, `probes`, `service`: the descriptions of services, and type-erased
//!    values.
//! 4. `context`, `call`, `invocation`, `metrics`, `export`: a call, and the export that it is
//!    addressed to.
//! 5. `settings`, `tables`, `protocol`, `protocols`, `discovery`: the configuration table `remote`,
//!    and the extension points for protocols and registries.
//! 6. `client`, `scan`: how a proxy sends a call, and which proxies the configuration asks for.
//! 7. `server`: the exports, their listeners, and the dispatcher.
//! 8. `macro_support`, `processor`: the entry points for generated code and for the container.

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
mod memory;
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
mod tables;
mod throttle;
mod trace;
mod value;

pub use self::annotations::{Annotated, Annotations};
pub use self::call::{Answer, Call, Interceptor, Next};
pub use self::client::{Clients, EndpointState, ProxyState};
pub use self::context::CallContext;
pub use self::discovery::{Discovery, Found, Location, Record, Registry};
pub use self::error::{ErrorKind, RemoteError, shortened};
pub use self::export::{Export, Target};
pub use self::keys::{ProtocolKey, ProtocolSettings, is_table_for, member_key};
pub use self::limits::{Limits, validate_limits};
pub use self::memory::{Account, Purpose, Reservation, Shortage, UNCOUNTED_SIZE, with_reservation};
pub use self::metrics::{MethodStats, Metrics, stats};
pub use self::net::{
    Acceptor, ClientTls, Connection, Endpoint, Exposure, Scheme, Server, ServerTls, Stream,
    TlsSettings, account_of_connection, call_permits, check_address, check_advertised, read_url,
    split_address,
};
pub use self::protocol::{Protocol, Transport};
pub use self::protocols::{SharedListener, listener_of};
pub use self::security::{
    Anonymous, Authenticator, Caller, Credentials, Guard, METADATA_ENTRY_SIZE, Principal,
    configured_credentials, reserve_metadata, set_derived_metadata,
};
pub use self::server::{
    Dispatcher, Exports, Listeners, account_of, admit_if_guarded, has_authenticators,
    is_plain_path, is_protocol_enabled, list_exports, local_addr, own_routes_dispatcher,
};
pub use self::service::{Method, Parameter, Service};
pub use self::side::Side;
pub use self::tables::TableFaults;
pub use self::throttle::Throttle;
pub use self::trace::TraceContext;
pub use self::value::{
    Allowance, Codecs, Format, Formats, JsonSchemas, Meter, PayloadFormat, Value, ValueError,
    ValueType, check_json_nesting, on_large_stack, read_metered, shape_of,
};

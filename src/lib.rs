#![doc = include_str!("../README.md")]

mod macros;

#[cfg(feature = "remote")]
#[doc(no_inline)]
pub use self::remote::RemoteError;
pub use async_trait::async_trait;
pub use wirebean_container::{
    Application, BoxError, Config, ConfigEntry, ConfigError, Container, ContainerBuilder, Edge,
    Error, ErrorKind, Fault, Graph, Inject, Lifecycle, LogFilter, Provider, Scope, Session,
    Shutdown, Tasks, package, run,
};
#[cfg(feature = "jsonrpc")]
use wirebean_jsonrpc as _;
#[cfg(feature = "wire")]
use wirebean_wire as _;

pub use self::macros::*;

/// What nearly every file of an application uses: `use wirebean::prelude::*;`.
pub mod prelude {
    #[cfg(feature = "management")]
    #[doc(no_inline)]
    pub use crate::macros::managed;
    #[doc(no_inline)]
    pub use crate::{BoxError, Component, Container, Lifecycle, Provider, async_trait, factory};
    // From `macros`, or the module `remote` would come along with the attribute.
    #[cfg(feature = "remote")]
    #[doc(no_inline)]
    pub use crate::{RemoteError, macros::data, macros::remote, macros::service};
}

/// The container's seams: what the built-in exporters stand on, and anyone else can.
pub mod extend {
    pub use wirebean_container::{
        Annotation, Arguments, ComponentHandle, ConfigSource, Definition, DefinitionBuilder,
        DefinitionProcessor, Definitions, Listener, Need, Needs, NewInstance, PostProcessor,
        Precedence, annotate, definition_processor,
    };
}

/// Remote services: the context and errors of a call, security, and the seams for protocols.
#[cfg(feature = "remote")]
pub mod remote {
    #[cfg(feature = "jsonrpc")]
    pub use wirebean_http::router;
    pub use wirebean_remote::{
        Answer, Authenticator, Call, CallContext, Caller, Connection, Credentials, Dispatcher,
        Endpoint, ErrorKind, Export, Exports, Interceptor, Limits, Method, MethodStats, Next,
        Parameter, Principal, Protocol, RemoteError, Scheme, Server, Service, Side, Stream, Target,
        TraceContext, Transport, Value, ValueError, ValueType, local_addr, protocol, stats,
    };
}

/// Management beans and health checks.
#[cfg(feature = "management")]
pub mod management {
    pub use wirebean_management::{
        AttributeInfo, BeanError, BeanErrorKind, BeanInfo, BeanServer, Health, HealthCheck,
        Managed, Notification, ObjectName, OperationInfo, Subscription, local_addr,
    };
}

/// What generated code reaches. None of it is public API.
#[doc(hidden)]
pub mod __private {
    pub use wirebean_container::__register as register;
    pub use wirebean_container::macro_support::*;
    #[cfg(feature = "management")]
    pub use wirebean_management::macro_support as management;
    #[cfg(feature = "remote")]
    pub use wirebean_remote::macro_support as remote;
}

/// Compiles and runs the samples of the manual.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../docs/components.md")]
    mod components {}
    #[doc = include_str!("../docs/configuration.md")]
    mod configuration {}
    #[doc = include_str!("../docs/extending.md")]
    mod extending {}
    #[doc = include_str!("../docs/management.md")]
    mod management {}
    #[doc = include_str!("../docs/remote.md")]
    mod remote {}
    #[doc = include_str!("../docs/security.md")]
    mod security {}
}

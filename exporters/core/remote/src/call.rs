//! One call, and the interceptors that it passes through.

use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use futures_util::future::BoxFuture;
use wirebean_container::Provider;

use crate::{CallContext, Credentials, Method, RemoteError, Side, Value};

/// What a handler returned: its method's `T` or `E`.
pub type Answer = Result<Value, Value>;

/// One call of one method, on either side.
#[derive(Debug)]
pub struct Call {
    pub(crate) service: Arc<str>,
    pub(crate) method: &'static Method,
    pub(crate) arguments: Vec<Value>,
    pub(crate) context: CallContext,
    pub(crate) credentials: Option<Credentials>,
}

impl Call {
    /// The name under which the service is called.
    pub fn service(&self) -> &str {
        &self.service
    }

    /// The method.
    pub fn method(&self) -> &'static Method {
        self.method
    }

    /// One value for each of the method's parameters.
    pub fn arguments(&self) -> &[Value] {
        &self.arguments
    }

    /// On a server, what the handler will see. On a client, the deadline, trace and metadata that
    /// will be sent.
    pub fn context(&self) -> &CallContext {
        &self.context
    }

    /// Adds metadata: on a client for the server, and on a server for the handler.
    pub fn set_metadata(&mut self, key: impl Into<String>, value: impl Into<String>) {
        self.context
            .edit()
            .received
            .insert(key.into(), value.into());
    }

    /// The credentials that a client will send. A server's call has only the principal.
    pub fn credentials(&self) -> Option<&Credentials> {
        self.credentials.as_ref()
    }

    /// Sends these credentials in place of the configured ones.
    pub fn set_credentials(&mut self, credentials: Credentials) {
        self.credentials = Some(credentials);
    }
}

/// A component that stands around remote calls, on the server's side, the client's, or both.
///
/// Declare one with `provides(dyn Interceptor)`. The lowest `order` is outermost: it sees a call
/// first and its outcome last. A call to a local component passes through none.
///
/// ```
/// use wirebean::prelude::*;
/// use wirebean::remote::{Answer, Call, Interceptor, Next};
///
/// #[derive(Component)]
/// #[component(provides(dyn Interceptor))]
/// struct Audit;
///
/// #[async_trait]
/// impl Interceptor for Audit {
///     async fn on_server(&self, call: Call, next: Next<'_>) -> Result<Answer, RemoteError> {
///         println!("{}.{}", call.service(), call.method().name());
///         next.run(call).await
///     }
/// }
/// ```
#[async_trait]
pub trait Interceptor: Send + Sync + 'static {
    /// Stands around a handler, after credentials and roles are checked and the arguments read.
    async fn on_server(&self, call: Call, next: Next<'_>) -> Result<Answer, RemoteError> {
        next.run(call).await
    }

    /// Stands around a proxy's call, once however often that is sent.
    async fn on_client(&self, call: Call, next: Next<'_>) -> Result<Answer, RemoteError> {
        next.run(call).await
    }
}

/// What comes after the last interceptor.
pub(crate) trait End: Sync {
    fn finish(&self, call: Call) -> BoxFuture<'_, Result<Answer, RemoteError>>;
}

/// The rest of the way: the later interceptors, and then the handler or the network.
pub struct Next<'a> {
    pub(crate) interceptors: &'a [Provider<dyn Interceptor>],
    pub(crate) side: Side,
    pub(crate) end: &'a dyn End,
}

impl Next<'_> {
    /// Passes the call on.
    pub async fn run(mut self, call: Call) -> Result<Answer, RemoteError> {
        let Some(interceptor) = self.interceptors.split_off_first() else {
            return self.end.finish(call).await;
        };
        let interceptor = interceptor.get().await?;
        match self.side {
            Side::Server => interceptor.on_server(call, self).await,
            Side::Client => interceptor.on_client(call, self).await,
        }
    }
}

impl fmt::Debug for Next<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Next")
            .field("interceptors", &self.interceptors.len())
            .finish()
    }
}

//! A call, and the interceptors that it passes through.

use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use futures_util::future::BoxFuture;
use wirebean_container::Provider;

use crate::{CallContext, Credentials, Method, RemoteError, Side, Value};

/// The value that a handler returned: the `T` or the `E` of its method's `Result<T, E>`.
///
/// An `Err` here is the application's own error. A failure of the call itself, such as a timeout,
/// is a [`RemoteError`]. The whole outcome of a call is thus a `Result<Answer, RemoteError>`.
pub type Answer = Result<Value, Value>;

/// A call of a service's method, as an [`Interceptor`] or a [`Transport`](crate::Transport) sees
/// it.
///
/// The same type is used on the client and on the server.
#[derive(Debug)]
pub struct Call {
    pub(crate) service: Arc<str>,
    pub(crate) method: &'static Method,
    pub(crate) arguments: Vec<Value>,
    pub(crate) context: CallContext,
    pub(crate) credentials: Option<Credentials>,
}

impl Call {
    /// Returns the name under which the service is called.
    pub fn service(&self) -> &str {
        &self.service
    }

    /// Returns the description of the method that is called.
    pub fn method(&self) -> &'static Method {
        self.method
    }

    /// Returns the arguments, one for each of the method's [parameters](Method::parameters).
    pub fn arguments(&self) -> &[Value] {
        &self.arguments
    }

    /// Returns the call's context.
    ///
    /// On a server, this is the context that the handler will see. On a client, it holds the
    /// deadline, the trace and the metadata that will be sent.
    pub fn context(&self) -> &CallContext {
        &self.context
    }

    /// Sets an entry of the call's metadata.
    ///
    /// On a client, the entry is sent to the server. On a server, the handler can read the entry
    /// with [`CallContext::metadata`].
    pub fn set_metadata(&mut self, key: impl Into<String>, value: impl Into<String>) {
        self.context
            .details_mut()
            .call_metadata
            .insert(key.into(), value.into());
    }

    /// Returns the credentials that a client will send.
    ///
    /// A [`Transport`](crate::Transport) sees the configured credentials here. An interceptor sees
    /// only credentials that an interceptor has set, because the configured ones are filled in
    /// later. A call that a server receives has no credentials; use [`CallContext::principal`]
    /// there.
    pub fn credentials(&self) -> Option<&Credentials> {
        self.credentials.as_ref()
    }

    /// Makes a client send `credentials` instead of the configured ones.
    pub fn set_credentials(&mut self, credentials: Credentials) {
        self.credentials = Some(credentials);
    }
}

/// A component that wraps remote calls, on the server, on the client, or on both.
///
/// An interceptor can inspect or change a call, reject it, and inspect or change its outcome.
/// Declare one with `provides(dyn Interceptor)`. Both methods pass the call on unchanged by
/// default.
///
/// The interceptor with the lowest `order` is the outermost: it sees a call first and the outcome
/// last. Calls to local components are not intercepted.
///
/// # Examples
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
    /// Wraps the handler of an incoming call.
    ///
    /// This runs after the credentials and roles have been checked and the arguments have been
    /// decoded. Call [`Next::run`] to continue, or return an error to reject the call.
    async fn on_server(&self, call: Call, next: Next<'_>) -> Result<Answer, RemoteError> {
        next.run(call).await
    }

    /// Wraps an outgoing call of a proxy.
    ///
    /// This runs once for each call, even if the call is retried. Call [`Next::run`] to continue,
    /// or return an error to fail the call without sending it.
    async fn on_client(&self, call: Call, next: Next<'_>) -> Result<Answer, RemoteError> {
        next.run(call).await
    }
}

/// The step after the last interceptor: running the handler, or sending the call.
pub(crate) trait ChainEnd: Sync {
    fn finish(&self, call: Call) -> BoxFuture<'_, Result<Answer, RemoteError>>;
}

/// The rest of an [`Interceptor`] chain: the later interceptors, and then the handler or the
/// network.
pub struct Next<'a> {
    pub(crate) interceptors: &'a [Provider<dyn Interceptor>],
    pub(crate) side: Side,
    pub(crate) end: &'a dyn ChainEnd,
}

impl Next<'_> {
    /// Passes `call` to the rest of the chain, and returns the outcome.
    ///
    /// # Errors
    ///
    /// Returns a [`RemoteError`] if the call fails or a later interceptor rejects it. An error that
    /// the handler returns is not a failure of the call, and arrives as `Ok(Err(_))`.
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

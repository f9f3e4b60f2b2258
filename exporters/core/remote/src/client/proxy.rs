//! The client behind a proxy, which applies the deadline, the trace and the interceptors to each
//! call.

use std::any::Any;
use std::pin::pin;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use tokio::time::timeout_at;
use tracing::{Instrument, Span};

use super::Clients;
use super::failover::Failover;
use crate::call::ChainEnd;
use crate::context::{ContextDetails, deadline_after};
use crate::metrics::Counters;
use crate::value::ErasedData;
use crate::{
    Answer, Call, CallContext, ErrorKind, Method, Next, RemoteError, Service, Side, TraceContext,
    Value,
};

/// Sends the calls of one proxy.
pub struct Client {
    pub(super) clients: Arc<Clients>,
    pub(super) service: &'static Service,
    /// The service's name on the server.
    pub(super) name: Arc<str>,
    pub(super) timeout: Duration,
    pub(super) failover: Failover,
    pub(super) counters: Arc<[Counters]>,
}

impl Client {
    /// Calls the method at `position` in the trait. The method must return `Result<T, E>`.
    ///
    /// A failure of the call is converted into an `E`.
    pub async fn call<T: Any, E: Any>(
        &self,
        position: usize,
        arguments: Vec<Box<ErasedData>>,
    ) -> Result<T, E> {
        let method = &self.service.methods[position];
        let arguments = arguments.into_iter().zip(&method.parameters);
        let arguments = arguments
            .map(|(data, parameter)| Value::new(data, &parameter.value_type))
            .collect();
        let failure = match self.send(position, arguments).await {
            Ok(Ok(output)) => match output.into_inner() {
                Some(output) => return Ok(output),
                None => wrong_answer_type_error(),
            },
            Ok(Err(error)) => match error.into_inner() {
                Some(error) => return Err(error),
                None => wrong_answer_type_error(),
            },
            Err(failure) => failure,
        };
        let error = (method.error_from_failure)(failure).downcast();
        Err(*error.expect("a method's description has its own error type"))
    }

    /// Runs the interceptors and sends the call within its deadline, and records it in the metrics.
    async fn send(&self, position: usize, arguments: Vec<Value>) -> Result<Answer, RemoteError> {
        let began = Instant::now();
        let method = &self.service.methods[position];
        let measurement = self.counters[position].begin(began);
        let own_deadline = deadline_after(began, self.timeout);
        let (context, span) = self.context_for(method, own_deadline);
        let deadline = context.deadline().unwrap_or(own_deadline);
        let mut call = Call {
            service: self.name.clone(),
            method,
            arguments,
            context,
            credentials: None,
        };

        let outcome = if deadline <= began {
            None
        } else if self.clients.interceptors.is_empty() {
            let sending = pin!(self.send_with_retries(&mut call));
            timeout_at(deadline.into(), sending.instrument(span))
                .await
                .ok()
        } else {
            let next = Next {
                interceptors: &self.clients.interceptors,
                side: Side::Client,
                end: self,
            };
            let sending = next.run(call).boxed().instrument(span);
            timeout_at(deadline.into(), sending).await.ok()
        };

        let outcome =
            outcome.unwrap_or_else(|| Err(self.deadline_error(method, deadline == own_deadline)));
        measurement.finish(&outcome);
        outcome
    }

    /// Returns the context and the `tracing` span of a new call.
    ///
    /// The call inherits the trace and the outgoing metadata of the current context, and also its
    /// deadline if that is earlier than `own_deadline`.
    fn context_for(&self, method: &Method, own_deadline: Instant) -> (CallContext, Span) {
        let inherited = CallContext::with_current(|current| {
            (
                current.deadline,
                current.trace.clone(),
                current.outgoing_metadata.clone(),
            )
        });
        let (outer_deadline, parent, metadata) = inherited.unwrap_or_default();
        let trace = TraceContext::child_of(parent.as_ref());
        let span = trace.span(parent.as_ref(), Side::Client, &self.name, method.name);
        let details = ContextDetails {
            deadline: Some(outer_deadline.map_or(own_deadline, |outer| outer.min(own_deadline))),
            trace: Some(trace),
            call_metadata: metadata,
            ..ContextDetails::default()
        };
        (details.into_context(), span)
    }

    async fn send_with_retries(&self, call: &mut Call) -> Result<Answer, RemoteError> {
        if self.clients.has_stopped() {
            return Err(RemoteError::new(
                ErrorKind::Unavailable,
                "this proxy's container has stopped",
            ));
        }
        self.failover.send(call).await
    }

    fn deadline_error(&self, method: &Method, by_own_timeout: bool) -> RemoteError {
        let limit = if by_own_timeout {
            let timeout = humantime::format_duration(self.timeout);
            format!("the proxy's `timeout` of {timeout}")
        } else {
            "the deadline of the call's context".to_owned()
        };
        let message = format!(
            "`{}.{}` got no answer within {limit}",
            self.name, method.name
        );
        RemoteError::new(ErrorKind::DeadlineExceeded, message)
    }
}

impl ChainEnd for Client {
    fn finish(&self, mut call: Call) -> BoxFuture<'_, Result<Answer, RemoteError>> {
        async move { self.send_with_retries(&mut call).await }.boxed()
    }
}

fn wrong_answer_type_error() -> RemoteError {
    RemoteError::new(
        ErrorKind::Internal,
        "an interceptor or a transport gave the answer of another method",
    )
}

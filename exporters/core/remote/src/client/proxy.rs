//! What stands behind a proxy: the deadline, the trace and the interceptors.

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
use crate::call::End;
use crate::context::{Details, deadline_after};
use crate::metrics::Counters;
use crate::value::Data;
use crate::{
    Answer, Call, CallContext, ErrorKind, Method, Next, RemoteError, Service, Side, TraceContext,
    Value,
};

/// Sends the calls of one proxy.
pub struct Client {
    pub(super) clients: Arc<Clients>,
    pub(super) service: &'static Service,
    /// What the other side calls the service.
    pub(super) name: Arc<str>,
    pub(super) timeout: Duration,
    pub(super) failover: Failover,
    pub(super) counters: Arc<[Counters]>,
}

impl Client {
    /// Calls the method at `position`, whose result is a `Result<T, E>`.
    pub async fn call<T: Any, E: Any>(
        &self,
        position: usize,
        arguments: Vec<Box<Data>>,
    ) -> Result<T, E> {
        let method = &self.service.methods[position];
        let arguments = arguments.into_iter().zip(&method.parameters);
        let arguments = arguments
            .map(|(data, parameter)| Value::new(data, &parameter.of))
            .collect();
        let failure = match self.send(position, arguments).await {
            Ok(Ok(output)) => match output.into_inner() {
                Some(output) => return Ok(output),
                None => foreign_answer(),
            },
            Ok(Err(error)) => match error.into_inner() {
                Some(error) => return Err(error),
                None => foreign_answer(),
            },
            Err(failure) => failure,
        };
        let error = (method.error_from_failure)(failure).downcast();
        Err(*error.expect("a method's description has its own error type"))
    }

    async fn send(&self, position: usize, arguments: Vec<Value>) -> Result<Answer, RemoteError> {
        let (began, method) = (Instant::now(), &self.service.methods[position]);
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
        let outcome = match self.clients.interceptors.as_slice() {
            _ if deadline <= began => None,
            [] => {
                let sending = pin!(self.send_with_retries(&mut call));
                timeout_at(deadline.into(), sending.instrument(span))
                    .await
                    .ok()
            }
            interceptors => {
                let next = Next {
                    interceptors,
                    side: Side::Client,
                    end: self,
                };
                timeout_at(deadline.into(), next.run(call).boxed().instrument(span))
                    .await
                    .ok()
            }
        };
        let outcome =
            outcome.unwrap_or_else(|| Err(self.too_late(method, deadline == own_deadline)));
        measurement.finish(&outcome);
        outcome
    }

    /// What a call inherits from the one that is being handled, with a span of its own.
    fn context_for(&self, method: &Method, own_deadline: Instant) -> (CallContext, Span) {
        let inherited =
            CallContext::with_current(|it| (it.deadline, it.trace.clone(), it.to_send.clone()));
        let (outer_deadline, parent, metadata) = inherited.unwrap_or_default();
        let trace = TraceContext::under(parent.as_ref());
        let span = trace.span(parent.as_ref(), Side::Client, &self.name, method.name);
        let details = Details {
            deadline: Some(outer_deadline.map_or(own_deadline, |outer| outer.min(own_deadline))),
            trace: Some(trace),
            received: metadata,
            ..Details::default()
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

    fn too_late(&self, method: &Method, by_own_timeout: bool) -> RemoteError {
        let limit = match by_own_timeout {
            true => format!(
                "the proxy's `timeout` of {}",
                humantime::format_duration(self.timeout)
            ),
            false => "the deadline of the call's context".to_owned(),
        };
        let message = format!(
            "`{}.{}` got no answer within {limit}",
            self.name, method.name
        );
        RemoteError::new(ErrorKind::DeadlineExceeded, message)
    }
}

impl End for Client {
    fn finish(&self, mut call: Call) -> BoxFuture<'_, Result<Answer, RemoteError>> {
        async move { self.send_with_retries(&mut call).await }.boxed()
    }
}

fn foreign_answer() -> RemoteError {
    RemoteError::new(
        ErrorKind::Internal,
        "an interceptor or a transport gave the answer of another method",
    )
}

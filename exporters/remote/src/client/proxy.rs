//! What stands behind a proxy: the deadline, the interceptors, the choice of endpoint, and retries.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, select_ok};
use tracing::Instrument;

use super::Clients;
use super::route::Route;
use crate::call::End;
use crate::context::{Details, deadline_after};
use crate::metrics::Counters;
use crate::settings::Balance;
use crate::value::Data;
use crate::{
    Answer, Call, CallContext, Credentials, ErrorKind, Method, Next, RemoteError, Service, Side,
    TraceContext, Value,
};

/// Sends the calls of one proxy.
pub struct Client {
    pub(super) clients: Arc<Clients>,
    pub(super) service: &'static Service,
    /// What the other side calls the service.
    pub(super) name: Arc<str>,
    pub(super) routes: Vec<Arc<Route>>,
    pub(super) credentials: Vec<Option<Credentials>>,
    pub(super) timeout: Duration,
    pub(super) retries: u8,
    pub(super) balance: Balance,
    pub(super) turn: AtomicUsize,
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
        let inherited =
            CallContext::with_current(|it| (it.deadline, it.trace.clone(), it.to_send.clone()));
        let (outer_deadline, parent, metadata) = inherited.unwrap_or_default();
        let own_deadline = deadline_after(began, self.timeout);
        let deadline = outer_deadline.map_or(own_deadline, |outer| outer.min(own_deadline));
        let trace = TraceContext::under(parent.as_ref());
        let span = trace.span(parent.as_ref(), Side::Client, &self.name, method.name);
        let context = Details {
            deadline: Some(deadline),
            trace: Some(trace),
            received: metadata,
            ..Details::default()
        };
        let call = Call {
            service: self.name.clone(),
            method,
            arguments,
            context: context.into(),
            credentials: None,
        };
        let sending = async {
            match self.clients.interceptors.as_slice() {
                [] => self.send_with_retries(call).await,
                interceptors => {
                    Next {
                        interceptors,
                        side: Side::Client,
                        end: self,
                    }
                    .run(call)
                    .boxed()
                    .await
                }
            }
        };
        let outcome = match deadline > began {
            true => tokio::time::timeout_at(deadline.into(), sending.instrument(span))
                .await
                .ok(),
            false => None,
        };
        let outcome =
            outcome.unwrap_or_else(|| Err(self.too_late(method, deadline == own_deadline)));
        measurement.finish(&outcome);
        outcome
    }

    async fn send_with_retries(&self, mut call: Call) -> Result<Answer, RemoteError> {
        let given_credentials = call.credentials.take();
        let mut tried = Vec::new();
        let mut failure: Option<RemoteError> = None;
        loop {
            let position = match self.choose(&call, &tried).await {
                Ok(position) => position,
                Err(unreachable) => return Err(graver(failure, unreachable)),
            };
            call.credentials = given_credentials
                .clone()
                .or_else(|| self.credentials[position].clone());
            let error = match self.routes[position].call(&call).await {
                Ok(answer) => return Ok(answer),
                Err(error) => error,
            };
            tried.push(position);
            let may_retry = match error.kind() {
                ErrorKind::Unavailable => true,
                ErrorKind::ConnectionLost => call.method.idempotent,
                // Asking the same server again would only add to its load.
                ErrorKind::Overloaded => {
                    (0..self.routes.len()).any(|it| !tried.contains(&it) && self.routes[it].is_up())
                }
                _ => return Err(error),
            };
            let error = graver(failure, error);
            if !may_retry || tried.len() > usize::from(self.retries) {
                return Err(error);
            }
            failure = Some(error);
        }
    }

    /// The position of the route to try. If all are down, it waits for their next probes.
    async fn choose(&self, call: &Call, tried: &[usize]) -> Result<usize, RemoteError> {
        if self.clients.has_stopped() {
            return Err(RemoteError::new(
                ErrorKind::Unavailable,
                "this proxy's container has stopped",
            ));
        }
        if let Some(position) = self.balanced(tried).or_else(|| self.balanced(&[])) {
            return Ok(position);
        }
        let deadline = call.context.deadline().unwrap_or_else(Instant::now);
        let recoveries = self.routes.iter().enumerate().map(|(position, route)| {
            async move { route.recover(deadline).await.map(|()| position) }.boxed()
        });
        select_ok(recoveries).await.map(|(position, _)| position)
    }

    fn balanced(&self, avoided: &[usize]) -> Option<usize> {
        if let [only] = self.routes.as_slice() {
            return only.is_up().then_some(0);
        }
        let (up, down): (Vec<usize>, Vec<usize>) =
            (0..self.routes.len()).partition(|&it| self.routes[it].is_up());
        down.into_iter()
            .for_each(|position| drop(self.routes[position].probe()));
        let usable: Vec<usize> = up
            .into_iter()
            .filter(|position| !avoided.contains(position))
            .collect();
        let turn = self.turn.fetch_add(1, Relaxed).checked_rem(usable.len())?;
        match self.balance {
            Balance::First => Some(usable[0]),
            Balance::Random => fastrand::choice(usable),
            Balance::RoundRobin => Some(usable[turn]),
            Balance::LeastLoaded => {
                let from_turn = usable[turn..].iter().chain(&usable[..turn]).copied();
                from_turn.min_by_key(|&position| self.routes[position].load())
            }
        }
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
    fn finish(&self, call: Call) -> BoxFuture<'_, Result<Answer, RemoteError>> {
        self.send_with_retries(call).boxed()
    }
}

/// Once an attempt may have run, the call as a whole must not claim that it never did.
fn graver(earlier: Option<RemoteError>, later: RemoteError) -> RemoteError {
    earlier
        .filter(|earlier| !earlier.kind().never_ran())
        .unwrap_or(later)
}

fn foreign_answer() -> RemoteError {
    RemoteError::new(
        ErrorKind::Internal,
        "an interceptor or a transport gave the answer of another method",
    )
}

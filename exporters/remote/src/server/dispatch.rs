//! The one way from any protocol to a handler.

use std::collections::HashMap;
use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Either};
use rustc_hash::FxBuildHasher;
use tokio_util::task::task_tracker::TaskTrackerToken;
use tracing::Instrument;
use wirebean_container::Session;
use wirebean_container::wording::{excerpt, nearest, panic_text};

use super::{Export, Exports};
use crate::call::End;
use crate::context::{Details, deadline_after};
use crate::macro_support::{Invocation, Taken};
use crate::{
    Answer, Call, CallContext, Caller, ErrorKind, Guard, Limits, Method, Next, Principal,
    RemoteError, Side, TraceContext, Value,
};

/// Runs the calls of one protocol.
///
/// It applies the limits, credentials, roles, deadline, scopes, interceptors, metrics and tracing,
/// and catches panics, so that the protocol does none of that. It is a cheap `Clone`.
#[derive(Clone)]
pub struct Dispatcher {
    shared: Arc<Shared>,
}

struct Shared {
    exports: Arc<Exports>,
    by_name: HashMap<Arc<str>, Arc<Export>, FxBuildHasher>,
    in_order: Vec<Arc<Export>>,
    allows_anonymous: bool,
}

/// What a call is addressed to. If there is no such method, only an admitted caller learns that.
#[derive(Debug)]
pub struct Target(Result<Found, RemoteError>);

#[derive(Debug)]
struct Found {
    export: Arc<Export>,
    position: usize,
}

impl Dispatcher {
    pub(super) fn new(
        exports: Arc<Exports>,
        mut in_order: Vec<Arc<Export>>,
        allows_anonymous: bool,
    ) -> Self {
        in_order.sort_by(|left, right| left.name.cmp(&right.name));
        let shared = Shared {
            exports,
            by_name: in_order
                .iter()
                .map(|export| (export.name.clone(), export.clone()))
                .collect(),
            in_order,
            allows_anonymous,
        };
        Self {
            shared: Arc::new(shared),
        }
    }

    /// What this protocol serves, by name.
    pub fn exports(&self) -> impl Iterator<Item = &Export> {
        self.shared.in_order.iter().map(Arc::as_ref)
    }

    /// The table `remote.limits`.
    pub fn limits(&self) -> &Limits {
        self.shared.exports.limits()
    }

    /// Looks up a method by the names that a peer sent.
    pub fn find(&self, service: &str, method: &str) -> Target {
        let Some(export) = self.shared.by_name.get(service) else {
            let what = match service {
                "" => format!(
                    "`{}` names no service; call it as `Service.method`",
                    excerpt(method)
                ),
                _ => format!("no service `{}` is exported here", excerpt(service)),
            };
            return Target(Err(not_found(
                what,
                nearest(service, self.exports().map(Export::name)),
            )));
        };
        let names = export.service.methods.iter().map(Method::name);
        Target(match names.clone().position(|name| name == method) {
            Some(position) => Ok(Found {
                export: export.clone(),
                position,
            }),
            None => Err(not_found(
                format!("`{service}` has no method `{}`", excerpt(method)),
                nearest(method, names),
            )),
        })
    }

    /// Checks credentials alone, for a request that is no call, such as one for documentation.
    pub async fn admit(&self, caller: &Caller) -> Result<Option<Principal>, RemoteError> {
        let _place = self.take_place()?;
        contained(
            "the authenticator",
            self.shared
                .exports
                .guard
                .admit(caller, self.shared.allows_anonymous),
        )
        .await
    }

    /// Runs `work` for an admitted caller, with the context and the scopes that a handler has: for
    /// a request that the application serves by other means than a service.
    pub async fn enter<Work: Future>(
        &self,
        caller: Caller,
        work: Work,
    ) -> Result<Work::Output, RemoteError> {
        let exports = &self.shared.exports;
        let _place = self.take_place()?;
        let admitted = contained(
            "the authenticator",
            exports.guard.admit(&caller, self.shared.allows_anonymous),
        )
        .await;
        let principal = match admitted {
            // Where anybody may enter, credentials that mean nothing here may be the application's own.
            Err(refusal)
                if self.shared.allows_anonymous && refusal.kind() == ErrorKind::Unauthenticated =>
            {
                None
            }
            admitted => admitted?,
        };
        let context = Details {
            principal,
            peer: caller.peer,
            deadline: caller
                .timeout
                .map(|timeout| deadline_after(Instant::now(), timeout)),
            trace: Some(TraceContext::under(caller.trace.as_ref())),
            received: caller.metadata,
            ..Details::default()
        };
        contained(
            "the handler",
            in_scopes(exports, caller.session.as_ref(), context.into(), work).map(Ok),
        )
        .await
    }

    /// Runs one call. `read` gives its arguments, and is called only once the caller is admitted.
    ///
    /// Dropping the future cancels the call, unless its method runs to completion.
    pub async fn call(
        &self,
        target: Target,
        caller: Caller,
        read: impl FnOnce(&'static Method) -> Result<Vec<Value>, RemoteError> + Send,
    ) -> Result<Answer, RemoteError> {
        let began = Instant::now();
        let found = match target.0 {
            Ok(found) => found,
            Err(missing) => return Box::pin(self.admit(&caller)).await.and(Err(missing)),
        };
        let (export, method) = (&found.export, found.method());
        let measurement = export.counters[found.position].begin(began);
        let trace = TraceContext::under(caller.trace.as_ref());
        let span = trace.span(
            caller.trace.as_ref(),
            Side::Server,
            &export.name,
            method.name,
        );
        let deadline = caller.timeout.map(|timeout| deadline_after(began, timeout));
        let context = Details {
            peer: caller.peer,
            deadline,
            trace: Some(trace),
            ..Details::default()
        };
        let running =
            contained("the handler", self.run(&found, caller, context, read)).instrument(span);
        let outcome = match deadline {
            Some(deadline) if deadline <= began => Err(too_late(export, method)),
            Some(deadline) => {
                let timed = tokio::time::timeout_at(deadline.into(), running).await;
                timed.unwrap_or_else(|_| Err(too_late(export, method)))
            }
            None => running.await,
        };
        measurement.finish(&outcome);
        outcome
    }

    async fn run(
        &self,
        found: &Found,
        caller: Caller,
        mut context: Details,
        read: impl FnOnce(&'static Method) -> Result<Vec<Value>, RemoteError>,
    ) -> Result<Answer, RemoteError> {
        let (exports, method) = (&self.shared.exports, found.method());
        let place = self.take_place()?;
        context.principal = exports
            .guard
            .admit(&caller, self.shared.allows_anonymous)
            .await?;
        Guard::authorise(context.principal.as_ref(), &found.export.roles)?;
        Guard::authorise(context.principal.as_ref(), method.roles)?;
        context.received = caller.metadata;
        // Were its own calls to inherit the deadline, it could not complete.
        context.deadline = context.deadline.filter(|_| !method.runs_to_completion);
        let call = Call {
            service: found.export.name.clone(),
            method,
            arguments: read(method)?,
            context: context.into(),
            credentials: None,
        };
        if !method.runs_to_completion {
            return found.intercept(exports, caller.session, call).await;
        }
        let (exports, found) = (
            exports.clone(),
            Found {
                export: found.export.clone(),
                ..*found
            },
        );
        let detached = async move {
            let _place = place;
            let running = Box::pin(contained(
                "the handler",
                found.intercept(&exports, caller.session, call),
            ));
            exports.abort.run_until_cancelled(running).await
        };
        let finished = tokio::spawn(detached.in_current_span())
            .await
            .ok()
            .flatten();
        finished.unwrap_or_else(|| {
            Err(RemoteError::new(
                ErrorKind::ConnectionLost,
                "the server stopped during the call",
            ))
        })
    }

    fn take_place(&self) -> Result<TaskTrackerToken, RemoteError> {
        let calls = &self.shared.exports.calls;
        // Taken before the checks, so that draining cannot miss a call that passes them.
        let place = calls.token();
        if calls.is_closed() {
            return Err(RemoteError::new(
                ErrorKind::Unavailable,
                "the server is shutting down",
            ));
        }
        if calls.len() > self.limits().calls_in_flight() {
            return Err(self.limits().too_many_calls());
        }
        Ok(place)
    }
}

impl Found {
    fn method(&self) -> &'static Method {
        &self.export.service.methods[self.position]
    }

    async fn intercept(
        &self,
        exports: &Exports,
        session: Option<Session>,
        call: Call,
    ) -> Result<Answer, RemoteError> {
        let context = call.context.clone();
        let handling = Handling {
            found: self,
            has_run: AtomicBool::new(false),
        };
        let next = Next {
            interceptors: &exports.interceptors,
            side: Side::Server,
            end: &handling,
        };
        let intercepted = match exports.interceptors.is_empty() {
            true => handling.handle(call),
            false => next.run(call).boxed(),
        };
        let outcome = in_scopes(exports, session.as_ref(), context, intercepted);
        // Whatever an interceptor makes of it, a call that has run must not look as if it had not.
        outcome.await.map_err(|error| {
            if handling.has_run.load(Ordering::Relaxed) {
                error.once_run()
            } else {
                error
            }
        })
    }
}

fn in_scopes<Work: Future>(
    exports: &Exports,
    session: Option<&Session>,
    context: CallContext,
    work: Work,
) -> impl Future<Output = Work::Output> {
    let in_request = context.scope(exports.application.request_scope(work));
    match session {
        Some(session) => Either::Left(Box::pin(session.scope(in_request))),
        None => Either::Right(in_request),
    }
}

struct Handling<'a> {
    found: &'a Found,
    /// Read after the future that sets it has finished, which orders the two.
    has_run: AtomicBool,
}

impl Handling<'_> {
    fn handle(&self, call: Call) -> BoxFuture<'_, Result<Answer, RemoteError>> {
        let invocation = Invocation {
            position: self.found.position,
            arguments: Taken::new(call.arguments),
            method: self.found.method(),
        };
        self.found.export.handler.handle(invocation, &self.has_run)
    }
}

impl End for Handling<'_> {
    fn finish(&self, call: Call) -> BoxFuture<'_, Result<Answer, RemoteError>> {
        // An interceptor may have added metadata.
        call.context.clone().scope(self.handle(call)).boxed()
    }
}

/// A panic ends one call. Its text is logged, and never sent.
fn contained<T>(
    culprit: &'static str,
    work: impl Future<Output = Result<T, RemoteError>>,
) -> impl Future<Output = Result<T, RemoteError>> {
    AssertUnwindSafe(work).catch_unwind().map(move |caught| {
        caught.unwrap_or_else(|panic| {
            Err(RemoteError::hidden(
                &format!("{culprit} panicked"),
                excerpt_of_panic(panic.as_ref()),
            ))
        })
    })
}

fn excerpt_of_panic(panic: &(dyn std::any::Any + Send)) -> String {
    wirebean_container::wording::excerpt_of(&wirebean_container::mask_urls(panic_text(panic)), 2000)
}

fn not_found(what: String, near: Option<&str>) -> RemoteError {
    let hint = near
        .map(|near| format!("; did you mean `{near}`?"))
        .unwrap_or_default();
    RemoteError::new(ErrorKind::NotFound, what + &hint)
}

fn too_late(export: &Export, method: &Method) -> RemoteError {
    let message = format!(
        "`{}.{}` did not finish within the caller's deadline",
        export.name, method.name
    );
    RemoteError::new(ErrorKind::DeadlineExceeded, message)
}

impl fmt::Debug for Dispatcher {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(self.exports()).finish()
    }
}

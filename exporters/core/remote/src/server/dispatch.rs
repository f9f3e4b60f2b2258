//! The one way from any protocol to a handler.

use std::collections::HashMap;
use std::fmt;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use rustc_hash::FxBuildHasher;
use tokio_util::task::task_tracker::TaskTrackerToken;
use tracing::Instrument;
use wirebean_container::wording::{excerpt, nearest};

use super::Exports;
use super::handling::{contained, in_scopes};
use crate::context::{Details, deadline_after, until};
use crate::export::{ExportDetails, ExportedMethod};
use crate::{
    Answer, Caller, ErrorKind, Export, Guard, Limits, Method, Principal, RemoteError, Side, Target,
    TraceContext, Value,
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
    by_name: HashMap<Arc<str>, Export, FxBuildHasher>,
    in_order: Vec<Export>,
    allows_anonymous: bool,
}

impl Dispatcher {
    pub(super) fn new(
        exports: Arc<Exports>,
        mut in_order: Vec<Export>,
        allows_anonymous: bool,
    ) -> Self {
        in_order.sort_by(|left, right| left.name().cmp(right.name()));
        let shared = Shared {
            exports,
            by_name: in_order
                .iter()
                .map(|export| (export.details.name.clone(), export.clone()))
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
        self.shared.in_order.iter()
    }

    /// The table `remote.limits`.
    pub fn limits(&self) -> &Limits {
        self.shared.exports.limits()
    }

    /// Looks up a method by the names that a peer sent.
    pub fn find(&self, service: &str, method: &str) -> Target {
        let Some(export) = self.shared.by_name.get(service) else {
            return Target(Err(match service {
                "" => not_found(
                    format!(
                        "`{}` names no service; call it as `Service.method`",
                        excerpt(method)
                    ),
                    None,
                ),
                _ => self.no_such_service(service),
            }));
        };
        let mut methods = export.service().methods.iter();
        match methods.find(|own| own.name == method) {
            Some(method) => export.target(method),
            None => Target::missing(not_found(
                format!("`{service}` has no method `{}`", excerpt(method)),
                nearest(method, export.methods().map(Method::name)),
            )),
        }
    }

    /// The failure for a name that is none of its exports. Tell it only to an admitted caller.
    pub fn no_such_service(&self, name: &str) -> RemoteError {
        let what = format!("no service `{}` is exported here", excerpt(name));
        not_found(what, nearest(name, self.exports().map(Export::name)))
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
            in_scopes(
                exports,
                caller.session.as_ref(),
                context.into_context(),
                work,
            )
            .map(Ok),
        )
        .await
    }

    /// Runs one call. `read` gives its arguments, and is called only once the caller is admitted.
    ///
    /// Dropping the future cancels the call, unless its method runs to completion.
    #[expect(clippy::manual_async_fn, reason = "it makes the future smaller")]
    pub fn call(
        &self,
        target: Target,
        mut caller: Caller,
        read: impl FnOnce(&'static Method) -> Result<Vec<Value>, RemoteError> + Send,
    ) -> impl Future<Output = Result<Answer, RemoteError>> + Send {
        // This is the path of every call. An `async fn` would keep its parameters twice, and each
        // wrapper around a future that is not pinned would copy that future.
        async move {
            let began = Instant::now();
            let found = match &target.0 {
                Ok(found) => found,
                Err(missing) => {
                    return Box::pin(self.admit(&caller))
                        .await
                        .and(Err(missing.clone()));
                }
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
            caller.trace = Some(trace);
            let deadline = caller.timeout.map(|timeout| deadline_after(began, timeout));
            let outcome = if caller.timeout == Some(Duration::ZERO) {
                None
            } else {
                let running = pin!(self.run(found, &mut caller, deadline, read));
                until(
                    deadline,
                    pin!(contained("the handler", running).instrument(span)),
                )
                .await
            };
            let outcome = outcome.unwrap_or_else(|| Err(too_late(export, method)));
            measurement.finish(&outcome);
            outcome
        }
    }

    async fn run(
        &self,
        found: &ExportedMethod,
        caller: &mut Caller,
        deadline: Option<Instant>,
        read: impl FnOnce(&'static Method) -> Result<Vec<Value>, RemoteError>,
    ) -> Result<Answer, RemoteError> {
        let (exports, method) = (&self.shared.exports, found.method());
        let place = self.take_place()?;
        let principal = match exports.guard.is_active() {
            true => Box::pin(exports.guard.admit(caller, self.shared.allows_anonymous)).await?,
            false => None,
        };
        Guard::authorise(principal.as_ref(), &found.export.roles)?;
        Guard::authorise(principal.as_ref(), method.roles)?;
        let context = Details {
            principal,
            peer: caller.peer,
            // Were its own calls to inherit the deadline, it could not complete.
            deadline: deadline.filter(|_| !method.runs_to_completion),
            trace: caller.trace.take(),
            received: std::mem::take(&mut caller.metadata),
            ..Details::default()
        }
        .into_context();
        let (arguments, session) = (read(method)?, caller.session.take());
        if method.runs_to_completion {
            return Box::pin(found.clone().detach(
                exports.clone(),
                session,
                found.call(arguments, context),
                place,
            ))
            .await;
        }
        if session.is_some() || !exports.interceptors.is_empty() {
            return Box::pin(found.intercept(exports, session, found.call(arguments, context)))
                .await;
        }
        let has_run = AtomicBool::new(false);
        let handling = found.handle(arguments, &has_run);
        context
            .scope(exports.application.request_scope(handling))
            .await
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

fn not_found(what: String, near: Option<&str>) -> RemoteError {
    let hint = near
        .map(|near| format!("; did you mean `{near}`?"))
        .unwrap_or_default();
    RemoteError::new(ErrorKind::NotFound, what + &hint)
}

fn too_late(export: &ExportDetails, method: &Method) -> RemoteError {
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

//! Runs a call that has been admitted: its scopes, its interceptors, and its handler.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Either};
use tokio_util::task::task_tracker::TaskTrackerToken;
use tracing::Instrument;
use wirebean_container::Session;
use wirebean_container::wording::panic_text;

use super::Exports;
use crate::call::End;
use crate::export::ExportedMethod;
use crate::invocation::{Invocation, Taken};
use crate::{Answer, Call, CallContext, ErrorKind, Next, RemoteError, Side, Value};

impl ExportedMethod {
    pub(super) fn call(&self, arguments: Vec<Value>, context: CallContext) -> Call {
        Call {
            service: self.export.name.clone(),
            method: self.method(),
            arguments,
            context,
            credentials: None,
        }
    }

    pub(super) fn handle<'a>(
        &'a self,
        arguments: Vec<Value>,
        has_run: &'a AtomicBool,
    ) -> BoxFuture<'a, Result<Answer, RemoteError>> {
        let invocation = Invocation {
            position: self.position,
            arguments: Taken::new(arguments),
            method: self.method(),
        };
        self.export.handler.handle(invocation, has_run)
    }

    /// Runs the call in a task of its own, which outlasts its caller.
    pub(super) async fn detach(
        self,
        exports: Arc<Exports>,
        session: Option<Session>,
        call: Call,
        place: TaskTrackerToken,
    ) -> Result<Answer, RemoteError> {
        let detached = async move {
            let _place = place;
            let running = Box::pin(contained(
                "the handler",
                self.intercept(&exports, session, call),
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

    pub(super) async fn intercept(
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
        let intercepted = next.run(call);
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

pub(super) fn in_scopes<Work: Future>(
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
    found: &'a ExportedMethod,
    /// Read after the future that sets it has finished, which orders the two.
    has_run: AtomicBool,
}

impl End for Handling<'_> {
    fn finish(&self, call: Call) -> BoxFuture<'_, Result<Answer, RemoteError>> {
        // An interceptor may have added metadata.
        let Call {
            context, arguments, ..
        } = call;
        context
            .scope(async { self.found.handle(arguments, &self.has_run).await })
            .boxed()
    }
}

/// A panic ends one call. Its text is logged, and never sent.
pub(super) fn contained<T>(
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

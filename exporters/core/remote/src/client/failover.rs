//! Sends a call to one of a proxy's servers, and retries it where that is safe and does not
//! overload the servers.

use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use futures_util::future::select_ok;
use tower::retry::budget::{Budget, TpsBudget};

use super::pool::{Pool, PoolMember};
use crate::{Answer, Call, Credentials, ErrorKind, Method, RemoteError};

/// How long a call counts towards the retry budget. The budget limits the retries that may add to a
/// server's load.
const BUDGET_PERIOD: Duration = Duration::from_secs(10);
/// The retries that the budget allows however few calls there were.
const MIN_RETRIES_PER_SECOND: u32 = 10;
/// The further retries that the budget allows, as a share of the recent calls.
const RETRY_SHARE: f32 = 0.2;

pub(super) struct Failover {
    pool: Arc<Pool>,
    may_have_several_servers: bool,
    budget: TpsBudget,
}

impl Failover {
    pub(super) fn new(pool: Arc<Pool>) -> Self {
        let budget = TpsBudget::new(BUDGET_PERIOD, MIN_RETRIES_PER_SECOND, RETRY_SHARE);
        Self {
            may_have_several_servers: pool.plan.may_have_several_servers(),
            pool,
            budget,
        }
    }

    /// Sends `call`, and retries it until it gets an answer or may not be retried again.
    pub(super) async fn send(&self, call: &mut Call) -> Result<Answer, RemoteError> {
        let interceptor_credentials = call.credentials.take();
        if self.may_have_several_servers || call.method.idempotent {
            self.budget.deposit();
        }

        let mut tried = Vec::new();
        let mut retries_left = self.pool.plan.settings.retries;
        let mut earlier_error = None;
        let mut next = self.pool.choose(call.method, &[]);
        loop {
            let member = match next {
                Some(member) => member,
                None => Box::pin(self.wait_for_server(call))
                    .await
                    .map_err(|error| error_to_report(earlier_error.take(), error))?,
            };
            self.address_call(call, &member, interceptor_credentials.as_ref());
            let error = match member.route.call(call, self.may_have_several_servers).await {
                Ok(answer) => return Ok(answer),
                Err(error) => error,
            };
            if !is_safe_to_retry(error.kind(), call.method) {
                return Err(error);
            }

            tried.push(member);
            next = self.pool.choose(call.method, &tried);
            let may_retry = self.try_spend_retry(error.kind(), next.is_some(), &mut retries_left);
            let error = error_to_report(earlier_error, error);
            if !may_retry {
                return Err(error);
            }
            earlier_error = Some(error);
        }
    }

    /// Sets the credentials and the service name with which `call` is sent to `member`.
    ///
    /// An interceptor's credentials come first, then those of the proxy's table, and then those in
    /// the URL.
    fn address_call(
        &self,
        call: &mut Call,
        member: &PoolMember,
        interceptor_credentials: Option<&Credentials>,
    ) {
        let plan = &self.pool.plan;
        let destination = &member.destination;
        call.credentials = interceptor_credentials
            .or(plan.credentials.as_ref())
            .or(destination.credentials.as_ref())
            .cloned();
        if self.may_have_several_servers {
            call.service = destination.name.as_ref().unwrap_or(&plan.name).clone();
        }
    }

    /// Returns whether a call that is safe to retry may be sent again, and charges the retry to
    /// `retries_left` and to the budget where they apply.
    fn try_spend_retry(
        &self,
        failure: ErrorKind,
        has_untried_server: bool,
        retries_left: &mut u8,
    ) -> bool {
        if *retries_left == 0 {
            return false;
        }
        match failure {
            // This retry is free. The attempt put no load on any server, and the number of untried
            // servers bounds such retries.
            ErrorKind::Unavailable if has_untried_server => true,
            // Asking the same server again would only add to its load.
            ErrorKind::Overloaded if !has_untried_server => false,
            _ => {
                *retries_left -= 1;
                failure == ErrorKind::Unavailable || self.budget.withdraw()
            }
        }
    }

    /// Waits for a server that can take `call`, when the pool has no untried server that is up.
    ///
    /// This waits for the next probe of each server that supports the method. If no server is known
    /// yet, it first waits for the registries' first listings.
    async fn wait_for_server(&self, call: &Call) -> Result<Arc<PoolMember>, RemoteError> {
        let deadline = call.context.deadline().unwrap_or_else(Instant::now);
        loop {
            let pool_changed = self.pool.changed.notified();
            let is_awaiting_first_listing = self.pool.is_awaiting_first_listing();
            let members = self.pool.members();
            if members.is_empty() {
                if !is_awaiting_first_listing {
                    return Err(self.no_server_error(None));
                }
                pool_changed.await;
                continue;
            }

            let is_supported =
                |member: &&Arc<PoolMember>| member.unsupported_error(call.method).is_none();
            if let Some(error) = members[0].unsupported_error(call.method)
                && !members.iter().any(|member| is_supported(&member))
            {
                return Err(error.clone());
            }

            let recoveries = members.iter().filter(is_supported).map(|member| {
                async move {
                    member.route.wait_for_recovery(deadline).await?;
                    Ok(member.clone())
                }
                .boxed()
            });
            tokio::select! {
                recovered = select_ok(recoveries) => return match recovered {
                    Ok((member, _)) => Ok(member),
                    Err(error) => Err(self.no_server_error(Some(error))),
                },
                () = pool_changed => {}
            }
        }
    }

    /// Waits for every registry's first listing, and then succeeds as soon as any server answers.
    pub(super) async fn connect(&self) -> Result<(), RemoteError> {
        loop {
            let pool_changed = self.pool.changed.notified();
            if !self.pool.is_awaiting_first_listing() {
                break;
            }
            pool_changed.await;
        }

        let members = self.pool.members();
        if members.is_empty() {
            return Err(self.no_server_error(None));
        }
        let attempts = members
            .iter()
            .map(|member| member.route.transport.connect());
        match select_ok(attempts).await {
            Ok(_) => Ok(()),
            Err(error) => Err(self.no_server_error(Some(error))),
        }
    }

    /// Returns the error for a call that finds no server, with what each registry has reported.
    ///
    /// `server_error` is the failure of one of the proxy's servers, if the proxy has any.
    fn no_server_error(&self, server_error: Option<RemoteError>) -> RemoteError {
        let mut reasons = self.pool.registry_problems();
        let mut kind = ErrorKind::Unavailable;
        if let Some(error) = server_error {
            reasons.push(error.message().to_owned());
            kind = error.kind();
        }
        RemoteError::new(kind, reasons.join("; "))
    }
}

/// Returns whether a call may be sent again after `failure`: either it never ran, or its connection
/// broke and its method is idempotent.
fn is_safe_to_retry(failure: ErrorKind, method: &Method) -> bool {
    failure.never_ran() || (failure == ErrorKind::ConnectionLost && method.idempotent)
}

/// Chooses which of two attempts' errors the caller gets.
///
/// That is normally the later error. But if the earlier attempt may have run, its error is kept,
/// because the call as a whole must not claim that it never ran.
fn error_to_report(earlier: Option<RemoteError>, later: RemoteError) -> RemoteError {
    match earlier {
        Some(earlier) if !earlier.kind().never_ran() => earlier,
        _ => later,
    }
}

//! Sends one call to as many endpoints as it is safe and wise to.

use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use futures_util::future::select_ok;
use tower::retry::budget::{Budget, TpsBudget};

use super::pool::{Pool, Target};
use crate::{Answer, Call, ErrorKind, RemoteError};

/// Retries that may add to a server's load are held to a share of the recent calls, and a few more.
const BUDGET_TIME: Duration = Duration::from_secs(10);
const RETRIES_A_SECOND: u32 = 10;
const RETRY_SHARE: f32 = 0.2;

pub(super) struct Failover {
    pool: Arc<Pool>,
    has_choice: bool,
    budget: TpsBudget,
}

impl Failover {
    pub(super) fn new(pool: Arc<Pool>) -> Self {
        let budget = TpsBudget::new(BUDGET_TIME, RETRIES_A_SECOND, RETRY_SHARE);
        Self {
            has_choice: pool.plan.has_choice(),
            pool,
            budget,
        }
    }

    pub(super) async fn send(&self, call: &mut Call) -> Result<Answer, RemoteError> {
        let (plan, given_credentials) = (&self.pool.plan, call.credentials.take());
        if self.has_choice || call.method.idempotent {
            self.budget.deposit();
        }
        let (mut tried, mut retries_left, mut failure) = (Vec::new(), plan.settings.retries, None);
        let mut next = self.pool.choose(call.method, &[]);
        loop {
            let target = match next {
                Some(target) => target,
                None => Box::pin(self.wait_for_any(call))
                    .await
                    .map_err(|error| graver(failure.take(), error))?,
            };
            let credentials = given_credentials.as_ref().or(plan.credentials.as_ref());
            call.credentials = credentials
                .or(target.destination.credentials.as_ref())
                .cloned();
            if self.has_choice {
                call.service = target
                    .destination
                    .name
                    .as_ref()
                    .unwrap_or(&plan.name)
                    .clone();
            }
            let error = match target.route.call(call, self.has_choice).await {
                Ok(answer) => return Ok(answer),
                Err(error) => error,
            };
            let is_safe = error.kind().never_ran()
                || (error.kind() == ErrorKind::ConnectionLost && call.method.idempotent);
            if !is_safe {
                return Err(error);
            }
            tried.push(target);
            next = self.pool.choose(call.method, &tried);
            let may_retry = self.may_retry(error.kind(), next.is_some(), &mut retries_left);
            let error = graver(failure, error);
            if !may_retry {
                return Err(error);
            }
            failure = Some(error);
        }
    }

    fn may_retry(&self, failure: ErrorKind, has_untried: bool, retries_left: &mut u8) -> bool {
        match (failure, retries_left.checked_sub(1)) {
            (_, None) => false,
            // It has cost no server anything, and each endpoint can fail like this only once.
            (ErrorKind::Unavailable, _) if has_untried => true,
            // Asking the same server again would only add to its load.
            (ErrorKind::Overloaded, _) if !has_untried => false,
            (_, Some(fewer)) => {
                *retries_left = fewer;
                failure == ErrorKind::Unavailable || self.budget.withdraw()
            }
        }
    }

    /// When no endpoint that can carry the call is up: waits for the next probe of each, or for a
    /// registry's first answer.
    async fn wait_for_any(&self, call: &Call) -> Result<Arc<Target>, RemoteError> {
        let deadline = call.context.deadline().unwrap_or_else(Instant::now);
        loop {
            let changed = self.pool.changed.notified();
            let (is_awaiting_news, targets) = (self.pool.is_awaiting_news(), self.pool.targets());
            if targets.is_empty() {
                match is_awaiting_news {
                    true => changed.await,
                    false => return Err(self.no_server(None)),
                }
                continue;
            }
            let refusals = targets.iter().map(|target| target.refusal(call.method));
            if let Some(refusals) = refusals.collect::<Option<Vec<_>>>() {
                return Err(refusals[0].clone());
            }
            let carriers = targets
                .iter()
                .filter(|target| target.refusal(call.method).is_none());
            let recoveries = carriers.map(|target| {
                async move {
                    target
                        .route
                        .recover(deadline)
                        .await
                        .map(|()| target.clone())
                }
                .boxed()
            });
            tokio::select! {
                recovered = select_ok(recoveries) => return recovered.map(|(target, _)| target).map_err(|error| self.no_server(Some(error))),
                () = changed => {}
            }
        }
    }

    /// Succeeds once any endpoint answers.
    pub(super) async fn connect(&self) -> Result<(), RemoteError> {
        loop {
            let changed = self.pool.changed.notified();
            if !self.pool.is_awaiting_news() {
                break;
            }
            changed.await;
        }
        let targets = self.pool.targets();
        if targets.is_empty() {
            return Err(self.no_server(None));
        }
        let connected = select_ok(
            targets
                .iter()
                .map(|target| target.route.transport.connect()),
        )
        .await;
        connected
            .map(drop)
            .map_err(|error| self.no_server(Some(error)))
    }

    /// `last` is the failure of one of its endpoints, if it has any.
    fn no_server(&self, last: Option<RemoteError>) -> RemoteError {
        let mut reasons = self.pool.troubles();
        reasons.extend(last.as_ref().map(|error| error.message().to_owned()));
        RemoteError::new(
            last.map_or(ErrorKind::Unavailable, |error| error.kind()),
            reasons.join("; "),
        )
    }
}

/// Once an attempt may have run, the call as a whole must not claim that it never did.
fn graver(earlier: Option<RemoteError>, later: RemoteError) -> RemoteError {
    earlier
        .filter(|earlier| !earlier.kind().never_ran())
        .unwrap_or(later)
}

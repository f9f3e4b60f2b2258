//! The seam for health checks, and the report that is made of them.

use std::collections::BTreeMap;
use std::panic::AssertUnwindSafe;
use std::time::Duration;

use async_trait::async_trait;
use futures_util::FutureExt;
use futures_util::future::join_all;
use serde::Serialize;
use serde_json::{Map, Value, json};
use wirebean_container::wording::with_causes;
use wirebean_container::{Application, BoxError, Provider};

/// A component that says whether some part of the application works.
///
/// Declare one with `provides(dyn HealthCheck)`. It shows in `/health` under the component's name.
#[async_trait]
pub trait HealthCheck: Send + Sync + 'static {
    /// An error, a panic, or no answer within `management.read_timeout` counts as down.
    async fn check(&self) -> Result<Health, BoxError>;

    /// Whether `/health/ready` fails while this is down. It is off by default, because a database
    /// that all instances share would otherwise take them all out of service at once.
    fn affects_readiness(&self) -> bool {
        false
    }
}

/// The outcome of a [`HealthCheck`].
#[derive(Debug, Clone)]
pub struct Health {
    problem: Option<String>,
    details: Map<String, Value>,
}

impl Health {
    /// All is well.
    pub fn up() -> Self {
        Self {
            problem: None,
            details: Map::new(),
        }
    }

    /// It does not work, for this reason.
    pub fn down(reason: impl Into<String>) -> Self {
        Self {
            problem: Some(reason.into()),
            ..Self::up()
        }
    }

    /// Adds something for the operator to see.
    #[must_use]
    pub fn with_detail(mut self, name: &str, value: impl Serialize) -> Self {
        self.details.insert(
            name.to_owned(),
            serde_json::to_value(value).unwrap_or_default(),
        );
        self
    }
}

pub(crate) fn status(is_up: bool) -> &'static str {
    if is_up { "UP" } else { "DOWN" }
}

pub(crate) struct Checks {
    pub(crate) all: BTreeMap<String, Provider<dyn HealthCheck>>,
    pub(crate) application: Application,
    pub(crate) timeout: Duration,
}

impl Checks {
    /// Whether all is well, and the body of `/health`.
    pub(crate) async fn report(&self) -> (bool, Value) {
        let outcomes = join_all(self.all.values().map(|check| self.run(check, false))).await;
        let is_ready = self.application.is_ready();
        let is_up = is_ready && outcomes.iter().all(|health| health.problem.is_none());
        let config = self.application.graph().config();
        let entry = |(name, health): (&String, Health)| {
            let mut entry =
                json!({ "status": status(health.problem.is_none()), "details": health.details });
            if let Some(problem) = health.problem {
                entry["error"] = problem.into();
            }
            mask_texts(&mut entry, config);
            (name.clone(), entry)
        };
        let checks: Map<_, _> = self.all.keys().zip(outcomes).map(entry).collect();
        (
            is_up,
            json!({ "status": status(is_up), "ready": is_ready, "checks": checks }),
        )
    }

    pub(crate) async fn is_ready(&self) -> bool {
        let checks = self.all.values().map(|check| self.run(check, true));
        self.application.is_ready()
            && join_all(checks)
                .await
                .iter()
                .all(|health| health.problem.is_none())
    }

    async fn run(&self, check: &Provider<dyn HealthCheck>, is_for_readiness: bool) -> Health {
        let running = self.application.request_scope(async {
            let check = check.get().await?;
            if is_for_readiness && !check.affects_readiness() {
                Ok(Health::up())
            } else {
                check.check().await
            }
        });
        match tokio::time::timeout(self.timeout, AssertUnwindSafe(running).catch_unwind()).await {
            Ok(Ok(Ok(health))) => health,
            Ok(Ok(Err(error))) => Health::down(with_causes(error.as_ref())),
            Ok(Err(_)) => Health::down("the check panicked"),
            Err(_) => Health::down(format!(
                "no answer within {} (`management.read_timeout`)",
                humantime::format_duration(self.timeout)
            )),
        }
    }
}

/// Takes the configuration's secrets out of every string in `value`.
pub(crate) fn mask_texts(value: &mut Value, config: &wirebean_container::Config) {
    match value {
        Value::String(text) => *text = config.mask(text),
        Value::Array(items) => items.iter_mut().for_each(|item| mask_texts(item, config)),
        Value::Object(members) => members
            .values_mut()
            .for_each(|member| mask_texts(member, config)),
        Value::Null | Value::Bool(_) | Value::Number(_) => {}
    }
}

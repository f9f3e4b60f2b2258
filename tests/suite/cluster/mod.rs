//! Real processes of the example `cluster`, a real etcd, and a client in this process.

mod balancing;
mod etcd;
mod outages;
mod registry;
mod restarts;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use serde_json::Value;
use tokio::task::JoinSet;
use wirebean::management::BeanServer;
use wirebean::prelude::*;

use crate::support::process::{Process, example};
use crate::support::{Journal, PATIENCE, bare, until};

#[service]
trait Orders {
    #[idempotent]
    async fn server(&self) -> Result<u32, RemoteError>;
    async fn place(&self, number: u64) -> Result<u32, RemoteError>;
}

/// It has been announced, unless etcd is away.
async fn server(etcd: &str, settings: &[&str]) -> Process {
    let mut command = example("cluster");
    command
        .args(["--config", "examples/cluster/server.toml"])
        .env("ETCD", etcd);
    let mut process =
        Process::start(command.args(settings.iter().flat_map(|setting| ["--set", setting])));
    process.says("announced at").await;
    process
}

struct Client {
    app: Container,
    orders: Arc<dyn Orders>,
}

impl Client {
    async fn of(url: &str, toml: &str) -> Self {
        let builder = bare()
            .config_str(&format!("[remote.clients.Orders]\n{toml}"))
            .set("remote.clients.Orders.url", url);
        let app = builder.start().await.unwrap();
        Self {
            orders: app.get().unwrap(),
            app,
        }
    }

    /// The state of each registry and server, as an operator sees it.
    async fn states(&self) -> BTreeMap<String, String> {
        let beans = self.app.get::<BeanServer>().unwrap();
        let endpoints: Vec<Value> = beans
            .get("wirebean:type=Proxy,name=Orders", "Endpoints")
            .await
            .unwrap();
        let text = |value: &Value| value.as_str().unwrap().to_owned();
        endpoints
            .iter()
            .map(|endpoint| (text(&endpoint["url"]), text(&endpoint["state"])))
            .collect()
    }

    /// Waits until the states, sorted, are these.
    async fn sees(&self, expected: &str) {
        let deadline = tokio::time::Instant::now() + PATIENCE;
        loop {
            let mut states = Vec::from_iter(self.states().await.into_values());
            states.sort();
            if states.join(" ") == expected {
                return;
            }
            assert!(
                tokio::time::Instant::now() < deadline,
                "expected {expected}: {:?}",
                self.states().await
            );
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    }
}

/// Eight callers that never pause; every other one places orders, if that is wanted.
struct Load {
    /// The ids of the servers that have answered.
    answers: Arc<Journal>,
    failures: Arc<Journal>,
    _callers: JoinSet<()>,
}

impl Load {
    fn on(client: &Client, places_orders: bool) -> Self {
        let (answers, failures, numbers) =
            (Journal::new(), Journal::new(), Arc::new(AtomicU64::new(0)));
        let callers = (0..8).map(|caller| {
            let (orders, answers, failures, numbers) = (
                client.orders.clone(),
                answers.clone(),
                failures.clone(),
                numbers.clone(),
            );
            async move {
                loop {
                    let (method, outcome) = match places_orders && caller % 2 == 0 {
                        true => ("place", orders.place(numbers.fetch_add(1, SeqCst)).await),
                        false => ("server", orders.server().await),
                    };
                    match outcome {
                        Ok(id) => answers.note(id.to_string()),
                        Err(error) => failures.note(format!("{method}: {error}")),
                    }
                    tokio::task::yield_now().await;
                }
            }
        });
        Self {
            _callers: callers.collect(),
            answers,
            failures,
        }
    }

    /// Waits for `server` to answer a good many more calls.
    async fn reaches(&self, server: &Process) {
        let id = server.id().to_string();
        let before = self.answers.count(&id);
        until("it answers", || self.answers.count(&id) >= before + 20).await;
    }

    #[track_caller]
    fn has_had_no_failure(&self) {
        assert_eq!(self.failures.events().first(), None);
    }
}

//! Discovery and failover. The servers are processes of the example `cluster`, the registry is a
//! real etcd, and the client runs in the test's process.

mod balancing;
mod etcd;
mod outages;
mod registry;
mod restarts;
mod retries;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use serde_json::Value;
use tokio::task::JoinSet;
use wirebean::management::BeanServer;
use wirebean::prelude::*;

use crate::support::process::{Process, example};
use crate::support::{Journal, TEST_TIMEOUT, empty_builder, wait_until};

#[service]
trait Orders {
    #[idempotent]
    async fn server(&self) -> Result<u32, RemoteError>;
    async fn place(&self, number: u64) -> Result<u32, RemoteError>;
}

/// Starts a server process, and waits until it has announced itself. If etcd is down, the
/// announcement is still pending.
async fn start_server(etcd: &str, settings: &[&str]) -> Process {
    let mut command = example("cluster");
    command
        .args(["--config", "examples/cluster/server.toml"])
        .env("ETCD", etcd);
    for setting in settings {
        command.args(["--set", setting]);
    }

    let mut process = Process::start(&mut command);
    process.wait_for_line("announced at").await;
    process
}

struct Client {
    app: Container,
    orders: Arc<dyn Orders>,
}

impl Client {
    async fn start(url: &str, toml: &str) -> Self {
        let builder = empty_builder()
            .config_str(&format!("[remote.clients.Orders]\n{toml}"))
            .set("remote.clients.Orders.url", url);
        let app = builder.start().await.unwrap();
        Self {
            orders: app.get().unwrap(),
            app,
        }
    }

    /// Returns the state of each registry and server by URL, as the proxy's management bean shows
    /// it.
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

    /// Waits until the states, sorted and joined by spaces, equal `expected`.
    async fn wait_for_states(&self, expected: &str) {
        let deadline = tokio::time::Instant::now() + TEST_TIMEOUT;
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

/// Eight tasks that call the service without a pause.
struct Load {
    /// The ids of the servers that have answered.
    answers: Arc<Journal>,
    failures: Arc<Journal>,
    _callers: JoinSet<()>,
}

impl Load {
    /// Starts the tasks. If `places_orders`, half of them call `place`, which is not idempotent.
    fn start(client: &Client, places_orders: bool) -> Self {
        let answers = Journal::new();
        let failures = Journal::new();
        let next_order = Arc::new(AtomicU64::new(0));

        let mut callers = JoinSet::new();
        for caller in 0..8 {
            let orders = client.orders.clone();
            let answers = answers.clone();
            let failures = failures.clone();
            let next_order = next_order.clone();
            callers.spawn(async move {
                loop {
                    let (method, outcome) = if places_orders && caller % 2 == 0 {
                        ("place", orders.place(next_order.fetch_add(1, SeqCst)).await)
                    } else {
                        ("server", orders.server().await)
                    };
                    match outcome {
                        Ok(id) => answers.record(id.to_string()),
                        Err(error) => failures.record(format!("{method}: {error}")),
                    }
                    tokio::task::yield_now().await;
                }
            });
        }
        Self {
            answers,
            failures,
            _callers: callers,
        }
    }

    /// Waits until `server` has answered 20 more calls.
    async fn wait_for_answers_from(&self, server: &Process) {
        let id = server.id().to_string();
        let before = self.answers.count(&id);
        wait_until("the server answers", || {
            self.answers.count(&id) >= before + 20
        })
        .await;
    }

    #[track_caller]
    fn assert_no_failures(&self) {
        assert_eq!(self.failures.events().first(), None);
    }
}

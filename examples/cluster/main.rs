//! Any number of servers, and a client that finds them through etcd.
//!
//! Run each command in a terminal of its own, and run the server's command several times. Then
//! start and stop servers, and watch the client spread its calls over those that are up.
//!
//! ```text
//! etcd --data-dir "$(mktemp -d)"
//! cargo run --features etcd --example cluster -- --config examples/cluster/server.toml
//! cargo run --features etcd --example cluster -- --config examples/cluster/client.toml
//! ```

use std::collections::BTreeMap;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use wirebean::Tasks;
use wirebean::prelude::*;

#[service]
trait Orders {
    /// Returns the id of the server's process.
    ///
    /// The method is idempotent, so the proxy retries the call if a server crashes during it.
    #[idempotent]
    async fn server(&self) -> Result<u32, RemoteError>;

    /// Places an order, and returns the id of the server's process.
    ///
    /// The method is not idempotent, so the proxy never retries a call that may have run.
    async fn place(&self, number: u64) -> Result<u32, RemoteError>;
}

#[derive(Component)]
#[component(when = "role=server")]
struct OrderDesk {
    /// How long each call takes, to simulate real work.
    #[value("${orders.work:5ms}")]
    work_time: Duration,
}

#[remote]
impl Orders for OrderDesk {
    async fn server(&self) -> Result<u32, RemoteError> {
        tokio::time::sleep(self.work_time).await;
        Ok(std::process::id())
    }

    async fn place(&self, number: u64) -> Result<u32, RemoteError> {
        println!("taking order {number}");
        self.server().await
    }
}

/// Calls the servers continuously, and prints about once a second which of them have answered.
#[derive(Component)]
#[component(when = "role=client")]
struct Customer {
    orders: Arc<dyn Orders>,
    tasks: Tasks,
}

/// Makes 20 calls, and counts how often each server answered and how often each error occurred.
async fn count_answers(orders: &dyn Orders) -> BTreeMap<String, u32> {
    let mut counts = BTreeMap::new();
    for _ in 0..20 {
        let outcome = match orders.server().await {
            Ok(id) => format!("process {id}"),
            Err(error) => error.to_string(),
        };
        *counts.entry(outcome).or_default() += 1;
        tokio::time::sleep(Duration::from_millis(45)).await;
    }
    counts
}

impl Lifecycle for Customer {
    async fn start(&self) -> Result<(), BoxError> {
        let orders = self.orders.clone();
        self.tasks.spawn("call", |shutdown| async move {
            for number in 1.. {
                tokio::select! {
                    counts = count_answers(&*orders) => println!("answers: {counts:?}"),
                    () = shutdown.requested() => break,
                }
                if let Err(error) = orders.place(number).await {
                    println!("order {number} failed: {error}");
                }
            }
            Ok(())
        });
        Ok(())
    }
}

#[tokio::main]
async fn main() -> ExitCode {
    wirebean::run().await
}

//! Any number of servers, and a client that finds them in etcd. Start and stop servers as it runs.
//!
//! ```text
//! etcd --data-dir "$(mktemp -d)"
//! cargo run --features etcd --example cluster -- --config examples/cluster/server.toml   # several times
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
    /// The id of the process that answers. Asking twice does no harm, so it survives a crash.
    #[idempotent]
    async fn server(&self) -> Result<u32, RemoteError>;
    /// Takes an order, and answers likewise. It is never sent twice if it may have run.
    async fn place(&self, number: u64) -> Result<u32, RemoteError>;
}

#[derive(Component)]
#[component(when = "role=server")]
struct OrderDesk {
    #[value("${orders.work:5ms}")]
    work: Duration,
}

#[remote]
impl Orders for OrderDesk {
    async fn server(&self) -> Result<u32, RemoteError> {
        tokio::time::sleep(self.work).await;
        Ok(std::process::id())
    }

    async fn place(&self, number: u64) -> Result<u32, RemoteError> {
        println!("taking order {number}");
        self.server().await
    }
}

/// Calls all the time, and tells each second who has answered.
#[derive(Component)]
#[component(when = "role=client")]
struct Customer {
    orders: Arc<dyn Orders>,
    tasks: Tasks,
}

async fn count_answers(orders: &dyn Orders) -> BTreeMap<String, u32> {
    let mut counts = BTreeMap::new();
    for _ in 0..20 {
        let answer = orders.server().await;
        let source = answer.map_or_else(|error| error.to_string(), |id| format!("process {id}"));
        *counts.entry(source).or_default() += 1;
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

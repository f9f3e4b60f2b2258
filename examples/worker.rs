//! A background worker that finishes its job before the application stops.
//!
//! ```text
//! cargo run --example worker                         # until Ctrl-C
//! cargo run --example worker -- --set worker.jobs=3  # stops by itself
//! ```

use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use serde::Deserialize;
use wirebean::prelude::*;
use wirebean::{Application, Shutdown, Tasks};

#[derive(Component)]
struct Ledger {
    #[init]
    entries: AtomicU32,
}

impl Lifecycle for Ledger {
    // The worker holds the ledger, so its task has ended by now.
    async fn stop(&self) -> Result<(), BoxError> {
        println!(
            "the ledger closes with {} entries",
            self.entries.load(Relaxed)
        );
        Ok(())
    }
}

#[derive(Deserialize)]
struct Settings {
    every: Option<Duration>,
    jobs: Option<u32>,
}

#[derive(Component)]
struct Worker {
    ledger: Arc<Ledger>,
    application: Application,
    tasks: Tasks,
    /// How the task gets at its own component.
    this: Provider<Worker>,
    #[config("worker")]
    settings: Settings,
}

impl Lifecycle for Worker {
    async fn start(&self) -> Result<(), BoxError> {
        let this = self.this.clone();
        self.tasks.spawn("bookkeeping", |shutdown| async move {
            this.get().await?.work(shutdown).await
        });
        Ok(())
    }
}

impl Worker {
    /// An error from here would stop the application, with exit code 1.
    async fn work(&self, shutdown: Shutdown) -> Result<(), BoxError> {
        let every = self.settings.every.unwrap_or(Duration::from_millis(500));
        for job in 1..=self.settings.jobs.unwrap_or(u32::MAX) {
            tokio::select! {
                () = shutdown.requested() => return Ok(()),
                () = tokio::time::sleep(every) => {}
            }
            self.ledger.entries.fetch_add(1, Relaxed);
            println!("job {job} is done");
        }
        self.application.request_shutdown();
        Ok(())
    }
}

#[tokio::main]
async fn main() -> ExitCode {
    wirebean::run().await
}

//! A background worker. At shutdown, its task ends before the components that it uses are stopped.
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

/// Counts the jobs that are done.
#[derive(Component)]
struct Ledger {
    #[init]
    entries: AtomicU32,
}

impl Lifecycle for Ledger {
    // The worker depends on the ledger, so the worker's task has ended before this method runs.
    async fn stop(&self) -> Result<(), BoxError> {
        let entries = self.entries.load(Relaxed);
        println!("the ledger closes with {entries} entries");
        Ok(())
    }
}

/// The table `worker` of the configuration.
#[derive(Deserialize)]
struct Settings {
    /// The pause before each job.
    every: Option<Duration>,
    /// The number of jobs after which the application stops by itself.
    jobs: Option<u32>,
}

#[derive(Component)]
struct Worker {
    ledger: Arc<Ledger>,
    application: Application,
    tasks: Tasks,
    /// Gives the task an `Arc` of this component, since `start` has only `&self`.
    this: Provider<Worker>,
    #[config("worker")]
    settings: Settings,
}

impl Lifecycle for Worker {
    async fn start(&self) -> Result<(), BoxError> {
        let this = self.this.clone();
        self.tasks.spawn("bookkeeping", |shutdown| async move {
            let worker = this.get().await?;
            worker.work(shutdown).await
        });
        Ok(())
    }
}

impl Worker {
    /// Runs jobs until all are done or the application shuts down. If this method returned an
    /// error, the application would stop with exit code 1.
    async fn work(&self, shutdown: Shutdown) -> Result<(), BoxError> {
        let pause = self.settings.every.unwrap_or(Duration::from_millis(500));
        let job_count = self.settings.jobs.unwrap_or(u32::MAX);

        for job in 1..=job_count {
            tokio::select! {
                () = shutdown.requested() => return Ok(()),
                () = tokio::time::sleep(pause) => {}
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

//! Measures how long Jolokia's `list` and a scrape of `/metrics` take with 1,000 beans.

use std::sync::Arc;
use std::time::Instant;

use wirebean::management::{BeanServer, local_addr};
use wirebean::prelude::*;

use crate::{Outcome, http};

const BEANS: usize = 1000;
const ROUNDS: usize = 51;

struct Cache(u64);

// The doc comments of this block are part of the responses, so changing them changes the figures.
/// A cache.
#[managed]
impl Cache {
    /// Lookups that were answered.
    #[attribute(counter)]
    fn hits(&self) -> u64 {
        self.0
    }

    /// Entries that it holds.
    #[attribute]
    fn size(&self) -> u64 {
        self.0
    }

    /// The share of lookups that were answered.
    #[attribute]
    fn ratio(&self) -> f64 {
        0.5
    }

    /// Tells how many entries are older.
    #[operation]
    fn older_than(&self, secs: u64) -> u64 {
        self.0.saturating_sub(secs)
    }
}

/// Times `GET path`, and prints the result. The response has to contain `marker` once for each
/// bean.
async fn measure(address: &str, path: &str, marker: &str) -> Outcome {
    let mut times = Vec::new();
    for _ in 0..ROUNDS {
        let began = Instant::now();
        let response = http::send(address, &format!("GET {path}"), "text/plain", &[]).await?;
        times.push(began.elapsed());
        assert_eq!(response.matches(marker).count(), BEANS);
    }

    times.sort();
    println!(
        "{path}: median {:.1?}, from {:.1?} to {:.1?}",
        times[ROUNDS / 2],
        times[0],
        times[ROUNDS - 1]
    );
    Ok(())
}

#[tokio::main]
pub async fn run() -> Outcome {
    let app = Container::builder()
        .set("management.listen.http", "127.0.0.1:0")
        .start()
        .await?;
    let server = app.get::<BeanServer>()?;
    let address = local_addr(&app, "http")
        .ok_or("the server has no `http` listener")?
        .to_string();
    for number in 0..BEANS {
        let name = format!("bench:type=Cache,name=c{number}");
        server.register(&name, Arc::new(Cache(number as u64)))?;
    }

    measure(&address, "/jolokia/list", "\"olderThan\"").await?;
    measure(&address, "/metrics", "bench_cache_ratio{").await?;
    Ok(app.shutdown().await?)
}

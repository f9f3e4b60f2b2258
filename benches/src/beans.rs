//! How long a list and a scrape of 1,000 beans take, over loopback.

use std::sync::Arc;
use std::time::Instant;

use wirebean::management::{BeanServer, local_addr};
use wirebean::prelude::*;

const BEANS: usize = 1000;
const ROUNDS: usize = 51;

struct Cache(u64);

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

#[tokio::main]
pub async fn run() -> Result<(), BoxError> {
    let app = Container::builder()
        .set("management.listen.http", "127.0.0.1:0")
        .start()
        .await?;
    let (server, address) = (
        app.get::<BeanServer>()?,
        local_addr(&app, "http").ok_or("nothing listens")?,
    );
    for number in 0..BEANS {
        server.register(
            &format!("bench:type=Cache,name=c{number}"),
            Arc::new(Cache(number as u64)),
        )?;
    }
    for (path, once_for_each_bean) in [
        ("/jolokia/list", "\"olderThan\""),
        ("/metrics", "bench_cache_ratio{"),
    ] {
        let mut times = Vec::new();
        for _ in 0..ROUNDS {
            let began = Instant::now();
            let response = crate::http::send(
                &address.to_string(),
                &format!("GET {path}"),
                "text/plain",
                &[],
            )
            .await?;
            times.push(began.elapsed());
            assert_eq!(response.matches(once_for_each_bean).count(), BEANS);
        }
        times.sort();
        println!(
            "{path}: median {:.1?}, from {:.1?} to {:.1?}",
            times[ROUNDS / 2],
            times[0],
            times[ROUNDS - 1]
        );
    }
    Ok(app.shutdown().await?)
}

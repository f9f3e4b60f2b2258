//! How start and configuration grow, from 1,000 to 10,000.

use std::sync::Arc;
use std::time::{Duration, Instant};

use wirebean::extend::{Definition, Needs};
use wirebean::prelude::*;

const ROUNDS: usize = 11;

struct Link(Option<Arc<Link>>);

/// Starts a chain in which each component holds the one before it, by name.
async fn components(count: usize) -> Result<Duration, BoxError> {
    let builder = (0..count).fold(Container::builder(), |builder, position| {
        let mut needs = Needs::new();
        let before = position
            .checked_sub(1)
            .map(|before| needs.inject_named("before", format!("link{before}")));
        builder.define(Definition::from_fn(
            format!("link{position}"),
            needs,
            move |arguments| {
                Ok(Arc::new(Link(
                    before.map(|before| arguments.take(before)).transpose()?,
                )))
            },
        ))
    });
    let began = Instant::now();
    let app = builder.start().await?;
    let took = began.elapsed();
    assert!(
        app.get_named::<Link>(&format!("link{}", count - 1))?
            .0
            .is_some()
    );
    app.shutdown().await?;
    Ok(took)
}

/// Loads a chain in which each key refers to the one before it, and reads the last.
async fn keys(count: usize) -> Result<Duration, BoxError> {
    let chain: String = (1..=count)
        .map(|key| format!("k{key} = '${{k{}}}'\n", key - 1))
        .collect();
    let builder = Container::builder().config_str(&format!("k0 = 7\n{chain}"));
    let began = Instant::now();
    assert_eq!(
        builder.graph()?.config().get::<u8>(&format!("k{count}"))?,
        7
    );
    Ok(began.elapsed())
}

async fn report(
    what: &str,
    measure: impl AsyncFn(usize) -> Result<Duration, BoxError>,
) -> Result<(), BoxError> {
    for count in [1000, 10_000] {
        let mut times = Vec::new();
        for _ in 0..ROUNDS {
            times.push(measure(count).await?);
        }
        times.sort();
        println!("{count} {what}: median {:.1?}", times[ROUNDS / 2]);
    }
    Ok(())
}

#[tokio::main]
pub async fn run() -> Result<(), BoxError> {
    report("components", components).await?;
    report("keys", keys).await
}

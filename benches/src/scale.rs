//! Measures how the time to start and to load the configuration grows from 1,000 to 10,000 items.

use std::sync::Arc;
use std::time::{Duration, Instant};

use wirebean::extend::{Definition, Needs};
use wirebean::prelude::*;

use crate::Outcome;

const ROUNDS: usize = 11;

/// A component of a chain.
struct Link {
    previous: Option<Arc<Link>>,
}

/// Defines the link at `position`. Each link but the first injects the previous link by name.
fn define_link(position: usize) -> Definition {
    let mut needs = Needs::new();
    let previous = position
        .checked_sub(1)
        .map(|previous| needs.inject_named("before", format!("link{previous}")));
    let definition = Definition::from_fn(format!("link{position}"), needs, move |arguments| {
        let previous = previous.map(|need| arguments.take(need)).transpose()?;
        Ok(Arc::new(Link { previous }))
    });
    definition.into()
}

/// Returns the time that a chain of `count` components takes to start.
async fn time_components(count: usize) -> Outcome<Duration> {
    let mut builder = Container::builder();
    for position in 0..count {
        builder = builder.define(define_link(position));
    }

    let began = Instant::now();
    let app = builder.start().await?;
    let elapsed = began.elapsed();

    let last_name = format!("link{}", count - 1);
    assert!(app.get_named::<Link>(&last_name)?.previous.is_some());
    app.shutdown().await?;
    Ok(elapsed)
}

/// Returns the time to load `count` keys that each refer to the previous key, and to read the last.
async fn time_keys(count: usize) -> Outcome<Duration> {
    let chain: String = (1..=count)
        .map(|key| format!("k{key} = '${{k{}}}'\n", key - 1))
        .collect();
    let builder = Container::builder().config_str(&format!("k0 = 7\n{chain}"));

    let began = Instant::now();
    let last_value: u8 = builder.graph()?.config().get(&format!("k{count}"))?;
    assert_eq!(last_value, 7);
    Ok(began.elapsed())
}

/// Prints the median of `measure` for each size. `items` names what is counted.
async fn report(items: &str, measure: impl AsyncFn(usize) -> Outcome<Duration>) -> Outcome {
    for count in [1000, 10_000] {
        let mut times = Vec::new();
        for _ in 0..ROUNDS {
            times.push(measure(count).await?);
        }
        times.sort();
        println!("{count} {items}: median {:.1?}", times[ROUNDS / 2]);
    }
    Ok(())
}

#[tokio::main]
pub async fn run() -> Outcome {
    report("components", time_components).await?;
    report("keys", time_keys).await
}

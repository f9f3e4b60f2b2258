//! Measures `wire` under stress, on the multi-threaded runtime: with slow handlers, with many
//! connections, and over a long time.

use std::time::Instant;

use crate::Outcome;
use crate::calls::ours::Proxy;
use crate::calls::{Pair, measure_interleaved};
use crate::peer::{Peer, this_binary};

const CONNECTIONS: usize = 5000;
const SOAK_MINUTES: u32 = 10;

/// Measures the latency of a fast call while a slow call is running on the same connection.
pub fn slow_neighbours() -> Outcome {
    let mut pair = Pair::start("wire", "multi")?;
    println!("| `add`, on one connection with | Median µs | 99th percentile µs |\n|---|---|---|");
    for (neighbour, extra_load) in [
        ("nothing", ""),
        ("a handler that sleeps 50 ms", "sleep:1"),
        ("a handler that computes 50 ms", "compute:1"),
    ] {
        let load = format!("add:1 {extra_load}");
        let [rate, median, p99] = measure_interleaved(&mut [&mut pair.client], &load)?.remove(0);
        println!(
            "| {neighbour} ({:.0} calls a second) | {median} | {p99} |",
            rate.median()
        );
    }
    Ok(())
}

/// Measures the server's memory for each connection, and the time for one call on all of them.
/// `ulimit -n` has to be higher than [`CONNECTIONS`].
#[tokio::main]
pub async fn many_connections() -> Outcome {
    let mut server = Peer::start(&mut this_binary(&["serve", "wire", "multi"])?)?;
    let url = server.read_line()?;
    let memory_before = server.memory()?;

    let mut proxies = Vec::new();
    for _ in 0..CONNECTIONS {
        let proxy = Proxy::to(&url).await?;
        assert_eq!(proxy.work.add(1, 2).await?, 3);
        proxies.push(proxy);
    }

    let began = Instant::now();
    let sums =
        futures_util::future::join_all(proxies.iter().map(|proxy| proxy.work.add(1, 2))).await;
    let millis = began.elapsed().as_secs_f64() * 1e3;
    assert!(sums.iter().all(|sum| *sum == Ok(3)));
    assert!(server.socket_count()? > CONNECTIONS);

    let kibibytes = (server.memory()? - memory_before) * 1024.0 / CONNECTIONS as f64;
    println!("| Case | Figure |\n|---|---|");
    println!("| {CONNECTIONS} connections: KiB of the server's memory for each | {kibibytes:.1} |");
    println!("| a call on each of them at once: ms until all are answered | {millis:.0} |");
    Ok(())
}

/// Runs a mix of small, large, slow and abandoned calls, and prints the memory after each minute.
pub fn soak() -> Outcome {
    /// One round of two seconds.
    const ROUND: &str = "2000 add:32 entries:16 echo:1 sleep:64 abandon:8";
    const ROUNDS_PER_MINUTE: usize = 30;

    let mut pair = Pair::start("wire", "multi")?;
    println!("| Minute | Server's MiB | Client's MiB | `add`s a second |\n|---|---|---|---|");
    for minute in 1..=SOAK_MINUTES {
        let mut rate = 0.0;
        for _ in 0..ROUNDS_PER_MINUTE {
            let round_rate = pair.client.ask(ROUND)?[0];
            rate += round_rate / ROUNDS_PER_MINUTE as f64;
        }
        println!(
            "| {minute} | {:.1} | {:.1} | {rate:.0} |",
            pair.server.memory()?,
            pair.client.memory()?
        );
    }
    Ok(())
}

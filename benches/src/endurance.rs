//! `wire` on the multi-threaded runtime: beside slow handlers, with many connections, and for long.

use std::time::Instant;

use crate::Outcome;
use crate::calls::ours::Proxy;
use crate::calls::{Pair, interleaved};
use crate::peer::{Peer, this};

const CONNECTIONS: usize = 5000;
const SOAK_MINUTES: u32 = 10;

pub fn slow_neighbours() -> Outcome {
    let mut pair = Pair::start("wire", "multi")?;
    println!("| `add`, on one connection with | Median µs | 99th percentile µs |\n|---|---|---|");
    for (neighbour, order) in [
        ("nothing", ""),
        ("a handler that sleeps 50 ms", "sleep:1"),
        ("a handler that computes 50 ms", "compute:1"),
    ] {
        let [rate, median, tail] =
            interleaved(&mut [&mut pair.client], &format!("add:1 {order}"))?.remove(0);
        println!(
            "| {neighbour} ({:.0} calls a second) | {median} | {tail} |",
            rate.median()
        );
    }
    Ok(())
}

/// It needs `ulimit -n` above that many.
#[tokio::main]
pub async fn many_connections() -> Outcome {
    let mut server = Peer::start(&mut this(&["serve", "wire", "multi"])?)?;
    let (url, before, mut proxies) = (server.line()?, server.memory()?, Vec::new());
    for _ in 0..CONNECTIONS {
        let proxy = Proxy::to(&url).await?;
        assert_eq!(proxy.work.add(1, 2).await?, 3);
        proxies.push(proxy);
    }
    let began = Instant::now();
    let sums =
        futures_util::future::join_all(proxies.iter().map(|proxy| proxy.work.add(1, 2))).await;
    let millis = began.elapsed().as_secs_f64() * 1e3;
    assert!(sums.iter().all(|sum| *sum == Ok(3)) && server.sockets()? > CONNECTIONS);
    let each = (server.memory()? - before) * 1024.0 / CONNECTIONS as f64;
    println!("| Case | Figure |\n|---|---|");
    println!("| {CONNECTIONS} connections: KiB of the server's memory for each | {each:.1} |");
    println!("| a call on each of them at once: ms until all are answered | {millis:.0} |");
    Ok(())
}

pub fn soak() -> Outcome {
    const ROUNDS_A_MINUTE: usize = 30;
    let mut pair = Pair::start("wire", "multi")?;
    println!("| Minute | Server's MiB | Client's MiB | `add`s a second |\n|---|---|---|---|");
    for minute in 1..=SOAK_MINUTES {
        let mut rate = 0.0;
        for _ in 0..ROUNDS_A_MINUTE {
            rate += pair
                .client
                .ask("2000 add:32 entries:16 echo:1 sleep:64 abandon:8")?[0]
                / ROUNDS_A_MINUTE as f64;
        }
        println!(
            "| {minute} | {:.1} | {:.1} | {rate:.0} |",
            pair.server.memory()?,
            pair.client.memory()?
        );
    }
    Ok(())
}

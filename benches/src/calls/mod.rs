//! Calls between a server and a client, each a process, over one loopback connection.

mod jsonrpsee;
mod load;
pub mod ours;
mod tarpc;
mod tonic;

use tokio::runtime::{Builder, Runtime};

use crate::Outcome;
use crate::peer::{Peer, on_core, this};
use crate::spread::Spread;

const ROUNDS: usize = 9;
const ROUND_MILLIS: u32 = 400;

/// `single` is one thread, which is held to one core; `multi` is tokio's default.
fn runtime(threads: &str) -> Outcome<Runtime> {
    let mut builder = if threads == "multi" {
        Builder::new_multi_thread()
    } else {
        Builder::new_current_thread()
    };
    Ok(builder.enable_all().build()?)
}

/// Prints what a client is to call, and serves until it is killed.
pub fn serve(system: &str, threads: &str, settings: &[&str]) -> Outcome {
    runtime(threads)?.block_on(async {
        match system {
            "tarpc" => tarpc::serve().await,
            "tonic" => tonic::serve().await,
            "jsonrpsee" => jsonrpsee::serve().await,
            protocol => ours::serve(protocol, settings).await,
        }
    })
}

/// Takes its orders as [`load::obey`] says.
pub fn call(system: &str, threads: &str, target: &str) -> Outcome {
    runtime(threads)?.block_on(async {
        match system {
            "tarpc" => load::obey(tarpc::connect(target).await?).await,
            "tonic" => load::obey(tonic::connect(target).await?).await,
            "jsonrpsee" => load::obey(jsonrpsee::connect(target)?).await,
            _ => load::obey(ours::Proxy::to(target).await?).await,
        }
    })
}

pub struct Pair {
    pub server: Peer,
    pub client: Peer,
}

impl Pair {
    pub fn start(system: &str, threads: &str) -> Outcome<Self> {
        let start = |core, mut command| match threads {
            "multi" => Peer::start(&mut command),
            _ => Peer::start(&mut on_core(core, &command)),
        };
        let mut server = start(0, this(&["serve", system, threads])?)?;
        let client = start(1, this(&["call", system, threads, &server.line()?])?)?;
        Ok(Self { server, client })
    }
}

/// For each client: its calls a second, and the median and the 99th percentile of their µs.
pub fn interleaved(clients: &mut [&mut Peer], order: &str) -> Outcome<Vec<[Spread; 3]>> {
    let mut results = vec![<[Spread; 3]>::default(); clients.len()];
    for round in 0..=ROUNDS {
        for (client, spreads) in clients.iter_mut().zip(&mut results) {
            let figures = client.ask(&format!("{ROUND_MILLIS} {order}"))?;
            // The first round warms up.
            spreads
                .iter_mut()
                .zip(figures)
                .filter(|_| round > 0)
                .for_each(|(spread, figure)| spread.add(figure));
        }
    }
    Ok(results)
}

/// The last column is the first system's figure over the second's.
fn compare(systems: &[&str], threads: &str, cases: &[(&str, usize)]) -> Outcome {
    let mut pairs: Vec<Pair> = systems
        .iter()
        .map(|system| Pair::start(system, threads))
        .collect::<Outcome<_>>()?;
    let mut clients = Vec::from_iter(pairs.iter_mut().map(|pair| &mut pair.client));
    for (method, in_flight) in cases {
        let results = interleaved(&mut clients, &format!("{method}:{in_flight}"))?;
        let shown = if *in_flight == 1 && *method != "echo" {
            1..3
        } else {
            0..1
        };
        for figure in shown {
            let (unit, digits) = [
                ("calls a second", 0),
                ("median µs", 1),
                ("99th percentile µs", 1),
            ][figure];
            let cells = String::from_iter(
                results
                    .iter()
                    .map(|spreads| format!(" {:.digits$} |", spreads[figure])),
            );
            let ratio = results[0][figure].median() / results[1][figure].median();
            let runtime = if threads == "multi" {
                ", multi-threaded"
            } else {
                ""
            };
            println!("| `{method}`, {in_flight} in flight{runtime}: {unit} |{cells} {ratio:.2} |");
        }
    }
    Ok(())
}

pub fn over_wire() -> Outcome {
    const SYSTEMS: [&str; 3] = ["wire", "tarpc", "tonic"];
    println!("| Case | `wire` | tarpc | tonic | To tarpc |\n|---|---|---|---|---|");
    let cases = [
        ("add", 64),
        ("entries", 64),
        ("add", 1),
        ("entries", 1),
        ("echo", 1),
    ];
    compare(&SYSTEMS, "single", &cases)?;
    compare(&SYSTEMS, "multi", &cases)
}

pub fn over_jsonrpc() -> Outcome {
    println!("| Case | wirebean | jsonrpsee | To jsonrpsee |\n|---|---|---|---|");
    compare(
        &["jsonrpc", "jsonrpsee"],
        "single",
        &[("add", 64), ("entries", 64), ("add", 1), ("entries", 1)],
    )
}

//! Compares the throughput and latency of calls with those of other libraries. The server and the
//! client are separate processes, which talk over loopback.

mod jsonrpsee;
mod load;
pub mod ours;
mod tarpc;
mod tonic;

use tokio::runtime::{Builder, Runtime};

use crate::Outcome;
use crate::peer::{Peer, on_core, this_binary};
use crate::spread::Spread;

const ROUNDS: usize = 9;
const ROUND_MILLIS: u32 = 400;

// The positions in `Figures`.
const RATE: usize = 0;
const MEDIAN: usize = 1;
const P99: usize = 2;

/// One client's calls per second, its median latency in µs, and its 99th percentile in µs.
type Figures = [Spread; 3];

/// Builds tokio's default runtime if `threads` is `multi`, and otherwise a single-threaded runtime.
fn runtime(threads: &str) -> Outcome<Runtime> {
    let mut builder = if threads == "multi" {
        Builder::new_multi_thread()
    } else {
        Builder::new_current_thread()
    };
    Ok(builder.enable_all().build()?)
}

/// Runs the subcommand `serve`: prints the server's address, and serves until the process is
/// killed.
pub fn run_server(system: &str, threads: &str, settings: &[&str]) -> Outcome {
    runtime(threads)?.block_on(async {
        match system {
            "tarpc" => tarpc::serve().await,
            "tonic" => tonic::serve().await,
            "jsonrpsee" => jsonrpsee::serve().await,
            protocol => ours::serve(protocol, settings).await,
        }
    })
}

/// Runs the subcommand `call`: connects to `target`, and then runs [`load::run_commands`].
pub fn run_client(system: &str, threads: &str, target: &str) -> Outcome {
    runtime(threads)?.block_on(async {
        match system {
            "tarpc" => load::run_commands(tarpc::connect(target).await?).await,
            "tonic" => load::run_commands(tonic::connect(target).await?).await,
            "jsonrpsee" => load::run_commands(jsonrpsee::connect(target)?).await,
            _ => load::run_commands(ours::Proxy::to(target).await?).await,
        }
    })
}

/// The process of a server, and the process of its client.
pub struct Pair {
    pub server: Peer,
    pub client: Peer,
}

impl Pair {
    /// Starts both processes. Unless `threads` is `multi`, each is pinned to a core of its own.
    pub fn start(system: &str, threads: &str) -> Outcome<Self> {
        let start = |core, mut command| match threads {
            "multi" => Peer::start(&mut command),
            _ => Peer::start(&mut on_core(core, &command)),
        };
        let mut server = start(0, this_binary(&["serve", system, threads])?)?;
        let target = server.read_line()?;
        let client = start(1, this_binary(&["call", system, threads, &target])?)?;
        Ok(Self { server, client })
    }
}

/// Measures each client under `load`, such as `add:64`. The clients take turns in every round, so
/// that a change in the machine's speed affects all of them.
pub fn measure_interleaved(clients: &mut [&mut Peer], load: &str) -> Outcome<Vec<Figures>> {
    let mut results = vec![Figures::default(); clients.len()];
    for round in 0..=ROUNDS {
        let is_warm_up = round == 0;
        for (client, figures) in clients.iter_mut().zip(&mut results) {
            let numbers = client.ask(&format!("{ROUND_MILLIS} {load}"))?;
            if is_warm_up {
                continue;
            }
            for (spread, number) in figures.iter_mut().zip(numbers) {
                spread.add(number);
            }
        }
    }
    Ok(results)
}

/// Measures and prints each case, which is a method and the number of its calls in flight.
fn compare(systems: &[&str], threads: &str, cases: &[(&str, usize)]) -> Outcome {
    let mut pairs = Vec::new();
    for system in systems {
        pairs.push(Pair::start(system, threads)?);
    }
    let mut clients: Vec<&mut Peer> = pairs.iter_mut().map(|pair| &mut pair.client).collect();

    for &(method, in_flight) in cases {
        let results = measure_interleaved(&mut clients, &format!("{method}:{in_flight}"))?;

        let mut case = format!("`{method}`, {in_flight} in flight");
        if threads == "multi" {
            case += ", multi-threaded";
        }
        if in_flight == 1 && method != "echo" {
            print_row(&format!("{case}: median µs"), &results, MEDIAN, 1);
            print_row(&format!("{case}: 99th percentile µs"), &results, P99, 1);
        } else {
            print_row(&format!("{case}: calls a second"), &results, RATE, 0);
        }
    }
    Ok(())
}

/// Prints one figure of every system as a row of a table, with `digits` decimal places. The last
/// column is the first system's figure divided by the second system's.
fn print_row(label: &str, results: &[Figures], figure: usize, digits: usize) {
    let cells: String = results
        .iter()
        .map(|figures| format!(" {:.digits$} |", figures[figure]))
        .collect();
    let ratio = results[0][figure].median() / results[1][figure].median();
    println!("| {label} |{cells} {ratio:.2} |");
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

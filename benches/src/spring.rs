//! Our servers beside Spring's exporters, under one Java client: the CPU of a call, and memory.

use std::process::Command;

use wirebean::BoxError;

use crate::peer::{Peer, java, on_core, this};
use crate::spread::Spread;

const ROUNDS: usize = 5;
const ROUND_MILLIS: u32 = 1500;
const WARM_UP_MILLIS: u32 = 15_000;

struct Server {
    process: Peer,
    url: String,
}

impl Server {
    fn start(command: &Command, protocol: &str) -> Result<Self, BoxError> {
        let mut process = Peer::start(&mut on_core(0, command))?;
        let url = match (protocol, process.line()?) {
            ("rmi", port) => format!("rmi://127.0.0.1:{port}/Work"),
            (_, port) => format!("http://127.0.0.1:{port}/{protocol}/Work"),
        };
        Ok(Self { process, url })
    }

    /// The microseconds of its CPU that a call takes.
    fn cost(&self, client: &mut Peer, method: &str, millis: u32) -> Result<f64, BoxError> {
        let before = self.process.cpu_seconds()?;
        let calls = client.ask(&format!("{} {method} {millis}", self.url))?[0];
        Ok((self.process.cpu_seconds()? - before) * 1e6 / calls)
    }
}

fn compare(protocol: &str) -> Result<(), BoxError> {
    let mut client = Peer::start(&mut on_core(1, &java("SpringClient")?))?;
    let servers = [
        Server::start(&this(&["serve", protocol, "single"])?, protocol)?,
        Server::start(java("SpringServer")?.arg(protocol), protocol)?,
    ];
    for method in ["add", "entries"] {
        servers[1].cost(&mut client, method, WARM_UP_MILLIS)?;
        let mut costs: [Spread; 2] = Default::default();
        for _ in 0..ROUNDS {
            for (server, spread) in servers.iter().zip(&mut costs) {
                spread.add(server.cost(&mut client, method, ROUND_MILLIS)?);
            }
        }
        let [ours, theirs] = costs;
        let share = ours.median() / theirs.median();
        println!("| {protocol}, `{method}`: µs of CPU a call | {ours} | {theirs} | {share:.2} |");
    }
    let (ours, theirs) = (servers[0].process.memory()?, servers[1].process.memory()?);
    println!(
        "| {protocol}: MiB resident | {ours:.1} | {theirs:.1} | {:.2} |",
        ours / theirs
    );
    Ok(())
}

pub fn run() -> Result<(), BoxError> {
    println!("| Case | wirebean | Spring | Share |\n|---|---|---|---|");
    ["hessian", "invoker", "rmi"]
        .into_iter()
        .try_for_each(compare)
}

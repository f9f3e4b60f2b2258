//! Compares wirebean's servers with Spring's exporters, by the CPU time of a call and by memory.
//! The same Java client calls both.

use std::process::Command;

use crate::Outcome;
use crate::peer::{Peer, java, on_core, this_binary};
use crate::spread::Spread;

const ROUNDS: usize = 5;
const ROUND_MILLIS: u32 = 1500;
const WARM_UP_MILLIS: u32 = 15_000;

struct Server {
    process: Peer,
    url: String,
}

impl Server {
    fn start(command: &Command, protocol: &str) -> Outcome<Self> {
        let mut process = Peer::start(&mut on_core(0, command))?;
        let port = process.read_line()?;
        let url = if protocol == "rmi" {
            format!("rmi://127.0.0.1:{port}/Work")
        } else {
            format!("http://127.0.0.1:{port}/{protocol}/Work")
        };
        Ok(Self { process, url })
    }

    /// Makes `client` call `method` for `millis`, and returns the server's CPU time per call in µs.
    fn cpu_per_call(&self, client: &mut Peer, method: &str, millis: u32) -> Outcome<f64> {
        let before = self.process.cpu_seconds()?;
        let calls = client.ask(&format!("{} {method} {millis}", self.url))?[0];
        Ok((self.process.cpu_seconds()? - before) * 1e6 / calls)
    }
}

fn compare(protocol: &str) -> Outcome {
    let mut client = Peer::start(&mut on_core(1, &java("SpringClient")?))?;
    let servers = [
        Server::start(&this_binary(&["serve", protocol, "single"])?, protocol)?,
        Server::start(java("SpringServer")?.arg(protocol), protocol)?,
    ];
    let [our_server, spring_server] = &servers;

    for method in ["add", "entries"] {
        // Only the JVMs need to warm up: Spring's server, and the client.
        spring_server.cpu_per_call(&mut client, method, WARM_UP_MILLIS)?;
        let mut costs: [Spread; 2] = Default::default();
        for _ in 0..ROUNDS {
            for (server, spread) in servers.iter().zip(&mut costs) {
                spread.add(server.cpu_per_call(&mut client, method, ROUND_MILLIS)?);
            }
        }
        let [ours, theirs] = costs;
        let share = ours.median() / theirs.median();
        println!("| {protocol}, `{method}`: µs of CPU a call | {ours} | {theirs} | {share:.2} |");
    }

    let ours = our_server.process.memory()?;
    let theirs = spring_server.process.memory()?;
    println!(
        "| {protocol}: MiB resident | {ours:.1} | {theirs:.1} | {:.2} |",
        ours / theirs
    );
    Ok(())
}

pub fn run() -> Outcome {
    println!("| Case | wirebean | Spring | Share |\n|---|---|---|---|");
    for protocol in ["hessian", "invoker", "rmi"] {
        compare(protocol)?;
    }
    Ok(())
}

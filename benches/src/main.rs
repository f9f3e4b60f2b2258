//! Benchmarks of wirebean, and comparisons with other libraries. They need Linux, two cores, and
//! the programs that `tests/run` installs.
//!
//! ```text
//! cargo run --release --manifest-path benches/Cargo.toml [-- group..]
//! ```
//!
//! Each group of benchmarks prints a table. For its servers and clients, a benchmark starts this
//! binary again with the subcommand `serve` or `call`.

mod beans;
mod browsers;
mod calls;
mod cluster;
mod containers;
mod endurance;
mod hessian;
mod http;
mod peer;
mod scale;
mod spread;
mod spring;
mod workload;

use wirebean::BoxError;

type Outcome<Value = ()> = Result<Value, BoxError>;

/// The name of a group of benchmarks, and the function that runs the group.
type Group = (&'static str, fn() -> Outcome);

const GROUPS: [Group; 13] = [
    ("calls", calls::over_wire),
    ("jsonrpc", calls::over_jsonrpc),
    ("spring", spring::run),
    ("hessian", hessian::run),
    ("containers", containers::compare),
    ("process", containers::whole_process),
    ("scale", scale::run),
    ("beans", beans::run),
    ("browsers", browsers::run),
    ("cluster", cluster::run),
    ("neighbours", endurance::slow_neighbours),
    ("connections", endurance::many_connections),
    ("soak", endurance::soak),
];

fn main() -> Outcome {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    match arguments.as_slice() {
        ["serve", system, threads, settings @ ..] => calls::run_server(system, threads, settings),
        ["call", system, threads, target] => calls::run_client(system, threads, target),
        [] => run_groups(&group_names()),
        names => run_groups(names),
    }
}

fn group_names() -> [&'static str; GROUPS.len()] {
    GROUPS.map(|(name, _)| name)
}

fn run_groups(names: &[&str]) -> Outcome {
    for name in names {
        let Some((_, run)) = GROUPS.iter().find(|(group, _)| group == name) else {
            let known = group_names().join(", ");
            return Err(format!("there is no group `{name}`; the groups are {known}").into());
        };
        println!("\n## {name}\n");
        run()?;
    }
    Ok(())
}

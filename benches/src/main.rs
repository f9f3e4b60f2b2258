//! wirebean beside its peers. It needs Linux, two cores, and what `tests/run` installs.
//!
//! ```text
//! cargo run --release --manifest-path benches/Cargo.toml [-- group..]
//! ```
//!
//! Each group prints a table. Servers and clients are further processes of this binary.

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
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let names = GROUPS.map(|(name, _)| name);
    let chosen = match Vec::from_iter(arguments.iter().map(String::as_str)).as_slice() {
        ["serve", system, threads, settings @ ..] => {
            return calls::serve(system, threads, settings);
        }
        ["call", system, threads, target] => return calls::call(system, threads, target),
        [] => names.to_vec(),
        chosen => chosen.to_vec(),
    };
    for name in chosen {
        let group = GROUPS.iter().find(|(own, _)| *own == name);
        let (_, run) = group.ok_or_else(|| format!("the groups are {}", names.join(", ")))?;
        println!("\n## {name}\n");
        run()?;
    }
    Ok(())
}

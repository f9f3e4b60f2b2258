//! One graph of singletons in each container. Each is a crate of its own, generated under `target/`.

mod graphs;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use self::graphs::{CONTAINERS, Kind, WIREBEAN, WITH_DEFAULTS};
use crate::Outcome;
use crate::peer::{Peer, java_in, on_core};
use crate::spread::Spread;

const COMPONENTS: usize = 200;
const ROUNDS: usize = 9;
const CHECK_ROUNDS: usize = 5;

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("target/graphs")
}

/// Leaves a file alone that would not change, so that nothing is built twice.
fn write(path: &Path, text: &str) -> Outcome {
    std::fs::create_dir_all(path.parent().ok_or("no folder")?)?;
    if std::fs::read_to_string(path).is_ok_and(|old| old == text) {
        return Ok(());
    }
    Ok(std::fs::write(path, text)?)
}

struct Crate {
    name: String,
}

impl Crate {
    fn build(kind: &Kind, count: usize) -> Outcome<Self> {
        let own = Self {
            name: format!("{}-{count}", kind.name.replace(' ', "-")),
        };
        let dependencies = kind
            .dependencies
            .replace("{root}", concat!(env!("CARGO_MANIFEST_DIR"), "/.."));
        let manifest = format!(
            "[package]\nname = '{}'\nedition = '2024'\n[workspace]\n[dependencies]\n{dependencies}",
            own.name
        );
        write(&folder().join(&own.name).join("Cargo.toml"), &manifest)?;
        write(&own.source(), &kind.source(count))?;
        own.cargo(&["build", "--release"])?;
        Ok(own)
    }

    fn source(&self) -> PathBuf {
        folder().join(&self.name).join("src/main.rs")
    }

    fn cargo(&self, arguments: &[&str]) -> Outcome {
        let mut cargo = Command::new(env!("CARGO"));
        cargo
            .args(arguments)
            .arg("--quiet")
            .current_dir(folder().join(&self.name));
        let status = cargo
            .env("CARGO_TARGET_DIR", folder().join("target"))
            .env("CARGO_INCREMENTAL", "0")
            .status()?;
        status
            .success()
            .then_some(())
            .ok_or_else(|| format!("{} does not build", self.name).into())
    }

    fn command(&self) -> Command {
        Command::new(folder().join("target/release").join(&self.name))
    }

    /// Of the crate alone, with its dependencies checked already.
    fn check_seconds(&self) -> Outcome<f64> {
        let (source, built) = (
            std::fs::File::open(self.source())?,
            self.source().metadata()?.modified()?,
        );
        source.set_modified(std::time::SystemTime::now())?;
        let began = Instant::now();
        self.cargo(&["check"])?;
        let seconds = began.elapsed().as_secs_f64();
        source.set_modified(built)?;
        Ok(seconds)
    }
}

pub fn compare() -> Outcome {
    let mut kinds = Vec::from_iter(CONTAINERS.iter().map(|kind| (kind, COMPONENTS)));
    kinds.push((&WIREBEAN, COMPONENTS * 10));
    let crates: Vec<Crate> = kinds
        .iter()
        .map(|(kind, count)| Crate::build(kind, *count))
        .collect::<Outcome<_>>()?;
    let mut results = vec![<[Spread; 4]>::default(); crates.len()];
    for round in 0..=ROUNDS {
        for ((own, (_, count)), spreads) in crates.iter().zip(&kinds).zip(&mut results) {
            let mut figures = Peer::start(&mut on_core(0, &own.command()))?.ask("measure")?;
            if round <= CHECK_ROUNDS && *count == COMPONENTS {
                figures.push(own.check_seconds()?);
            }
            spreads
                .iter_mut()
                .zip(figures)
                .filter(|_| round > 0)
                .for_each(|(spread, figure)| spread.add(figure));
        }
    }
    println!(
        "| Container | Start, µs | `get`, ns | A call, ns | `cargo check`, s |\n|---|---|---|---|---|"
    );
    for ((kind, count), [start, get, call, check]) in kinds.iter().zip(results) {
        let name = if *count == COMPONENTS {
            kind.name.to_owned()
        } else {
            format!("{}, {count} components", kind.name)
        };
        println!(
            "| {name} | {start:.0} | {get} | {:.1} | {check:.2} |",
            call.median()
        );
    }
    Ok(())
}

pub fn whole_process() -> Outcome {
    write(
        &folder().join("Graph.java"),
        &graphs::for_spring(COMPONENTS),
    )?;
    let mut commands = [
        Crate::build(&WITH_DEFAULTS, COMPONENTS)?.command(),
        java_in(&folder(), "Graph")?,
    ];
    commands[0].arg("ready");
    let mut results = <[[Spread; 2]; 2]>::default();
    for _ in 0..ROUNDS {
        for (command, [millis, memory]) in commands.iter_mut().zip(&mut results) {
            let began = Instant::now();
            let mut process = Peer::start(command)?;
            assert_eq!(
                process.line()?,
                graphs::total_weight(COMPONENTS).to_string()
            );
            millis.add(began.elapsed().as_secs_f64() * 1e3);
            memory.add(process.memory()?);
        }
    }
    println!("| A whole process | wirebean | Spring | Share |\n|---|---|---|---|");
    for (position, unit) in ["ms until it is ready", "MiB resident"]
        .into_iter()
        .enumerate()
    {
        let (ours, theirs) = (&results[0][position], &results[1][position]);
        println!(
            "| {unit} | {ours} | {theirs} | {:.3} |",
            ours.median() / theirs.median()
        );
    }
    Ok(())
}

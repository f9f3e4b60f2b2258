//! Compares wirebean's container with other containers, on the same graph of singletons. The
//! program for each container is a separate crate, which is generated under `target/`.

mod graphs;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Instant, SystemTime};

use self::graphs::{LIBRARIES, Library, WIREBEAN, WIREBEAN_WITH_DEFAULTS};
use crate::Outcome;
use crate::peer::{Peer, java_in, on_core};
use crate::spread::Spread;

const COMPONENTS: usize = 200;
const ROUNDS: usize = 9;
/// The number of rounds that also time `cargo check`.
const CHECK_ROUNDS: usize = 5;

/// Returns the folder that holds the generated crates.
fn graphs_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("target/graphs")
}

/// Writes a file unless it already has this text, so that cargo does not rebuild it needlessly.
fn write_if_changed(path: &Path, text: &str) -> Outcome {
    std::fs::create_dir_all(path.parent().ok_or("the path has no parent folder")?)?;
    if std::fs::read_to_string(path).is_ok_and(|old| old == text) {
        return Ok(());
    }
    Ok(std::fs::write(path, text)?)
}

struct GeneratedCrate {
    name: String,
}

impl GeneratedCrate {
    /// Generates and builds a crate that wires `count` components with `library`.
    fn build(library: &Library, count: usize) -> Outcome<Self> {
        let name = format!("{}-{count}", library.name.replace(' ', "-"));
        let dependencies = library
            .dependencies
            .replace("{root}", concat!(env!("CARGO_MANIFEST_DIR"), "/.."));
        let manifest = format!(
            "[package]\nname = '{name}'\nedition = '2024'\n[workspace]\n\
             [dependencies]\n{dependencies}"
        );

        let generated = Self { name };
        write_if_changed(&generated.folder().join("Cargo.toml"), &manifest)?;
        write_if_changed(&generated.source_path(), &library.source(count))?;
        generated.cargo(&["build", "--release"])?;
        Ok(generated)
    }

    fn folder(&self) -> PathBuf {
        graphs_folder().join(&self.name)
    }

    fn source_path(&self) -> PathBuf {
        self.folder().join("src/main.rs")
    }

    fn cargo(&self, arguments: &[&str]) -> Outcome {
        let status = Command::new(env!("CARGO"))
            .args(arguments)
            .arg("--quiet")
            .current_dir(self.folder())
            .env("CARGO_TARGET_DIR", graphs_folder().join("target"))
            .env("CARGO_INCREMENTAL", "0")
            .status()?;
        if !status.success() {
            return Err(format!("the crate in {} does not build", self.folder().display()).into());
        }
        Ok(())
    }

    /// Returns a command that runs the crate's binary.
    fn command(&self) -> Command {
        Command::new(graphs_folder().join("target/release").join(&self.name))
    }

    /// Returns the seconds that `cargo check` takes after the crate's source has changed. The first
    /// call also checks the dependencies.
    fn time_check(&self) -> Outcome<f64> {
        let source = File::open(self.source_path())?;
        let original_time = source.metadata()?.modified()?;
        source.set_modified(SystemTime::now())?;

        let began = Instant::now();
        self.cargo(&["check"])?;
        let seconds = began.elapsed().as_secs_f64();

        // Restore the time, so that the release build stays up to date.
        source.set_modified(original_time)?;
        Ok(seconds)
    }
}

/// One row of the comparison.
struct Case {
    label: String,
    component_count: usize,
    program: GeneratedCrate,
    /// The µs of a start, the ns of a lookup, the ns of a call, and the seconds of `cargo check`.
    figures: [Spread; 4],
}

impl Case {
    fn build(library: &Library, component_count: usize) -> Outcome<Self> {
        let mut label = library.name.to_owned();
        if component_count != COMPONENTS {
            label += &format!(", {component_count} components");
        }
        Ok(Self {
            label,
            component_count,
            program: GeneratedCrate::build(library, component_count)?,
            figures: Default::default(),
        })
    }

    /// Runs one round. Round 0 is a warm-up, and its results are discarded.
    fn measure(&mut self, round: usize) -> Outcome {
        let mut numbers = Peer::start(&mut on_core(0, &self.program.command()))?.ask("measure")?;
        if round <= CHECK_ROUNDS && self.component_count == COMPONENTS {
            numbers.push(self.program.time_check()?);
        }

        if round > 0 {
            for (spread, number) in self.figures.iter_mut().zip(numbers) {
                spread.add(number);
            }
        }
        Ok(())
    }
}

/// Measures each container's time to start, to look up a component, and to compile.
pub fn compare() -> Outcome {
    let mut cases = Vec::new();
    for library in &LIBRARIES {
        cases.push(Case::build(library, COMPONENTS)?);
    }
    cases.push(Case::build(&WIREBEAN, COMPONENTS * 10)?);

    for round in 0..=ROUNDS {
        for case in &mut cases {
            case.measure(round)?;
        }
    }

    println!("| Container | Start, µs | `get`, ns | A call, ns | `cargo check`, s |");
    println!("|---|---|---|---|---|");
    for Case { label, figures, .. } in cases {
        let [start, get, call, check] = figures;
        let call = call.median();
        println!("| {label} | {start:.0} | {get} | {call:.1} | {check:.2} |");
    }
    Ok(())
}

/// Compares a whole process with one that uses Spring, by its time until ready and by its memory.
pub fn whole_process() -> Outcome {
    let java_source = graphs::spring_source(COMPONENTS);
    write_if_changed(&graphs_folder().join("Graph.java"), &java_source)?;
    let mut wirebean = GeneratedCrate::build(&WIREBEAN_WITH_DEFAULTS, COMPONENTS)?.command();
    wirebean.arg("ready");
    let spring = java_in(&graphs_folder(), "Graph")?;

    let mut commands = [wirebean, spring];
    let mut millis = <[Spread; 2]>::default();
    let mut memory = <[Spread; 2]>::default();
    for _ in 0..ROUNDS {
        for (position, command) in commands.iter_mut().enumerate() {
            let began = Instant::now();
            let mut process = Peer::start(command)?;
            assert_eq!(
                process.read_line()?,
                graphs::total_weight(COMPONENTS).to_string()
            );
            millis[position].add(began.elapsed().as_secs_f64() * 1e3);
            memory[position].add(process.memory()?);
        }
    }

    println!("| A whole process | wirebean | Spring | Share |\n|---|---|---|---|");
    for (unit, [ours, theirs]) in [("ms until it is ready", millis), ("MiB resident", memory)] {
        let share = ours.median() / theirs.median();
        println!("| {unit} | {ours} | {theirs} | {share:.3} |");
    }
    Ok(())
}

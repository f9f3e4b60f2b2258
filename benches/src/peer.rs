//! Child processes that read commands from their standard input and answer on their standard
//! output.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use crate::Outcome;

/// The jars in `/usr/share/java` that the Java programs need.
const JARS: [&str; 9] = [
    "hessian",
    "spring3-aop",
    "spring3-beans",
    "spring3-context",
    "spring3-core",
    "spring3-expression",
    "spring3-web",
    "aopalliance",
    "commons-logging",
];

/// A child process. Dropping the `Peer` kills the process.
pub struct Peer {
    child: Child,
    output: BufReader<ChildStdout>,
}

impl Peer {
    pub fn start(command: &mut Command) -> Outcome<Self> {
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let stdout = child
            .stdout
            .take()
            .ok_or("the child's output is not piped")?;
        let output = BufReader::new(stdout);
        Ok(Self { child, output })
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Reads the next line that the process prints.
    pub fn read_line(&mut self) -> Outcome<String> {
        let mut line = String::new();
        if self.output.read_line(&mut line)? == 0 {
            return Err("a child process ended before it answered; see its errors above".into());
        }
        Ok(line.trim().to_owned())
    }

    /// Sends `command` as one line, and returns the numbers in the line that the process answers.
    pub fn ask(&mut self, command: &str) -> Outcome<Vec<f64>> {
        let mut stdin = self
            .child
            .stdin
            .as_ref()
            .ok_or("the child's input is not piped")?;
        writeln!(stdin, "{command}")?;

        let mut numbers = Vec::new();
        for word in self.read_line()?.split(' ') {
            numbers.push(word.parse()?);
        }
        Ok(numbers)
    }

    /// Returns the CPU time that all threads of the process have used, in user and in kernel mode.
    pub fn cpu_seconds(&self) -> Outcome<f64> {
        const TICKS_PER_SECOND: f64 = 100.0;
        /// The position of `utime` among the fields after the process's name. `stime` is the next.
        const UTIME_POSITION: usize = 11;

        let stat = std::fs::read_to_string(format!("/proc/{}/stat", self.id()))?;
        let after_name = stat.rsplit(") ").next().unwrap_or_default();
        let mut ticks = 0.0;
        for field in after_name.split(' ').skip(UTIME_POSITION).take(2) {
            ticks += field.parse::<f64>()?;
        }
        Ok(ticks / TICKS_PER_SECOND)
    }

    /// Returns the resident memory of the process, in MiB.
    pub fn memory(&self) -> Outcome<f64> {
        self.mebibytes("VmRSS:")
    }

    /// Returns the highest resident memory that the process has had, in MiB.
    pub fn peak_memory(&self) -> Outcome<f64> {
        self.mebibytes("VmHWM:")
    }

    /// Returns the size that follows `label` in the status of the process, in MiB.
    fn mebibytes(&self, label: &str) -> Outcome<f64> {
        let path = format!("/proc/{}/status", self.id());
        let status = std::fs::read_to_string(&path)?;
        let kibibytes = status
            .lines()
            .find_map(|line| line.strip_prefix(label))
            .and_then(|rest| rest.split_whitespace().next())
            .ok_or_else(|| format!("{path} has no line `{label}`; the process may have ended"))?;
        Ok(kibibytes.parse::<f64>()? / 1024.0)
    }

    /// Returns the number of sockets that the process has open.
    pub fn socket_count(&self) -> Outcome<usize> {
        let descriptors = std::fs::read_dir(format!("/proc/{}/fd", self.id()))?;
        let sockets = descriptors
            .flatten()
            .filter_map(|descriptor| descriptor.path().read_link().ok())
            .filter(|target| target.to_string_lossy().starts_with("socket:"));
        Ok(sockets.count())
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Returns a command that runs this binary again, with `arguments`.
pub fn this_binary(arguments: &[&str]) -> Outcome<Command> {
    let mut command = Command::new(std::env::current_exe()?);
    command.args(arguments);
    Ok(command)
}

/// Compiles `class` from `benches/java`, and returns a command that runs the class.
pub fn java(class: &str) -> Outcome<Command> {
    java_in(&Path::new(env!("CARGO_MANIFEST_DIR")).join("java"), class)
}

/// Compiles `class` from the folder `sources`, and returns a command that runs the class.
pub fn java_in(sources: &Path, class: &str) -> Outcome<Command> {
    let jars = JARS
        .map(|jar| format!("/usr/share/java/{jar}.jar"))
        .join(":");
    let classes = std::env::current_exe()?.with_file_name("java");

    let status = Command::new("javac")
        .args(["-nowarn", "-cp", &jars, "-sourcepath"])
        .arg(sources)
        .arg("-d")
        .arg(&classes)
        .arg(sources.join(format!("{class}.java")))
        .status()?;
    if !status.success() {
        let message = format!("{class}.java does not compile; `tests/run` installs its jars");
        return Err(message.into());
    }

    let mut java = Command::new("java");
    java.arg("--add-opens=java.base/java.lang=ALL-UNNAMED");
    java.args(["-cp", &format!("{}:{jars}", classes.display()), class]);
    Ok(java)
}

/// Returns a command that runs the program and arguments of `command`, pinned to one core.
pub fn on_core(core: usize, command: &Command) -> Command {
    let mut pinned = Command::new("taskset");
    pinned.args(["-c", &core.to_string()]);
    pinned.arg(command.get_program()).args(command.get_args());
    pinned
}

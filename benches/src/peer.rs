//! Other processes, which take orders on their input and answer on their output.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use wirebean::BoxError;

/// It is killed when this is dropped.
pub struct Peer {
    child: Child,
    output: BufReader<ChildStdout>,
}

impl Peer {
    pub fn start(command: &mut Command) -> Result<Self, BoxError> {
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let output = BufReader::new(child.stdout.take().ok_or("it has no output")?);
        Ok(Self { child, output })
    }

    pub fn line(&mut self) -> Result<String, BoxError> {
        let mut line = String::new();
        match self.output.read_line(&mut line)? {
            0 => Err("a peer has ended".into()),
            _ => Ok(line.trim().to_owned()),
        }
    }

    /// The seconds of CPU that it has used, in all its threads and in the kernel.
    pub fn cpu_seconds(&self) -> Result<f64, BoxError> {
        const TICKS_A_SECOND: f64 = 100.0;
        let stat = std::fs::read_to_string(format!("/proc/{}/stat", self.child.id()))?;
        let after_name = stat.rsplit(") ").next().unwrap_or_default();
        let ticks = after_name
            .split(' ')
            .skip(11)
            .take(2)
            .map(str::parse::<f64>);
        Ok(ticks.sum::<Result<f64, _>>()? / TICKS_A_SECOND)
    }

    /// Its resident memory, in MiB.
    pub fn memory(&self) -> Result<f64, BoxError> {
        self.mebibytes("VmRSS:")
    }

    /// The most that has ever been.
    pub fn peak_memory(&self) -> Result<f64, BoxError> {
        self.mebibytes("VmHWM:")
    }

    pub fn sockets(&self) -> Result<usize, BoxError> {
        let open = std::fs::read_dir(format!("/proc/{}/fd", self.child.id()))?.flatten();
        let targets = open.filter_map(|descriptor| descriptor.path().read_link().ok());
        Ok(targets
            .filter(|target| target.to_string_lossy().starts_with("socket:"))
            .count())
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    fn mebibytes(&self, label: &str) -> Result<f64, BoxError> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.child.id()))?;
        let line = status.lines().find_map(|line| line.strip_prefix(label));
        let kibibytes = line.and_then(|line| line.split_whitespace().next());
        Ok(kibibytes.ok_or("it has no memory")?.parse::<f64>()? / 1024.0)
    }

    /// Sends one line, and gives the numbers in the line that comes back.
    pub fn ask(&mut self, order: &str) -> Result<Vec<f64>, BoxError> {
        writeln!(
            self.child.stdin.as_ref().ok_or("it has no input")?,
            "{order}"
        )?;
        Ok(self
            .line()?
            .split(' ')
            .map(str::parse)
            .collect::<Result<_, _>>()?)
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Another process of this binary.
pub fn this(arguments: &[&str]) -> Result<Command, BoxError> {
    let mut command = Command::new(std::env::current_exe()?);
    command.args(arguments);
    Ok(command)
}

/// The command that runs `class` of `benches/java`.
pub fn java(class: &str) -> Result<Command, BoxError> {
    java_in(&Path::new(env!("CARGO_MANIFEST_DIR")).join("java"), class)
}

/// Compiles `class` of the folder `sources` against Debian's jars, and gives the command that runs it.
pub fn java_in(sources: &Path, class: &str) -> Result<Command, BoxError> {
    let jars = [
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
    let jars = jars
        .map(|jar| format!("/usr/share/java/{jar}.jar"))
        .join(":");
    let classes = std::env::current_exe()?.with_file_name("java");
    let mut javac = Command::new("javac");
    javac
        .args(["-nowarn", "-cp", &jars, "-sourcepath"])
        .arg(sources)
        .arg("-d")
        .arg(&classes);
    if !javac
        .arg(sources.join(format!("{class}.java")))
        .status()?
        .success()
    {
        return Err("the Java peer does not compile; `tests/run` installs its jars".into());
    }
    let mut java = Command::new("java");
    java.arg("--add-opens=java.base/java.lang=ALL-UNNAMED");
    java.args(["-cp", &format!("{}:{jars}", classes.display()), class]);
    Ok(java)
}

/// `command`, held to one core.
pub fn on_core(core: usize, command: &Command) -> Command {
    let mut pinned = Command::new("taskset");
    pinned.args(["-c", &core.to_string()]);
    pinned.arg(command.get_program()).args(command.get_args());
    pinned
}

//! Real processes.

use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::sync::Arc;

use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncWriteExt, BufReader};
use tokio::process::{Child, Command};
use tokio::task::JoinHandle;

use super::{Journal, PATIENCE, soon};

pub(crate) fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// One of the examples, which `cargo test --workspace` builds.
pub(crate) fn example(name: &str) -> Command {
    let this = std::env::current_exe().unwrap();
    let path: PathBuf = this.ancestors().nth(2).unwrap().join("examples").join(name);
    assert!(
        path.with_extension(std::env::consts::EXE_EXTENSION)
            .exists(),
        "run `cargo test --workspace`, which builds {}",
        path.display()
    );
    command(path)
}

pub(crate) fn command(program: impl AsRef<std::ffi::OsStr>) -> Command {
    let mut command = Command::new(program);
    command
        .current_dir(repository())
        .env_remove("RUST_LOG")
        .env_remove("PORT");
    command
}

/// It is killed when this is dropped.
pub(crate) struct Process {
    child: Child,
    /// The lines of both of its outputs.
    lines: Arc<Journal>,
    readers: [JoinHandle<()>; 2],
    lines_seen: usize,
}

fn read_lines(
    output: impl AsyncRead + Unpin + Send + 'static,
    journal: Arc<Journal>,
) -> JoinHandle<()> {
    tokio::spawn(async move {
        let mut lines = BufReader::new(output).lines();
        while let Ok(Some(line)) = lines.next_line().await {
            journal.note(line);
        }
    })
}

impl Process {
    pub(crate) fn start(command: &mut Command) -> Self {
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .kill_on_drop(true);
        let mut child = command
            .spawn()
            .unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
        let lines = Journal::new();
        let readers = [
            read_lines(child.stdout.take().unwrap(), lines.clone()),
            read_lines(child.stderr.take().unwrap(), lines.clone()),
        ];
        Self {
            child,
            lines,
            readers,
            lines_seen: 0,
        }
    }

    /// Waits for the next line that holds `text`, and gives what follows that.
    pub(crate) async fn says(&mut self, text: &str) -> String {
        let deadline = tokio::time::Instant::now() + PATIENCE;
        loop {
            let has_ended = self.readers.iter().all(JoinHandle::is_finished);
            for line in &self.lines.events()[self.lines_seen..] {
                self.lines_seen += 1;
                if let Some((_, rest)) = line.split_once(text) {
                    return rest.to_owned();
                }
            }
            assert!(
                !has_ended && tokio::time::Instant::now() < deadline,
                "no {text:?} in:\n{}",
                self.lines.events().join("\n")
            );
            tokio::time::sleep(std::time::Duration::from_millis(5)).await;
        }
    }

    /// Writes a line to its input.
    pub(crate) async fn tell(&mut self, line: &str) {
        let input = self.child.stdin.as_mut().unwrap();
        input
            .write_all(format!("{line}\n").as_bytes())
            .await
            .unwrap();
    }

    pub(crate) fn id(&self) -> u32 {
        self.child.id().unwrap()
    }

    #[cfg(unix)]
    pub(crate) async fn signal(&self, name: &str) {
        let sent = Command::new("kill")
            .arg(format!("-{name}"))
            .arg(self.id().to_string())
            .status()
            .await;
        assert!(sent.unwrap().success());
    }

    pub(crate) async fn kill(mut self) {
        self.child.kill().await.unwrap();
    }

    /// The exit code, and all that it printed.
    pub(crate) async fn ends(mut self) -> (Option<i32>, String) {
        let status = soon(self.child.wait()).await.unwrap();
        for reader in self.readers {
            reader.await.unwrap();
        }
        (status.code(), self.lines.events().join("\n"))
    }
}

/// Runs it to its end, which has to be a success, and gives what it printed.
pub(crate) async fn succeeds(command: &mut Command) -> String {
    let (code, output) = Process::start(command).ends().await;
    assert_eq!(code, Some(0), "{output}");
    output
}

/// Runs one of the scripts in `tests/peers`, which has to end well.
pub(crate) async fn run_script(name: &str, arguments: &[&str]) {
    let script = format!("tests/peers/{name}");
    let output = succeeds(command("node").arg(script).args(arguments)).await;
    assert!(output.contains("all is well"), "{output}");
}

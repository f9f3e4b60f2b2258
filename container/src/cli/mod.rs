//! The builder behind a command line.

mod logging;
mod options;

use std::io::Write;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Instant;

pub use self::logging::LogFilter;
use self::options::Action;
use crate::signals::Signals;
use crate::wording::counted;
use crate::{Container, ContainerBuilder, Definition, Error, Graph};

/// Runs the application behind a command line, until a signal: all that `main` needs.
///
/// It is short for `Container::builder().run()`. It reads `application.toml` if that exists, and
/// takes these flags:
///
/// | Flag | Does |
/// |---|---|
/// | `--config FILE` | reads a further file; repeatable, later files win |
/// | `--profile P` | activates a profile; repeatable |
/// | `--set KEY=VALUE` | sets a key, over files and the environment; repeatable |
/// | `--scan PATH` | takes only the components under that path; repeatable |
/// | `--check` | validates, and builds nothing |
/// | `--graph [text\|mermaid\|dot]` | prints the wiring, and builds nothing |
/// | `--explain KEY` | tells where a value comes from, and builds nothing |
///
/// It logs to standard error, filtered by `RUST_LOG`, unless a `tracing` subscriber is installed
/// already. The exit code is 0 after a clean run, 1 after any failure, 2 for a wrong command line,
/// and 130 or 143 when SIGINT or SIGTERM cut start short, or a second signal cut shutdown short.
///
/// ```no_run
/// #[tokio::main(flavor = "current_thread")]
/// async fn main() -> std::process::ExitCode {
///     wirebean::run().await
/// }
/// ```
pub async fn run() -> ExitCode {
    Container::builder().run().await
}

impl ContainerBuilder {
    /// Puts the builder behind a command line, and runs the application until a signal.
    /// See [`run`].
    pub async fn run(self) -> ExitCode {
        run_builder(self).await
    }
}

async fn run_builder(builder: ContainerBuilder) -> ExitCode {
    let mut command = options::command();
    let parsed = command
        .try_get_matches_from_mut(std::env::args_os())
        .and_then(|matches| options::apply(&mut command, &matches, builder));
    let (mut builder, action) = match parsed {
        Ok(parsed) => parsed,
        Err(usage) => {
            let _ = usage.print();
            return ExitCode::from(if usage.use_stderr() { 2 } else { 0 });
        }
    };
    if let Some(filter) = LogFilter::install() {
        builder =
            builder.define(Definition::from_instance("log_filter", Arc::new(filter)).internal());
    }
    let outcome = match action {
        Action::Run => serve(builder).await,
        Action::Check => builder
            .graph()
            .map(|graph| print(&format!("ok: {}", size(&graph)))),
        Action::Graph(format) => builder.graph().map(|graph| print(&drawn(&graph, &format))),
        Action::Explain(key) => explain(builder, &key).map(|text| print(&text)),
    };
    outcome.unwrap_or_else(|error| {
        let _ = writeln!(std::io::stderr(), "error: {error}");
        ExitCode::FAILURE
    })
}

async fn serve(builder: ContainerBuilder) -> Result<ExitCode, Error> {
    let mut signals = Signals::listen()?;
    let began = Instant::now();
    let mut interruption = None;
    let interrupt = async { interruption = Some(signals.next().await) };
    let started = builder.start_unless(interrupt).await;
    if let (Some(signal), Err(error)) = (interruption, &started) {
        let _ = writeln!(std::io::stderr(), "{signal}: {error}");
        return Ok(signal.exit_code().into());
    }
    let container = started?;
    tracing::info!(
        "ready in {:.1?}: {}",
        began.elapsed(),
        size(container.graph())
    );

    container.stop_is_due(&mut signals).await;
    tokio::select! {
        stopped = container.shutdown() => stopped?,
        signal = signals.next() => {
            tracing::warn!("received {signal} during shutdown; leaving at once");
            return Ok(signal.exit_code().into());
        }
    }
    tracing::info!("stopped");
    Ok(ExitCode::SUCCESS)
}

/// It needs the configuration alone, so it works while the wiring is broken.
fn explain(builder: ContainerBuilder, key: &str) -> Result<String, Error> {
    let (config, _) = builder.blueprint.sources.load().map_err(Error::invalid)?;
    Ok(config.explain(key)?)
}

fn drawn(graph: &Graph, format: &str) -> String {
    match format {
        "mermaid" => graph.to_mermaid(),
        "dot" => graph.to_dot(),
        _ => graph.to_string(),
    }
}

fn size(graph: &Graph) -> String {
    let own = graph.definitions().iter().filter(|it| !it.is_internal());
    counted(own.count(), "component")
}

/// A reader that has seen enough, as `head` has, is no failure.
fn print(text: &str) -> ExitCode {
    match writeln!(std::io::stdout(), "{}", text.trim_end()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => ExitCode::FAILURE,
        _ => ExitCode::SUCCESS,
    }
}

//! The log that `run` sets up, unless the application has its own.

use std::io::IsTerminal;

use tracing::level_filters::LevelFilter;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::util::SubscriberInitExt;
use tracing_subscriber::{EnvFilter, Registry, reload};

use crate::BoxError;

/// The filter of the log, in the syntax of `RUST_LOG`.
///
/// It is a component only where [`run`](crate::run) has installed the subscriber, so inject it as
/// `Option<Arc<LogFilter>>`.
#[derive(Debug)]
pub struct LogFilter {
    handle: reload::Handle<EnvFilter, Registry>,
}

impl LogFilter {
    /// Logs to standard error. `None` if a subscriber is installed already.
    pub(super) fn install() -> Option<Self> {
        let (filter, handle) = reload::Layer::new(filter_builder().from_env_lossy());
        let wants_colour =
            std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
        let lines = tracing_subscriber::fmt::layer()
            .with_writer(std::io::stderr)
            .with_target(false)
            .with_ansi(wants_colour);
        Registry::default()
            .with(filter)
            .with(lines)
            .try_init()
            .ok()?;
        Some(Self { handle })
    }

    /// The filter in force.
    pub fn get(&self) -> String {
        self.handle
            .with_current(ToString::to_string)
            .unwrap_or_default()
    }

    /// Replaces the filter, such as with `"info,shop=debug"`.
    pub fn set(&self, filter: &str) -> Result<(), BoxError> {
        Ok(self.handle.reload(filter_builder().parse(filter)?)?)
    }
}

fn filter_builder() -> tracing_subscriber::filter::Builder {
    // Without regular expressions, a filter set from afar cannot be made costly.
    EnvFilter::builder()
        .with_default_directive(LevelFilter::INFO.into())
        .with_regex(false)
}

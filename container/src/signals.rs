//! The signals that ask a process to stop.

use std::fmt;

use crate::{Error, ErrorKind, Fault};

#[derive(Debug, Clone, Copy)]
pub(crate) enum Signal {
    Interrupt,
    #[cfg_attr(not(any(unix, windows)), expect(dead_code))]
    Terminate,
}

impl Signal {
    /// Returns the exit code that a shell reports for a process that this signal has killed.
    pub(crate) fn exit_code(self) -> u8 {
        match self {
            Self::Interrupt => 130,
            Self::Terminate => 143,
        }
    }
}

impl fmt::Display for Signal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Interrupt => "SIGINT",
            Self::Terminate => "SIGTERM",
        })
    }
}

pub(crate) struct Signals {
    #[cfg(unix)]
    interrupt: tokio::signal::unix::Signal,
    #[cfg(unix)]
    terminate: tokio::signal::unix::Signal,
    #[cfg(windows)]
    interrupt: tokio::signal::windows::CtrlC,
    #[cfg(windows)]
    terminate: tokio::signal::windows::CtrlShutdown,
}

impl Signals {
    /// Installs the signal handlers. From then on, these signals do not kill the process.
    pub(crate) fn listen() -> Result<Self, Error> {
        Self::install().map_err(|error| {
            let fault = Fault::new(format!("cannot listen for signals: {error}"));
            Error::new(ErrorKind::Failed, fault)
        })
    }

    #[cfg(unix)]
    fn install() -> std::io::Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        Ok(Self {
            interrupt: signal(SignalKind::interrupt())?,
            terminate: signal(SignalKind::terminate())?,
        })
    }

    #[cfg(windows)]
    fn install() -> std::io::Result<Self> {
        use tokio::signal::windows::{ctrl_c, ctrl_shutdown};
        Ok(Self {
            interrupt: ctrl_c()?,
            terminate: ctrl_shutdown()?,
        })
    }

    #[cfg(not(any(unix, windows)))]
    fn install() -> std::io::Result<Self> {
        Ok(Self {})
    }

    #[cfg(any(unix, windows))]
    pub(crate) async fn next(&mut self) -> Signal {
        tokio::select! {
            _ = self.interrupt.recv() => Signal::Interrupt,
            _ = self.terminate.recv() => Signal::Terminate,
        }
    }

    #[cfg(not(any(unix, windows)))]
    pub(crate) async fn next(&mut self) -> Signal {
        std::future::pending().await
    }
}

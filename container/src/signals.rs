//! The signals that ask a process to end.

use std::fmt;

use crate::{Error, ErrorKind, Fault};

#[derive(Debug, Clone, Copy)]
pub(crate) enum Signal {
    Interrupt,
    #[cfg_attr(not(any(unix, windows)), expect(dead_code))]
    Terminate,
}

impl Signal {
    /// What a shell reports for a process that this signal has cut short.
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
    streams: (tokio::signal::unix::Signal, tokio::signal::unix::Signal),
    #[cfg(windows)]
    streams: (
        tokio::signal::windows::CtrlC,
        tokio::signal::windows::CtrlShutdown,
    ),
}

impl Signals {
    /// From now on the signals no longer end the process by themselves.
    pub(crate) fn listen() -> Result<Self, Error> {
        Self::install().map_err(|error| {
            let fault = Fault::new(format!("cannot listen for signals: {error}"));
            Error::new(ErrorKind::Failed, fault)
        })
    }

    #[cfg(unix)]
    fn install() -> std::io::Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        let streams = (
            signal(SignalKind::interrupt())?,
            signal(SignalKind::terminate())?,
        );
        Ok(Self { streams })
    }

    #[cfg(windows)]
    fn install() -> std::io::Result<Self> {
        use tokio::signal::windows::{ctrl_c, ctrl_shutdown};
        let streams = (ctrl_c()?, ctrl_shutdown()?);
        Ok(Self { streams })
    }

    #[cfg(not(any(unix, windows)))]
    fn install() -> std::io::Result<Self> {
        Ok(Self {})
    }

    #[cfg(any(unix, windows))]
    pub(crate) async fn next(&mut self) -> Signal {
        tokio::select! {
            _ = self.streams.0.recv() => Signal::Interrupt,
            _ = self.streams.1.recv() => Signal::Terminate,
        }
    }

    #[cfg(not(any(unix, windows)))]
    pub(crate) async fn next(&mut self) -> Signal {
        std::future::pending().await
    }
}

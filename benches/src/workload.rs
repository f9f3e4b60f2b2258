//! The services that the benchmarks call, and the data that the calls carry.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_bytes::ByteBuf;
use wirebean::dwr::{FileTransfer, ScriptSessions};
use wirebean::prelude::*;

#[data(java = "Entry$State")]
#[derive(Debug, Clone, Copy, PartialEq)]
#[serde(rename_all = "UPPERCASE")]
pub enum State {
    Open,
    Closed,
}

#[data(java = "Entry", uid = 1)]
#[derive(Debug, Clone, PartialEq)]
pub struct Entry {
    pub id: i64,
    pub name: String,
    pub score: f64,
    pub tags: Vec<String>,
    pub note: Option<String>,
    pub state: State,
}

/// Returns the same records as `Entry.hundred` in `benches/java`.
pub fn hundred_entries() -> Vec<Entry> {
    let entry = |number: i32| Entry {
        id: i64::from(number) * 1000,
        name: format!("entry number {number}"),
        score: f64::from(number) / 7.0,
        tags: vec!["red".to_owned(), "large".to_owned()],
        note: (number % 2 == 0).then(|| "handle with care".to_owned()),
        state: if number % 2 == 0 {
            State::Open
        } else {
            State::Closed
        },
    };
    (0..100).map(entry).collect()
}

#[service]
pub trait Work {
    async fn add(&self, left: i64, right: i64) -> Result<i64, RemoteError>;
    async fn entries(&self) -> Result<Vec<Entry>, RemoteError>;
    async fn echo(&self, bytes: ByteBuf) -> Result<ByteBuf, RemoteError>;
    async fn sleep(&self, millis: u64) -> Result<(), RemoteError>;
    /// Keeps its thread busy for `millis`, without yielding.
    async fn compute(&self, millis: u64) -> Result<(), RemoteError>;
    /// Returns the id of the server's process.
    async fn process(&self) -> Result<u32, RemoteError>;
}

#[derive(Component)]
pub struct Worker {
    #[init(hundred_entries())]
    entries: Vec<Entry>,
}

#[remote]
impl Work for Worker {
    async fn add(&self, left: i64, right: i64) -> Result<i64, RemoteError> {
        Ok(left + right)
    }

    async fn entries(&self) -> Result<Vec<Entry>, RemoteError> {
        Ok(self.entries.clone())
    }

    async fn echo(&self, bytes: ByteBuf) -> Result<ByteBuf, RemoteError> {
        Ok(bytes)
    }

    async fn sleep(&self, millis: u64) -> Result<(), RemoteError> {
        tokio::time::sleep(Duration::from_millis(millis)).await;
        Ok(())
    }

    async fn compute(&self, millis: u64) -> Result<(), RemoteError> {
        let began = Instant::now();
        while began.elapsed() < Duration::from_millis(millis) {}
        Ok(())
    }

    async fn process(&self) -> Result<u32, RemoteError> {
        Ok(std::process::id())
    }
}

#[service]
trait Pages {
    /// Reads an uploaded file, and returns its size.
    async fn measure(&self, file: FileTransfer) -> Result<u64, RemoteError>;
    /// Pushes a call to all listening pages if there are at least `count`. Returns whether it did.
    async fn greet_all(&self, count: usize) -> Result<bool, RemoteError>;
}

#[derive(Component)]
#[component(when = "pages.enabled")]
struct Greeter {
    pages: Arc<ScriptSessions>,
}

#[remote]
impl Pages for Greeter {
    async fn measure(&self, file: FileTransfer) -> Result<u64, RemoteError> {
        let io_error = |error: std::io::Error| RemoteError::application("io", error.to_string());
        let mut reader = file.reader().await.map_err(io_error)?;
        tokio::io::copy(&mut reader, &mut tokio::io::sink())
            .await
            .map_err(io_error)
    }

    async fn greet_all(&self, count: usize) -> Result<bool, RemoteError> {
        let pages = self.pages.on_page("/listening");
        if pages.sessions().len() < count {
            return Ok(false);
        }
        pages.call("greet", ("hello",))?;
        Ok(true)
    }
}

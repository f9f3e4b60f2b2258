//! The process.

use std::time::Instant;

use wirebean_derive::managed;

pub(super) struct Process {
    began: Instant,
    tokio: tokio::runtime::Handle,
}

/// The process. Memory and threads are known on Linux.
#[managed]
impl Process {
    pub(super) fn new() -> Self {
        Self {
            began: Instant::now(),
            tokio: tokio::runtime::Handle::current(),
        }
    }

    /// Its id.
    #[attribute]
    fn pid(&self) -> u32 {
        std::process::id()
    }

    /// The time since the container began to start.
    #[attribute]
    fn uptime_seconds(&self) -> u64 {
        self.began.elapsed().as_secs()
    }

    /// The memory that it occupies.
    #[attribute]
    fn resident_memory_bytes(&self) -> Option<u64> {
        status("VmRSS:").map(|kibibytes| kibibytes * 1024)
    }

    /// Its threads.
    #[attribute]
    fn threads(&self) -> Option<u64> {
        status("Threads:")
    }

    /// The tasks that are alive in its runtime.
    #[attribute]
    fn tasks(&self) -> usize {
        self.tokio.metrics().num_alive_tasks()
    }
}

fn status(label: &str) -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    status.lines().find_map(|line| {
        line.strip_prefix(label)?
            .split_whitespace()
            .next()?
            .parse()
            .ok()
    })
}

//! The bean for the operating system's process.

use std::time::Instant;

use wirebean_derive::managed;

pub(super) struct Process {
    started_at: Instant,
    runtime: tokio::runtime::Handle,
}

/// The running process. Its memory and threads are only reported on Linux.
#[managed]
impl Process {
    pub(super) fn new() -> Self {
        Self {
            started_at: Instant::now(),
            runtime: tokio::runtime::Handle::current(),
        }
    }

    /// The process id.
    #[attribute]
    fn pid(&self) -> u32 {
        std::process::id()
    }

    /// The time since the container began to start.
    #[attribute]
    fn uptime_seconds(&self) -> u64 {
        self.started_at.elapsed().as_secs()
    }

    /// The physical memory that the process occupies.
    #[attribute]
    fn resident_memory_bytes(&self) -> Option<u64> {
        proc_status_number("VmRSS:").map(|kibibytes| kibibytes * 1024)
    }

    /// The number of threads in the process.
    #[attribute]
    fn threads(&self) -> Option<u64> {
        proc_status_number("Threads:")
    }

    /// The number of tasks that are alive in the tokio runtime.
    #[attribute]
    fn tasks(&self) -> usize {
        self.runtime.metrics().num_alive_tasks()
    }
}

/// Returns the number after `label` in `/proc/self/status`, a file that only Linux has.
fn proc_status_number(label: &str) -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let after_label = status.lines().find_map(|line| line.strip_prefix(label))?;
    after_label.split_whitespace().next()?.parse().ok()
}

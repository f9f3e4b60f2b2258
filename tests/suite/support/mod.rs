//! Helpers that the tests share.

pub(crate) mod authority;
pub(crate) mod http;
pub(crate) mod jvm;
pub(crate) mod process;
pub(crate) mod relay;

use std::sync::{Arc, Mutex};
use std::time::Duration;

use wirebean::{Container, ContainerBuilder};

/// The timeout of every wait. It is long enough for a loaded machine, and only a failing test
/// reaches it.
pub(crate) const TEST_TIMEOUT: Duration = Duration::from_secs(60);

/// Returns a builder that scans only the calling module.
macro_rules! app {
    () => {
        $crate::support::builder(module_path!())
    };
}

/// Asserts that the `Display` text of `$actual` contains each of the pieces.
macro_rules! assert_says {
    ($actual:expr, $($piece:expr),+ $(,)?) => {{
        let text = $actual.to_string();
        $($crate::support::assert_contains(&text, &$piece);)+
    }};
}

/// Compares `$actual` with the snapshot `$name`. Line numbers in source files are masked, so that
/// editing a test breaks no snapshot.
macro_rules! assert_text {
    ($name:literal, $actual:expr) => {
        let text = $actual.to_string();
        insta::with_settings!({ filters => vec![(r"\.rs:\d+", ".rs:LINE")], omit_expression => true, prepend_module_to_snapshot => false }, {
            insta::assert_snapshot!($name, text);
        });
    };
}

/// Does the work of `assert_says!` for one piece.
#[track_caller]
pub(crate) fn assert_contains(text: &str, piece: &str) {
    assert!(!piece.is_empty(), "every text contains the empty string");
    assert!(text.contains(piece), "expected {piece:?} in:\n{text}");
}

/// Returns a builder that scans only `module`, and that sees no environment variables.
pub(crate) fn builder(module: &str) -> ContainerBuilder {
    Container::builder().scan(module).env([("", ""); 0])
}

/// Returns a builder that has none of the tests' components.
pub(crate) fn empty_builder() -> ContainerBuilder {
    builder(module_path!())
}

/// Returns the names of the active components, without the library's own.
pub(crate) fn active_names(builder: ContainerBuilder) -> Vec<String> {
    let graph = builder.graph().unwrap();
    let visible = graph
        .definitions()
        .iter()
        .filter(|definition| !definition.is_internal());
    visible
        .map(|definition| definition.name().to_owned())
        .collect()
}

/// Gives `empty_builder` a component to scan, because a scan that matches nothing is a fault.
#[derive(wirebean::Component)]
#[component(when = "never")]
struct SomethingToScan;

/// Polls `condition` until it is true. Panics with `description` after `TEST_TIMEOUT`.
pub(crate) async fn wait_until(description: &str, mut condition: impl FnMut() -> bool) {
    let waiting = async {
        while !condition() {
            tokio::time::sleep(Duration::from_millis(2)).await;
        }
    };
    tokio::time::timeout(TEST_TIMEOUT, waiting)
        .await
        .unwrap_or_else(|_| panic!("timed out waiting until: {description}"));
}

/// Awaits `work`, and panics if it takes longer than `TEST_TIMEOUT`.
pub(crate) async fn within_timeout<T>(work: impl Future<Output = T>) -> T {
    tokio::time::timeout(TEST_TIMEOUT, work)
        .await
        .expect("the test timed out")
}

/// A list of events, in the order in which they happened. A test injects a journal into its
/// components with `replace`.
#[derive(Default)]
pub(crate) struct Journal(Mutex<Vec<String>>);

impl Journal {
    pub(crate) fn new() -> Arc<Self> {
        Arc::default()
    }

    pub(crate) fn record(&self, event: impl Into<String>) {
        self.0.lock().unwrap().push(event.into());
    }

    pub(crate) fn events(&self) -> Vec<String> {
        self.0.lock().unwrap().clone()
    }

    pub(crate) fn count(&self, event: &str) -> usize {
        self.0
            .lock()
            .unwrap()
            .iter()
            .filter(|recorded| *recorded == event)
            .count()
    }

    /// Waits until `event` has been recorded.
    pub(crate) async fn wait_for(&self, event: &str) {
        wait_until(event, || self.count(event) > 0).await;
    }
}

/// Captures the log output of the current thread until it is dropped.
pub(crate) struct Log {
    journal: Arc<Journal>,
    _installed: tracing::subscriber::DefaultGuard,
}

impl Log {
    pub(crate) fn capture() -> Self {
        struct Writer(Arc<Journal>);
        impl std::io::Write for Writer {
            fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
                self.0.record(String::from_utf8_lossy(bytes));
                Ok(bytes.len())
            }

            fn flush(&mut self) -> std::io::Result<()> {
                Ok(())
            }
        }
        // While only one subscriber exists, tracing lets a thread without a subscriber disable a
        // call site for all threads. A second subscriber prevents that.
        static SECOND: std::sync::OnceLock<tracing::Dispatch> = std::sync::OnceLock::new();
        SECOND.get_or_init(|| tracing::Dispatch::new(tracing::subscriber::NoSubscriber::new()));

        let journal = Journal::new();
        let output = journal.clone();
        let subscriber = tracing_subscriber::fmt()
            .with_ansi(false)
            .with_writer(move || Writer(output.clone()));
        Self {
            journal,
            _installed: tracing::subscriber::set_default(subscriber.finish()),
        }
    }

    pub(crate) fn text(&self) -> String {
        self.journal.events().concat()
    }
}

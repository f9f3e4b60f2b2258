pub(crate) mod authority;
pub(crate) mod http;
pub(crate) mod jvm;
pub(crate) mod process;
pub(crate) mod relay;

use std::sync::{Arc, Mutex};
use std::time::Duration;

use wirebean::{Container, ContainerBuilder};

/// Long enough for a loaded machine. No test waits this long unless it fails.
pub(crate) const PATIENCE: Duration = Duration::from_secs(60);

/// A builder that takes only the components of the calling module.
macro_rules! app {
    () => {
        $crate::support::builder(module_path!())
    };
}

/// Asserts that the text of `$actual` holds each of the pieces.
macro_rules! assert_says {
    ($actual:expr, $($piece:expr),+ $(,)?) => {{
        let text = $actual.to_string();
        $(assert!(text.contains(&*$piece), "expected {:?} in:\n{text}", $piece);)+
    }};
}

/// Compares with a stored text. Lines of source are left out, so that editing a test breaks none.
macro_rules! assert_text {
    ($name:literal, $actual:expr) => {
        let text = $actual.to_string();
        insta::with_settings!({ filters => vec![(r"\.rs:\d+", ".rs:LINE")], omit_expression => true, prepend_module_to_snapshot => false }, {
            insta::assert_snapshot!($name, text);
        });
    };
}

pub(crate) fn builder(module: &str) -> ContainerBuilder {
    Container::builder().scan(module).env([("", ""); 0])
}

/// A builder that takes none of the tests' components.
pub(crate) fn bare() -> ContainerBuilder {
    builder(module_path!())
}

#[derive(wirebean::Component)]
#[component(when = "never")]
struct SomethingToScan;

pub(crate) async fn until(what: &str, mut holds: impl FnMut() -> bool) {
    let waiting = async {
        while !holds() {
            tokio::time::sleep(Duration::from_millis(2)).await;
        }
    };
    tokio::time::timeout(PATIENCE, waiting)
        .await
        .unwrap_or_else(|_| panic!("never came about: {what}"));
}

pub(crate) async fn soon<T>(work: impl Future<Output = T>) -> T {
    tokio::time::timeout(PATIENCE, work)
        .await
        .expect("it hangs")
}

/// What has happened, in order. A test hands one to its components with `replace`.
#[derive(Default)]
pub(crate) struct Journal(Mutex<Vec<String>>);

impl Journal {
    pub(crate) fn new() -> Arc<Self> {
        Arc::default()
    }

    pub(crate) fn note(&self, event: impl Into<String>) {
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
            .filter(|noted| *noted == event)
            .count()
    }

    pub(crate) async fn sees(&self, event: &str) {
        until(event, || self.count(event) > 0).await;
    }
}

/// Gathers what is logged on this thread while it lives.
pub(crate) struct Log {
    journal: Arc<Journal>,
    _installed: tracing::subscriber::DefaultGuard,
}

impl Log {
    pub(crate) fn capture() -> Self {
        struct Writer(Arc<Journal>);
        impl std::io::Write for Writer {
            fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
                self.0.note(String::from_utf8_lossy(bytes));
                Ok(bytes.len())
            }

            fn flush(&mut self) -> std::io::Result<()> {
                Ok(())
            }
        }
        // With a single subscriber, tracing lets a thread that has none switch a call site off.
        static SECOND: std::sync::OnceLock<tracing::Dispatch> = std::sync::OnceLock::new();
        SECOND.get_or_init(|| tracing::Dispatch::new(tracing::subscriber::NoSubscriber::new()));

        let journal = Journal::new();
        let own = journal.clone();
        let subscriber = tracing_subscriber::fmt()
            .with_ansi(false)
            .with_writer(move || Writer(own.clone()));
        Self {
            journal,
            _installed: tracing::subscriber::set_default(subscriber.finish()),
        }
    }

    pub(crate) fn text(&self) -> String {
        self.journal.events().concat()
    }
}

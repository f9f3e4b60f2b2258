//! `Lab`, a service with a method for each behaviour under test, and helpers that serve it and call
//! it over any protocol.

use std::collections::BTreeMap;
use std::fmt;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use serde_json::Value;
use tokio::sync::Semaphore;
use wirebean::ContainerBuilder;
use wirebean::prelude::*;
use wirebean::remote::{CallContext, ErrorKind, Side, local_addr, stats};

use crate::support::{Journal, empty_builder, wait_until};

#[data(java = "lab.Sample", uid = 1)]
#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct Sample {
    pub(crate) number: i64,
    pub(crate) ratio: f64,
    pub(crate) text: String,
    pub(crate) note: Option<String>,
    #[serde(with = "serde_bytes")]
    pub(crate) bytes: Vec<u8>,
    pub(crate) counts: BTreeMap<String, u32>,
}

#[data]
#[derive(Debug, PartialEq)]
pub(crate) enum LabError {
    Refused { reason: String },
    Remote(Box<RemoteError>),
}

impl From<RemoteError> for LabError {
    fn from(error: RemoteError) -> Self {
        Self::Remote(error.into())
    }
}

impl fmt::Display for LabError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Refused { reason } => write!(formatter, "refused: {reason}"),
            Self::Remote(error) => error.fmt(formatter),
        }
    }
}

/// The contents of a handler's `CallContext`.
#[data(java = "lab.Seen", uid = 1)]
#[derive(Debug)]
pub(crate) struct Seen {
    pub(crate) principal: Option<String>,
    pub(crate) peer: Option<String>,
    pub(crate) millis_left: Option<u64>,
    pub(crate) metadata: BTreeMap<String, String>,
    pub(crate) traceparent: String,
    pub(crate) tracestate: Option<String>,
}

/// For experiments.
#[service]
pub(crate) trait Lab {
    /// Takes one number from another.
    ///
    /// The order matters.
    async fn subtract(&self, minuend: i64, subtrahend: i64) -> Result<i64, RemoteError>;
    async fn echo(&self, sample: Sample, suffix: Option<String>) -> Result<Sample, RemoteError>;
    async fn refuse(&self, reason: String) -> Result<(), LabError>;
    async fn panic(&self) -> Result<(), RemoteError>;
    async fn seen(&self) -> Result<Seen, RemoteError>;
    async fn text(&self, given: String, wanted: usize) -> Result<String, RemoteError>;
    async fn nest(&self, given: Value, deeper: usize) -> Result<Value, RemoteError>;
    async fn request_number(&self) -> Result<(usize, usize), RemoteError>;
    #[roles("admin", "owner")]
    async fn restricted(&self) -> Result<(), RemoteError>;

    // Each of these waits for a permit of the gate.
    async fn hold(&self) -> Result<(), RemoteError>;
    #[idempotent]
    async fn hold_idempotent(&self) -> Result<(), RemoteError>;
    #[run_to_completion]
    async fn hold_to_completion(&self) -> Result<(), RemoteError>;

    // These call `Downstream`.
    #[idempotent]
    async fn relay(&self) -> Result<Seen, RemoteError>;
    async fn relay_wrapped(&self) -> Result<Seen, LabError>;
}

#[service(name = "Lab")]
pub(crate) trait Downstream {
    async fn seen(&self) -> Result<Seen, RemoteError>;
}

#[derive(Component)]
#[component(scope = "request")]
struct Request {
    journal: Arc<Journal>,
    #[init({ static NEXT: AtomicUsize = AtomicUsize::new(0); NEXT.fetch_add(1, SeqCst) })]
    number: usize,
    #[init(CallContext::current().peer().is_some())]
    saw_the_call: bool,
}

impl Lifecycle for Request {
    async fn stop(&self) -> Result<(), BoxError> {
        self.journal.record(format!(
            "request stopped, having seen the call: {}",
            self.saw_the_call
        ));
        Ok(())
    }
}

#[derive(Component)]
struct Laboratory {
    journal: Arc<Journal>,
    gate: Arc<Semaphore>,
    request: Provider<Request>,
    #[inject(name = "downstream")]
    downstream: Option<Arc<dyn Downstream>>,
}

impl Laboratory {
    /// Waits for a permit of the gate. Records `began`, and then `finished` or `dropped`.
    async fn wait(&self) -> Result<(), RemoteError> {
        struct RecordOnDrop<'a> {
            journal: &'a Journal,
            event: &'static str,
        }
        impl Drop for RecordOnDrop<'_> {
            fn drop(&mut self) {
                self.journal.record(self.event);
            }
        }

        self.journal.record("began");
        let mut ending = RecordOnDrop {
            journal: &self.journal,
            event: "dropped",
        };
        self.gate.acquire().await.unwrap().forget();
        ending.event = "finished";
        Ok(())
    }
}

#[remote]
impl Lab for Laboratory {
    async fn subtract(&self, minuend: i64, subtrahend: i64) -> Result<i64, RemoteError> {
        self.journal.record("subtract");
        Ok(minuend - subtrahend)
    }

    async fn echo(
        &self,
        mut sample: Sample,
        suffix: Option<String>,
    ) -> Result<Sample, RemoteError> {
        sample.text.extend(suffix);
        Ok(sample)
    }

    async fn refuse(&self, reason: String) -> Result<(), LabError> {
        Err(LabError::Refused { reason })
    }

    async fn panic(&self) -> Result<(), RemoteError> {
        panic!("private text")
    }

    async fn seen(&self) -> Result<Seen, RemoteError> {
        let context = CallContext::current();
        tracing::info!("in the handler");
        Ok(Seen {
            principal: context
                .principal()
                .map(|principal| principal.name().to_owned()),
            peer: context.peer().map(|peer| peer.ip().to_string()),
            millis_left: context.remaining().map(|left| left.as_millis() as u64),
            metadata: context
                .all_metadata()
                .map(|(key, value)| (key.to_owned(), value.to_owned()))
                .collect(),
            traceparent: context.trace().unwrap().traceparent(),
            tracestate: context.trace().unwrap().state().map(str::to_owned),
        })
    }

    async fn text(&self, _: String, wanted: usize) -> Result<String, RemoteError> {
        self.journal.record("text");
        Ok("x".repeat(wanted))
    }

    async fn nest(&self, given: Value, deeper: usize) -> Result<Value, RemoteError> {
        Ok((0..deeper).fold(given, |inner, _| Value::Array(vec![inner])))
    }

    async fn request_number(&self) -> Result<(usize, usize), RemoteError> {
        Ok((
            self.request.get().await?.number,
            self.request.get().await?.number,
        ))
    }

    async fn restricted(&self) -> Result<(), RemoteError> {
        Ok(())
    }

    async fn hold(&self) -> Result<(), RemoteError> {
        self.wait().await
    }

    async fn hold_idempotent(&self) -> Result<(), RemoteError> {
        self.wait().await
    }

    async fn hold_to_completion(&self) -> Result<(), RemoteError> {
        self.wait().await
    }

    async fn relay(&self) -> Result<Seen, RemoteError> {
        self.journal.record("relay");
        self.downstream.as_ref().unwrap().seen().await
    }

    async fn relay_wrapped(&self) -> Result<Seen, LabError> {
        Ok(self.relay().await?)
    }
}

/// The settings with which the tests serve and call one protocol.
#[derive(Clone, Copy)]
pub(crate) struct Protocol {
    pub(crate) name: &'static str,
    pub(crate) listener: &'static str,
    /// The URL of the service, with `{}` in place of the address.
    url: &'static str,
    tls_url: &'static str,
}

pub(crate) const WIRE: Protocol = Protocol {
    name: "wire",
    listener: "wire",
    url: "wire://{}",
    tls_url: "wire+tls://{}",
};
pub(crate) const JSONRPC: Protocol = Protocol {
    name: "jsonrpc",
    listener: "http",
    url: "jsonrpc+http://{}/rpc",
    tls_url: "JSONRPC+HTTPS://{}/rpc",
};

pub(crate) const HESSIAN: Protocol = Protocol {
    name: "hessian",
    listener: "http",
    url: "hessian+http://{}/hessian/{service}",
    tls_url: "hessian+https://{}/hessian/{service}",
};
pub(crate) const BURLAP: Protocol = Protocol {
    name: "burlap",
    listener: "http",
    url: "burlap+http://{}/burlap/{service}",
    tls_url: "burlap+https://{}/burlap/{service}",
};

pub(crate) const INVOKER: Protocol = Protocol {
    name: "invoker",
    listener: "http",
    url: "invoker+http://{}/invoker/{service}",
    tls_url: "invoker+https://{}/invoker/{service}",
};
/// The URL has `#dial`, because the address in a stub would bypass a `Relay`.
pub(crate) const RMI: Protocol = Protocol {
    name: "rmi",
    listener: "rmi",
    url: "rmi://{}/{service}#dial={}",
    tls_url: "rmi+tls://{}/{service}",
};

/// A third-party protocol, implemented in `fixtures/protocol`.
pub(crate) const POST: Protocol = Protocol {
    name: "post",
    listener: "http",
    url: "post://{}",
    tls_url: "post+tls://{}",
};

pub(crate) struct Server {
    pub(crate) app: Container,
    pub(crate) address: SocketAddr,
    pub(crate) journal: Arc<Journal>,
    /// Each permit lets one `hold` call return.
    pub(crate) gate: Arc<Semaphore>,
}

pub(crate) struct Client {
    pub(crate) app: Container,
    lab: Arc<dyn Lab>,
}

impl std::ops::Deref for Client {
    type Target = dyn Lab;

    fn deref(&self) -> &Self::Target {
        &*self.lab
    }
}

impl Protocol {
    pub(crate) fn url(self, address: SocketAddr) -> String {
        self.url.replace("{}", &address.to_string())
    }

    pub(crate) fn tls_url(self, authority: &str) -> String {
        self.tls_url.replace("{}", authority)
    }

    pub(crate) fn server_builder(self) -> ContainerBuilder {
        let builder = app!()
            .replace(Journal::new())
            .replace(Arc::new(Semaphore::new(0)));
        let builder =
            builder.config_str(&format!("remote.listen.{} = '127.0.0.1:0'", self.listener));
        match self.name {
            "wire" | "jsonrpc" => builder,
            other => builder.config_str(&format!("remote.protocols = ['{other}']")),
        }
    }

    pub(crate) async fn serve(self, toml: &str) -> Server {
        self.serve_with(self.server_builder().config_str(toml))
            .await
    }

    pub(crate) async fn serve_with(self, builder: ContainerBuilder) -> Server {
        let app = builder.start().await.unwrap();
        let address = local_addr(&app, self.listener).unwrap();
        Server {
            address,
            journal: app.get().unwrap(),
            gate: app.get().unwrap(),
            app,
        }
    }

    pub(crate) fn client_builder(url: &str) -> ContainerBuilder {
        empty_builder().config_str(&format!(
            "[[remote.scan]]\npackage = '{}::Lab'\nurl = '{url}'",
            module_path!()
        ))
    }

    /// Starts a client of the server at `address`. `toml` is appended to the `[[remote.scan]]`
    /// table.
    pub(crate) async fn call(self, address: SocketAddr, toml: &str) -> Client {
        let scan = format!(
            "[[remote.scan]]\npackage = '{}::Lab'\nurl = '{}'\n{toml}",
            module_path!(),
            self.url(address)
        );
        Client::start(empty_builder().config_str(&scan)).await
    }

    /// Starts a server with the configuration `toml`, and a client of that server.
    pub(crate) async fn pair(self, toml: &str) -> (Server, Client) {
        let server = self.serve(toml).await;
        let client = self.call(server.address, "").await;
        (server, client)
    }

    /// Returns TOML that points the server's `Downstream` proxy at `address`.
    pub(crate) fn downstream(self, address: SocketAddr) -> String {
        format!("remote.clients.Downstream.url = '{}'", self.url(address))
    }
}

impl Client {
    pub(crate) async fn start(builder: ContainerBuilder) -> Self {
        let app = builder.start().await.unwrap();
        Self {
            lab: app.get().unwrap(),
            app,
        }
    }

    pub(crate) fn spawn_hold(&self) -> tokio::task::JoinHandle<Result<(), RemoteError>> {
        let lab = self.lab.clone();
        tokio::spawn(async move { lab.hold().await })
    }
}

impl Server {
    /// Waits until `event` has been recorded at least `times` times.
    pub(crate) async fn wait_for(&self, event: &str, times: usize) {
        wait_until(event, || self.journal.count(event) >= times).await;
    }
}

pub(crate) fn in_flight(app: &Container, side: Side) -> u64 {
    stats(app)
        .iter()
        .filter(|method| method.side() == side)
        .map(|method| method.in_flight())
        .sum()
}

/// Asserts that `outcome` is an error of `kind`, and returns the error.
#[track_caller]
pub(crate) fn expect_error<T: fmt::Debug>(
    outcome: Result<T, RemoteError>,
    kind: ErrorKind,
) -> RemoteError {
    let error = outcome.unwrap_err();
    assert_eq!(error.kind(), kind, "{error}");
    error
}

//! Which failures a proxy retries, and how often, tested with servers that follow a script.

use std::collections::BTreeMap;
use std::sync::Mutex;

use futures_util::FutureExt;
use wirebean::prelude::*;
use wirebean::remote::{
    Answer, Call, Discovery, Endpoint, ErrorKind, Found, Location, Protocol, Record, Registry,
    Scheme, Transport, discovery, protocol,
};

use super::Client;
use crate::remote::lab::expect_error;
use crate::support::wait_until;

/// The host and the port of each call that a scripted server has received.
static ATTEMPTS: Mutex<Vec<(String, u16)>> = Mutex::new(Vec::new());

/// The protocol `script://host:port/outcome`. The server accepts every connection, and ends every
/// call with that outcome.
struct Script;

protocol!(Script);

impl Protocol for Script {
    fn name(&self) -> &'static str {
        "script"
    }

    fn schemes(&self) -> Vec<Scheme> {
        vec![Scheme::plain("script")]
    }

    fn transport(&self, endpoint: Endpoint) -> Result<Box<dyn Transport>, BoxError> {
        Ok(Box::new(ScriptedServer(endpoint)))
    }
}

struct ScriptedServer(Endpoint);

#[async_trait]
impl Transport for ScriptedServer {
    async fn connect(&self) -> Result<(), RemoteError> {
        Ok(())
    }

    async fn call(&self, call: &Call) -> Result<Answer, RemoteError> {
        let port = self.0.port();
        let attempt = (self.0.host().to_owned(), port);
        ATTEMPTS.lock().unwrap().push(attempt);

        let kind = match self.0.path() {
            "/answer" => {
                let port = serde_json::json!(port);
                return Ok(Ok(call.method().output().deserialize(port).unwrap()));
            }
            "/unavailable" => ErrorKind::Unavailable,
            "/overloaded" => ErrorKind::Overloaded,
            "/lost" => ErrorKind::ConnectionLost,
            other => panic!("unknown outcome {other}"),
        };
        Err(RemoteError::new(kind, format!("server {port} failed")))
    }
}

/// A proxy whose servers are numbered from 1, and are tried in that order.
struct Scenario {
    /// The host name of the servers, which keeps the attempts of parallel tests apart.
    host: &'static str,
    client: Client,
}

impl Scenario {
    async fn start(host: &'static str, outcomes: &[&str], retries: u8) -> Self {
        let mut urls = Vec::new();
        for (port, outcome) in (1..).zip(outcomes) {
            urls.push(format!("script://{host}:{port}/{outcome}"));
        }
        let toml = format!("balance = 'first'\nretries = {retries}");
        let client = Client::start(&urls.join(","), &toml).await;
        Self { host, client }
    }

    /// Calls a method that is not idempotent, and returns the number of the server that answered.
    async fn call(&self) -> Result<u32, RemoteError> {
        self.client.orders.place(0).await
    }

    /// Returns the number of each server that was called, in order.
    fn attempts(&self) -> Vec<u16> {
        let attempts = ATTEMPTS.lock().unwrap();
        let own = attempts.iter().filter(|(host, _)| host == self.host);
        own.map(|(_, port)| *port).collect()
    }
}

#[tokio::test]
async fn an_overloaded_server_is_not_asked_twice() {
    let scenario = Scenario::start("one-overloaded", &["overloaded"], 2).await;
    expect_error(scenario.call().await, ErrorKind::Overloaded);
    assert_eq!(scenario.attempts(), [1]);
}

#[tokio::test]
async fn a_call_moves_on_from_an_overloaded_server() {
    let scenario = Scenario::start("moves-on", &["overloaded", "answer"], 2).await;
    assert_eq!(scenario.call().await, Ok(2));
}

#[tokio::test]
async fn a_call_is_sent_again_as_often_as_retries_allows_and_reports_the_last_error() {
    for (host, retries, expected) in [("no-retry", 0, &[1][..]), ("two-retries", 2, &[1, 2, 3])] {
        let scenario = Scenario::start(host, &["overloaded"; 5], retries).await;
        let error = expect_error(scenario.call().await, ErrorKind::Overloaded);
        assert_eq!(scenario.attempts(), expected);
        assert_says!(error, format!("server {} failed", expected.len()));
    }
}

#[tokio::test]
async fn moving_on_from_an_unavailable_server_uses_up_no_retry() {
    let outcomes = ["unavailable", "unavailable", "unavailable", "answer"];
    let scenario = Scenario::start("free-retries", &outcomes, 1).await;
    assert_eq!(scenario.call().await, Ok(4));
}

#[tokio::test]
async fn trying_the_same_unavailable_server_again_uses_up_a_retry() {
    let scenario = Scenario::start("one-unavailable", &["unavailable"], 2).await;
    expect_error(scenario.call().await, ErrorKind::Unavailable);
    assert_eq!(scenario.attempts(), [1, 1, 1]);
}

#[tokio::test]
async fn a_call_that_may_have_run_is_never_reported_as_not_run() {
    let scenario = Scenario::start("may-have-run", &["lost", "overloaded"], 1).await;
    let outcome = scenario.client.orders.server().await;
    expect_error(outcome, ErrorKind::ConnectionLost);
    assert_eq!(scenario.attempts(), [1, 2]);
}

#[tokio::test]
async fn a_lost_call_that_is_not_idempotent_is_not_sent_again() {
    let scenario = Scenario::start("not-idempotent", &["lost", "answer"], 2).await;
    expect_error(scenario.call().await, ErrorKind::ConnectionLost);
    assert_eq!(scenario.attempts(), [1]);
}

#[tokio::test]
async fn calls_that_are_not_idempotent_add_to_the_retry_budget() {
    let scenario = Scenario::start("budget", &["overloaded", "answer"], 2).await;
    let mut answered = 0;
    for _ in 0..2000 {
        answered += usize::from(scenario.call().await.is_ok());
    }
    // The budget starts at 100 retries, and a fifth of the calls adds 400.
    assert!((300..1000).contains(&answered), "{answered}");
}

/// What each manual registry reports through, by the registry's host name.
static LISTINGS: Mutex<BTreeMap<String, Found>> = Mutex::new(BTreeMap::new());

/// The discovery `manual://host:port`, whose registries list nothing until the test does so.
struct Manual;

discovery!(Manual);

impl Discovery for Manual {
    fn schemes(&self) -> Vec<Scheme> {
        vec![Scheme::plain("manual")]
    }

    fn registry(&self, location: Location) -> Result<Box<dyn Registry>, BoxError> {
        Ok(Box::new(ManualRegistry(location)))
    }
}

struct ManualRegistry(Location);

#[async_trait]
impl Registry for ManualRegistry {
    async fn follow(&self, _: &str, found: Found) {
        let host = self.0.members()[0].host().to_owned();
        LISTINGS.lock().unwrap().insert(host, found);
    }
}

/// Makes the manual registry at `host` list `records`.
async fn list(host: &str, records: Vec<Record>) {
    let is_followed = || LISTINGS.lock().unwrap().contains_key(host);
    wait_until("the proxy follows the registry", is_followed).await;
    LISTINGS.lock().unwrap()[host].replace(records);
}

#[tokio::test]
async fn a_call_waits_for_the_first_listing_of_a_registry() {
    let client = Client::start("manual://late:1", "").await;
    let mut call = client.orders.place(0);
    assert_eq!((&mut call).now_or_never(), None);

    let server = Record::new("Orders", "script://listed-late:7/answer");
    list("late", vec![server]).await;
    assert_eq!(call.await, Ok(7));
}

#[tokio::test]
async fn a_call_does_not_wait_for_a_registry_that_has_listed_no_server() {
    let client = Client::start("manual://empty:1", "").await;
    list("empty", Vec::new()).await;

    let error = expect_error(client.orders.place(0).await, ErrorKind::Unavailable);
    assert_says!(error, "manual://empty:1", "lists no");
}

//! The JMX connector, as a server for the JDK's client and as a client of a JVM.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::net::SocketAddr;
use std::sync::Arc;

use wirebean::ContainerBuilder;
use wirebean::management::local_addr;
use wirebean::prelude::*;
use wirebean::remote::ErrorKind;

use super::beans::{Gauge, Policy};
use super::proxies::{CacheAdmin, Memory, assert_behaves_as_the_cache};
use super::{Agent, USERS};
use crate::remote::lab::expect_error;
use crate::support::authority::Authority;
use crate::support::empty_builder;
use crate::support::jvm::java;
use crate::support::process::{Process, run_to_success};
use crate::support::relay::Relay;

#[managed(name = "shop:type=Cache,name=prices")]
trait WholeCache {
    #[attribute]
    async fn policy(&self) -> Result<Policy, RemoteError>;
    #[attribute]
    async fn set_policy(&self, policy: Policy) -> Result<(), RemoteError>;
    #[attribute]
    async fn label(&self) -> Result<Option<String>, RemoteError>;
    #[attribute]
    async fn sizes(&self) -> Result<BTreeMap<String, i64>, RemoteError>;
    #[operation]
    async fn join(&self, words: Vec<String>, times: u8) -> Result<String, RemoteError>;
}

#[managed(name = "shop:type=Cache,name=prices")]
#[allow(dead_code, reason = "the proxy fails at start, so no method is called")]
trait WrongCache {
    #[attribute]
    async fn max_sise(&self) -> Result<i32, RemoteError>;
    #[attribute]
    async fn hits(&self) -> Result<i32, RemoteError>;
    #[attribute]
    async fn set_hits(&self, hits: i64) -> Result<(), RemoteError>;
    #[operation]
    async fn evict_older(&self, secs: String) -> Result<i32, RemoteError>;
}

#[managed(name = "spring:type=Pool")]
trait SpringPool {
    #[attribute]
    async fn size(&self) -> Result<u32, RemoteError>;
    #[attribute]
    async fn set_size(&self, size: u32) -> Result<(), RemoteError>;
    #[attribute]
    async fn unit(&self) -> Result<String, RemoteError>;
    #[attribute]
    async fn hosts(&self) -> Result<Vec<String>, RemoteError>;
    #[operation]
    async fn millis(&self, unit: String, count: i32) -> Result<i64, RemoteError>;
    #[operation]
    async fn show(&self, number: i32) -> Result<String, RemoteError>;
    #[operation(name = "show")]
    async fn show_texts(&self, texts: Vec<String>) -> Result<String, RemoteError>;
    #[operation]
    async fn drain(&self) -> Result<(), RemoteError>;
}

fn url(address: impl Display) -> String {
    format!("service:jmx:rmi:///jndi/rmi://{address}/jmxrmi")
}

async fn serve(toml: &str) -> (Agent, SocketAddr) {
    let agent = Agent::start_with(|builder| {
        builder
            .config_str("management.read_timeout = '500ms'")
            .config_str(toml)
            .set("management.listen.jmx", "127.0.0.1:0")
    });
    let agent = agent.await;
    let address = local_addr(&agent.app, "jmx").unwrap();
    (agent, address)
}

async fn run_java_checks(arguments: &[&str]) {
    assert_says!(
        run_to_success(java("JmxCaller").args(arguments)).await,
        "all is well"
    );
}

async fn start_jvm(arguments: &[&str]) -> (Process, SocketAddr) {
    let mut jvm = Process::start(java("JmxServer").args(arguments));
    let address = jvm.wait_for_line("listening on ").await.parse().unwrap();
    (jvm, address)
}

fn clients(names: &[&str], url: &str, more: &str) -> ContainerBuilder {
    let table = |name| format!("[management.clients.{name}]\nurl = '{url}'\n{more}\n");
    empty_builder().config_str(&String::from_iter(names.iter().map(table)))
}

async fn assert_carries_structs_and_maps(cache: Arc<dyn WholeCache>) {
    let policy = Policy {
        max_age: 3,
        tags: vec!["a".into()],
    };
    cache.set_policy(policy.clone()).await.unwrap();
    assert_eq!(
        (cache.policy().await, cache.label().await),
        (Ok(policy), Ok(None))
    );
    assert_eq!(cache.sizes().await.unwrap()["a/b"], 2);
    assert_eq!(
        cache.join(vec!["a".into(), "b".into()], 2).await.unwrap(),
        "a+ba+b"
    );
}

#[tokio::test]
#[ignore = "needs the JDK; tests/run installs it"]
async fn the_jdks_client_gets_the_same_answers_as_from_a_jvm() {
    let (_jvm, real) = start_jvm(&["0"]).await;
    let (_agent, ours) = serve("").await;
    run_java_checks(&["alike", &url(real)]).await;
    run_java_checks(&["alike", &url(ours)]).await;
}

#[tokio::test]
#[ignore = "needs the JDK; tests/run installs it"]
async fn the_connector_describes_beans_refuses_bad_calls_and_sends_notifications() {
    let (agent, address) = serve("").await;
    let mut client = Process::start(java("JmxCaller").args(["own", &url(address)]));
    client.wait_for_line("register").await;
    for name in ["other:type=Gauge", "shop:type=Gauge"] {
        agent.server.register(name, Arc::new(Gauge(0.5))).unwrap();
        agent.server.unregister(name).unwrap();
    }
    client.write_line("").await;
    client.wait_for_line("stop").await;
    agent.app.shutdown().await.unwrap();
    client.write_line("").await;
    client.wait_for_line("all is well").await;
}

#[tokio::test]
#[ignore = "needs the JDK; tests/run installs it"]
async fn roles_and_limits_are_enforced() {
    let limits = "[management]\njmx = { clients = 2, listeners = 2, notifications = 2 }\nlimits.message_size = '64 KiB'";
    let idle = "management.jmx = { clients = 1, idle_timeout = '300ms' }";
    for (checks, toml) in [("roles", USERS), ("limits", limits), ("idle", idle)] {
        let (_agent, address) = serve(toml).await;
        run_java_checks(&[checks, &url(address)]).await;
    }
}

#[tokio::test]
#[ignore = "needs the JDK; tests/run installs it"]
async fn one_port_is_enough_for_a_tunnel() {
    let tunnel = Relay::to(None).await;
    let (_agent, address) = serve(&format!(
        "[management]\nadvertise.jmx = '{}'\njmx.name = 'shop'",
        tunnel.address
    ))
    .await;
    tunnel.redirect(address);
    // The client looks the stub up directly, so only the stub's address can lead it to the tunnel.
    run_java_checks(&["read", &url(address).replace("jmxrmi", "shop")]).await;
    assert!(tunnel.connections() > 0);
}

#[tokio::test]
#[ignore = "needs the JDK; tests/run installs it"]
async fn tls_works_with_a_plain_registry_and_with_a_secure_one() {
    let authority = Authority::new();
    let table = |files| authority.table(files).replace("remote.", "management.");
    let (_agent, address) = serve(&table(&[("cert", "server.pem"), ("key", "server.key")])).await;
    run_java_checks(&["tls", &url(address), &authority.path("ca.pem")]).await;
    for url in [
        url(address),
        url(address).replace("jndi/rmi", "jndi/rmi+tls"),
    ] {
        let client = || clients(&["WholeCache"], &url, "connect_on_startup = true");
        client()
            .config_str(&table(&[("ca", "ca.pem")]))
            .start()
            .await
            .unwrap();
        assert_says!(client().start().await.unwrap_err(), "certificate");
    }
}

#[tokio::test]
#[ignore = "needs the JDK and Spring; tests/run installs them"]
async fn a_proxy_manages_a_jvm_and_outlives_its_restart() {
    let (first, address) = start_jvm(&["0", "secret"]).await;
    let names = ["CacheAdmin", "WholeCache", "Memory", "SpringPool"];
    let login = "username = 'root'\npassword = 'secret'";
    let app = clients(&names, &url(address), login).start().await.unwrap();
    assert_behaves_as_the_cache(app.get().unwrap()).await;
    assert_carries_structs_and_maps(app.get().unwrap()).await;
    let memory = app.get::<dyn Memory>().unwrap();
    let heap = memory.heap_memory_usage().await.unwrap();
    assert!(0 < heap.used && heap.used <= heap.committed);

    let pool = app.get::<dyn SpringPool>().unwrap();
    pool.set_size(9).await.unwrap();
    expect_error(pool.set_size(u32::MAX).await, ErrorKind::InvalidArgument);
    assert_eq!(
        (pool.size().await, pool.unit().await),
        (Ok(9), Ok("SECONDS".into()))
    );
    assert_eq!(pool.millis("MINUTES".into(), 2).await, Ok(120_000));
    assert_eq!(pool.show(1).await.unwrap(), "int 1");
    assert_eq!(
        pool.show_texts(pool.hosts().await.unwrap()).await.unwrap(),
        "list [a, b]"
    );
    let stuck = pool.drain().await.unwrap_err();
    assert_eq!(
        (stuck.class(), stuck.message()),
        (Some("java.io.IOException"), "it is stuck")
    );

    first.kill().await;
    expect_error(pool.size().await, ErrorKind::Unavailable);
    let _second = start_jvm(&[&address.port().to_string(), "secret"]).await;
    assert_eq!(pool.size().await, Ok(4));
    let cache = app.get::<dyn CacheAdmin>().unwrap();
    cache.set_max_size(1).await.unwrap();
}

#[tokio::test]
#[ignore = "needs the JDK and Spring; tests/run installs them"]
async fn connecting_at_start_finds_a_wrong_password_and_each_difference() {
    let (_jvm, address) = start_jvm(&["0", "secret"]).await;
    let start = |names, password| {
        let entry =
            format!("username = 'root'\npassword = '{password}'\nconnect_on_startup = true");
        clients(names, &url(address), &entry).start()
    };
    start(&["WholeCache", "Memory", "SpringPool"], "secret")
        .await
        .unwrap();
    assert_says!(
        start(&["Memory"], "wrong").await.unwrap_err(),
        "Authentication failed",
        "`password`"
    );
    assert_says!(
        start(&["WrongCache"], "secret").await.unwrap_err(),
        "no attribute `MaxSise` (did you mean `MaxSize`",
        "`Hits` is `int` in the trait and `long` in the bean",
        "`Hits` is read-only",
        "`evictOlder` is `(java.lang.String) -> int` in the trait and `(long) -> int` in the bean",
    );
}

#[tokio::test]
async fn a_proxy_manages_another_of_our_processes() {
    let (_agent, address) = serve(USERS).await;
    let start = |user| {
        clients(
            &["CacheAdmin", "WholeCache"],
            &url(address),
            &format!("username = '{user}'\npassword = '{user}-secret'"),
        )
        .start()
    };
    let admin = start("root").await.unwrap();
    let monitor = start("watch").await.unwrap();
    assert_behaves_as_the_cache(admin.get().unwrap()).await;
    assert_carries_structs_and_maps(admin.get().unwrap()).await;
    expect_error(
        monitor
            .get::<dyn CacheAdmin>()
            .unwrap()
            .set_max_size(1)
            .await,
        ErrorKind::PermissionDenied,
    );
}

#[test]
fn each_bad_setting_has_its_remedy() {
    for (key, value, remedy) in [
        ("listen.jmx", "0.0.0.0:0", "management.allow_anonymous"),
        ("advertise.jmx", "0.0.0.0:9010", "as clients reach them"),
        ("jmx.clients", "0", "cannot be zero"),
        (
            "clients.Memory.url",
            "service:jmx:jmxmp://host:1",
            "service:jmx:rmi:///jndi/rmi://",
        ),
        (
            "clients.Memory.url",
            "service:jmx:rmi:///jndi/rmi://host:1",
            "/jmxrmi",
        ),
    ] {
        let builder = empty_builder()
            .set("management.allow_anonymous", "http")
            .set(&format!("management.{key}"), value);
        assert_says!(builder.check().unwrap_err(), key, remedy);
    }
}

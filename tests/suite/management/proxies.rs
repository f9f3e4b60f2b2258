//! Typed proxies to beans in the same process, in another wirebean process, and in a JVM.

use std::sync::Arc;

use wirebean::prelude::*;
use wirebean::remote::ErrorKind;

use super::beans::{CACHE, Gauge};
use super::{Agent, USERS};
use crate::remote::lab::expect_error;
use crate::support::empty_builder;
use crate::support::process::{Process, command};

#[managed(name = "shop:type=Cache,name=prices")]
pub(super) trait CacheAdmin {
    #[attribute]
    async fn max_size(&self) -> Result<i32, RemoteError>;
    #[attribute]
    async fn set_max_size(&self, size: i32) -> Result<(), RemoteError>;
    #[attribute]
    async fn absent(&self) -> Result<i32, RemoteError>;
    #[operation]
    async fn evict_older(&self, secs: i64) -> Result<i32, RemoteError>;
}

#[managed(name = "late:type=${gauge.kind}")]
trait GaugeAdmin {
    #[attribute]
    async fn value(&self) -> Result<f64, RemoteError>;
}

#[derive(Component)]
struct Watcher(Arc<dyn GaugeAdmin>);

#[data]
pub(super) struct Usage {
    pub(super) used: i64,
    pub(super) committed: i64,
}

#[managed(name = "java.lang:type=Memory")]
pub(super) trait Memory {
    #[attribute]
    async fn heap_memory_usage(&self) -> Result<Usage, RemoteError>;
}

pub(super) async fn assert_behaves_as_the_cache(cache: Arc<dyn CacheAdmin>) {
    cache.set_max_size(5).await.unwrap();
    assert_eq!(
        (cache.max_size().await, cache.evict_older(60).await),
        (Ok(5), Ok(6))
    );
    assert_says!(
        expect_error(cache.set_max_size(-1).await, ErrorKind::Application),
        "a size cannot be negative"
    );
    expect_error(cache.absent().await, ErrorKind::NotFound);
}

#[tokio::test]
async fn a_proxy_without_a_url_uses_local_beans_and_may_start_before_them() {
    let agent = Agent::start("gauge.kind = 'Gauge'").await;
    assert_behaves_as_the_cache(agent.app.get().unwrap()).await;
    let gauge = agent.app.get::<dyn GaugeAdmin>().unwrap();
    expect_error(gauge.value().await, ErrorKind::NotFound);
    agent
        .server
        .register("late:type=Gauge", Arc::new(Gauge(0.5)))
        .unwrap();
    assert_eq!(gauge.value().await, Ok(0.5));
}

#[tokio::test]
async fn a_proxy_calls_another_process_with_its_credentials() {
    let agent = Agent::start(USERS).await;
    let entry = |user: &str| {
        let url = format!("jolokia+http://{}/jolokia", agent.address);
        empty_builder().config_str(&format!("[management.clients.CacheAdmin]\nurl = '{url}'\nobject_name = '{CACHE}'\nusername = '{user}'\npassword = '{user}-secret'\nconnect_on_startup = true"))
    };
    let admin = entry("root").start().await.unwrap();
    assert_behaves_as_the_cache(admin.get().unwrap()).await;
    let monitor = entry("watch").start().await.unwrap();
    expect_error(
        monitor
            .get::<dyn CacheAdmin>()
            .unwrap()
            .set_max_size(1)
            .await,
        ErrorKind::PermissionDenied,
    );
    assert_says!(
        entry("nobody").start().await.unwrap_err(),
        "unauthenticated",
        "connect_on_startup"
    );
}

#[test]
fn a_misconfigured_proxy_is_a_fault_only_if_it_is_injected_or_configured() {
    empty_builder().check().unwrap();
    assert_says!(
        app!().check().unwrap_err(),
        "${gauge.kind}",
        "`dyn GaugeAdmin`"
    );
    assert_says!(
        empty_builder()
            .set("management.clients.CacheAdmn.url", "x")
            .check()
            .unwrap_err(),
        "did you mean `CacheAdmin`"
    );
    assert_says!(
        empty_builder()
            .set("management.clients.CacheAdmin.url", "http://a/jolokia")
            .check()
            .unwrap_err(),
        "`jolokia+http`"
    );
}

#[tokio::test]
#[ignore = "needs the JDK and Jolokia's jars; tests/run installs them"]
async fn a_proxy_manages_a_jvm_through_the_real_jolokia_agent() {
    let jars = "/usr/share/java/jolokia-core.jar:/usr/share/java/json-simple.jar";
    let mut jvm =
        Process::start(command("java").args(["-cp", jars, "tests/peers/JolokiaAgent.java"]));
    let url = format!(
        "jolokia+http://{}/jolokia",
        jvm.wait_for_line("listening on ").await
    );
    let app = empty_builder()
        .set("management.clients.CacheAdmin.url", &url)
        .set("management.clients.Memory.url", &url)
        .start()
        .await
        .unwrap();
    assert_behaves_as_the_cache(app.get().unwrap()).await;
    let heap = app
        .get::<dyn Memory>()
        .unwrap()
        .heap_memory_usage()
        .await
        .unwrap();
    assert!(0 < heap.used && heap.used <= heap.committed);
    jvm.kill().await;
    expect_error(
        app.get::<dyn CacheAdmin>().unwrap().max_size().await,
        ErrorKind::Unavailable,
    );
}

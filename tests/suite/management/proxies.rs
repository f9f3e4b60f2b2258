//! Typed proxies to beans: this process's, another's, and a JVM's.

use std::sync::Arc;

use wirebean::prelude::*;
use wirebean::remote::ErrorKind;

use super::beans::{CACHE, Gauge};
use super::{Agent, USERS};
use crate::remote::lab::failure;
use crate::support::bare;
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

pub(super) async fn behaves_as_the_cache(cache: Arc<dyn CacheAdmin>) {
    cache.set_max_size(5).await.unwrap();
    assert_eq!(
        (cache.max_size().await, cache.evict_older(60).await),
        (Ok(5), Ok(6))
    );
    assert_says!(
        failure(cache.set_max_size(-1).await, ErrorKind::Application),
        "a size cannot be negative"
    );
    failure(cache.absent().await, ErrorKind::NotFound);
}

#[tokio::test]
async fn with_no_entry_it_uses_this_processs_beans_and_may_start_before_them() {
    let agent = Agent::start("gauge.kind = 'Gauge'").await;
    behaves_as_the_cache(agent.app.get().unwrap()).await;
    let gauge = agent.app.get::<dyn GaugeAdmin>().unwrap();
    failure(gauge.value().await, ErrorKind::NotFound);
    agent
        .server
        .register("late:type=Gauge", Arc::new(Gauge(0.5)))
        .unwrap();
    assert_eq!(gauge.value().await, Ok(0.5));
}

#[tokio::test]
async fn it_calls_another_process_with_its_credentials() {
    let agent = Agent::start(USERS).await;
    let entry = |user: &str| {
        let url = format!("jolokia+http://{}/jolokia", agent.address);
        bare().config_str(&format!("[management.clients.CacheAdmin]\nurl = '{url}'\nobject_name = '{CACHE}'\nusername = '{user}'\npassword = '{user}-secret'\nconnect_on_startup = true"))
    };
    let admin = entry("root").start().await.unwrap();
    behaves_as_the_cache(admin.get().unwrap()).await;
    let monitor = entry("watch").start().await.unwrap();
    failure(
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
fn a_proxy_that_cannot_work_is_a_fault_once_it_is_asked_for() {
    bare().check().unwrap();
    assert_says!(
        app!().check().unwrap_err(),
        "${gauge.kind}",
        "`dyn GaugeAdmin`"
    );
    assert_says!(
        bare()
            .set("management.clients.CacheAdmn.url", "x")
            .check()
            .unwrap_err(),
        "did you mean `CacheAdmin`"
    );
    assert_says!(
        bare()
            .set("management.clients.CacheAdmin.url", "http://a/jolokia")
            .check()
            .unwrap_err(),
        "`jolokia+http`"
    );
}

#[tokio::test]
#[ignore = "needs the JDK and Jolokia's jars; tests/run installs them"]
async fn it_manages_a_jvm_through_the_real_agent() {
    let jars = "/usr/share/java/jolokia-core.jar:/usr/share/java/json-simple.jar";
    let mut jvm =
        Process::start(command("java").args(["-cp", jars, "tests/peers/JolokiaAgent.java"]));
    let url = format!("jolokia+http://{}/jolokia", jvm.says("listening on ").await);
    let app = bare()
        .set("management.clients.CacheAdmin.url", &url)
        .set("management.clients.Memory.url", &url)
        .start()
        .await
        .unwrap();
    behaves_as_the_cache(app.get().unwrap()).await;
    let heap = app
        .get::<dyn Memory>()
        .unwrap()
        .heap_memory_usage()
        .await
        .unwrap();
    assert!(0 < heap.used && heap.used <= heap.committed);
    jvm.kill().await;
    failure(
        app.get::<dyn CacheAdmin>().unwrap().max_size().await,
        ErrorKind::Unavailable,
    );
}

//! What roots do to exports, proxies, guards, routes and management.

use std::sync::Arc;

use axum::Router;
use tokio::time::Instant;
use wirebean::ContainerBuilder;
use wirebean::extend::Listener;
use wirebean::management::{BeanServer, Health, HealthCheck};
use wirebean::prelude::*;
use wirebean::remote::{
    Answer, Authenticator, Call, Caller, ErrorKind, Interceptor, Next, Principal, local_addr,
};

use super::lab::expect_error;
use crate::support::{Journal, active_names, http};

#[service]
trait Front {
    async fn front(&self) -> Result<u8, RemoteError>;
}

#[service]
trait Back {
    async fn back(&self) -> Result<u8, RemoteError>;
}

#[managed(name = "roots:type=Cellar")]
trait CellarBean {
    #[attribute]
    async fn depth(&self) -> Result<u8, RemoteError>;
}

#[derive(Component)]
struct Porch;

#[remote]
impl Front for Porch {
    async fn front(&self) -> Result<u8, RemoteError> {
        Ok(1)
    }
}

#[derive(Component)]
struct Cellar;

#[remote]
impl Back for Cellar {
    async fn back(&self) -> Result<u8, RemoteError> {
        Ok(2)
    }
}

#[managed(name = "roots:type=Cellar")]
impl Cellar {
    #[attribute]
    fn depth(&self) -> u8 {
        3
    }
}

#[derive(Component)]
struct Shed;

#[remote(name = "Outhouse")]
impl Back for Shed {
    async fn back(&self) -> Result<u8, RemoteError> {
        Ok(4)
    }
}

#[derive(Component)]
struct Watcher(Arc<dyn CellarBean>);

#[factory]
fn pages() -> Router {
    Router::new().route("/page", axum::routing::get(async || "a page"))
}

#[derive(Component)]
#[component(provides(dyn HealthCheck))]
struct Damp;

#[async_trait]
impl HealthCheck for Damp {
    async fn check(&self) -> Result<Health, BoxError> {
        Ok(Health::down("it is damp"))
    }

    fn affects_readiness(&self) -> bool {
        true
    }
}

#[derive(Component)]
#[component(provides(dyn Listener))]
struct Bell(Arc<Journal>);

#[async_trait]
impl Listener for Bell {
    async fn open(&self) -> Result<(), BoxError> {
        self.0.record("opened");
        Ok(())
    }

    async fn drain(&self, _: Instant) -> Result<(), BoxError> {
        Ok(())
    }
}

#[derive(Component)]
#[component(provides(dyn Authenticator, dyn Interceptor), when = "guarded")]
struct Doorman(Arc<Journal>);

#[async_trait]
impl Authenticator for Doorman {
    async fn authenticate(&self, _: &Caller) -> Result<Option<Principal>, RemoteError> {
        self.0.record("asked");
        Ok(None)
    }
}

#[async_trait]
impl Interceptor for Doorman {}

#[derive(Component)]
#[component(provides(dyn Interceptor), when = "closed")]
struct Closed;

#[async_trait]
impl Interceptor for Closed {
    async fn on_server(&self, _: Call, _: Next<'_>) -> Result<Answer, RemoteError> {
        Err(RemoteError::new(ErrorKind::PermissionDenied, "closed"))
    }
}

fn server() -> ContainerBuilder {
    app!().config_str("remote.listen = { wire = '127.0.0.1:0', http = '127.0.0.1:0' }")
}

async fn client_of(server: &Container) -> Container {
    let url = format!("wire://{}", local_addr(server, "wire").unwrap());
    let variables = [
        ("APP_REMOTE_CLIENTS_FRONT_URL", &url),
        ("APP_REMOTE_CLIENTS_BACK_URL", &url),
    ];
    let builder = app!().root::<dyn Front>().root::<dyn Back>();
    let client = builder.env(variables).start().await.unwrap();
    assert_eq!(client.graph().warnings(), []);
    client
}

async fn call_front(builder: ContainerBuilder) -> Result<u8, RemoteError> {
    let server = builder.root::<Porch>().start().await.unwrap();
    let client = client_of(&server).await;
    client.get::<dyn Front>().unwrap().front().await
}

async fn depth(app: &Container) -> Option<u8> {
    let beans = app.get::<BeanServer>().unwrap();
    beans.get("roots:type=Cellar", "Depth").await.ok()
}

#[tokio::test]
async fn only_what_remains_is_exported_and_managed() {
    let porch = server().root::<Porch>().start().await.unwrap();
    let client = client_of(&porch).await;
    assert_eq!(client.get::<dyn Front>().unwrap().front().await.unwrap(), 1);
    expect_error(
        client.get::<dyn Back>().unwrap().back().await,
        ErrorKind::NotFound,
    );
    assert_eq!(depth(&porch).await, None);

    let builder = app!().root::<Cellar>().root::<Watcher>();
    let cellar = builder.start().await.unwrap();
    assert_eq!(depth(&cellar).await, Some(3));
    assert_eq!(cellar.get::<Watcher>().unwrap().0.depth().await.unwrap(), 3);
}

#[tokio::test]
async fn a_server_can_share_the_client_entry_for_its_own_service() {
    let shared = server().set("remote.clients.Front.url", "wire://${elsewhere}");
    assert_eq!(call_front(shared).await.unwrap(), 1);
}

#[tokio::test]
async fn roots_never_remove_a_guard() {
    let journal = Journal::new();
    let guarded = server().set("guarded", "true").replace(journal.clone());
    expect_error(call_front(guarded).await, ErrorKind::Unauthenticated);
    assert_eq!(journal.events(), ["asked"]);

    let closed = server().set("closed", "true");
    expect_error(call_front(closed).await, ErrorKind::PermissionDenied);

    let unknown = server().set("guarded", "ture").root::<Porch>();
    assert_says!(unknown.check().unwrap_err(), "the condition of `Doorman`");
}

#[tokio::test]
async fn the_library_collects_only_the_routers_listeners_and_checks_that_remain() {
    let observe = async |builder: ContainerBuilder| {
        let journal = Journal::new();
        let builder = builder.set("management.listen.http", "127.0.0.1:0");
        let app = builder.replace(journal.clone()).start().await.unwrap();
        let page = http::get(local_addr(&app, "http").unwrap(), "/page", &[]).await;
        let management = wirebean::management::local_addr(&app, "http").unwrap();
        let ready = http::get(management, "/health/ready", &[]).await;
        (page.status, ready.status, journal.count("opened"))
    };
    assert_eq!(observe(server().root::<Porch>()).await, (404, 200, 0));
    let all = server().root::<Router>().root::<Damp>().root::<Bell>();
    assert_eq!(observe(all).await, (200, 503, 1));
}

/// Asserts that `toml` is a fault if `T` is a root, and is not even a warning otherwise.
#[track_caller]
fn assert_concerns_only<T: ?Sized + 'static>(toml: &str, key: &str) {
    let builder = || server().root::<Porch>().config_str(toml);
    assert_eq!(builder().graph().unwrap().warnings(), [], "{toml}");
    assert_says!(builder().root::<T>().check().unwrap_err(), "1 problem", key);
}

#[test]
fn a_proxy_that_no_root_holds_needs_no_valid_configuration() {
    for settings in [
        "url = 'nonsense'",
        "url = 'wire://${absent}:1'",
        "timeout = '1s'",
        "url = 'wire://a:1'\ntimeout = 'soon'",
        "url = 'wire://a:1'\nusername = 'ann'\npassword = '${SECRET}'",
    ] {
        let entry = format!("[remote.clients.Back]\n{settings}");
        assert_concerns_only::<dyn Back>(&entry, "remote.clients.Back");

        let scan = format!("[[remote.scan]]\npackage = 'suite::remote::lab::Lab'\n{settings}");
        assert_concerns_only::<dyn super::lab::Lab>(&scan, "remote.scan[0]");
    }

    let tls = "[remote]\ntls.ca = 'absent.pem'\nclients.Back.url = 'wire://a:1'";
    assert_concerns_only::<dyn Back>(tls, "remote.tls.ca");
    for url in ["nonsense", "${absent}"] {
        let toml = format!("management.clients.CellarBean.url = '{url}'");
        assert_concerns_only::<Watcher>(&toml, "management.clients.CellarBean.url");
    }
}

#[test]
fn an_export_that_was_left_out_needs_no_valid_configuration() {
    for settings in [
        "roles = '${absent}'",
        "rmi_listen = '${absent}'",
        "protocols = ['rmi']\nrmi_listen = 'nonsense'",
    ] {
        let toml = format!("[remote.exports.Back]\n{settings}");
        assert_concerns_only::<Cellar>(&toml, "remote.exports.Back");
    }
}

#[test]
fn the_table_of_an_export_that_was_left_out_is_not_taken_for_a_slip() {
    let builder = server()
        .root::<Shed>()
        .set("remote.exports.Back.roles", "clerk");
    assert_eq!(builder.graph().unwrap().warnings(), []);
}

#[test]
fn a_misspelling_is_reported_whatever_the_roots_are() {
    let builder = || server().root::<Porch>();
    for (key, right) in [
        ("remote.clients.Bak.url", "did you mean `Back`?"),
        ("remote.exports.Frnt.roles", "did you mean `Front`?"),
        ("remote.exports.Front.role", "did you mean `roles`?"),
    ] {
        assert_says!(builder().set(key, "wire://a:1").check().unwrap_err(), right);
    }
    let variable = [("APP_REMOTE_EXPORTS_FRONT_ROLE", "clerk")];
    let graph = builder().env(variable).graph().unwrap();
    assert_says!(graph.warnings()[0], "APP_REMOTE_EXPORTS_FRONT_ROLES");
}

#[tokio::test]
async fn a_proxy_that_no_root_holds_makes_no_connection() {
    let peer = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    peer.set_nonblocking(true).unwrap();
    let builder = || {
        let url = format!("wire://{}", peer.local_addr().unwrap());
        let entry = format!("remote.clients.Back = {{ url = '{url}', connect_on_startup = true }}");
        app!().root::<Porch>().config_str(&entry)
    };
    assert_eq!(active_names(builder()), ["porch"]);

    builder().start().await.unwrap().shutdown().await.unwrap();
    assert_eq!(
        peer.accept().unwrap_err().kind(),
        std::io::ErrorKind::WouldBlock
    );
}

//! A replacement that is exported in place of a service.

use std::sync::Arc;

use wirebean::ContainerBuilder;
use wirebean::prelude::*;
use wirebean::remote::{ErrorKind, local_addr};

use super::lab::expect_error;
use crate::support::http;

#[service]
trait Oracle {
    async fn ask(&self) -> Result<String, RemoteError>;
}

/// A contract with no `#[remote]` impl in the binary.
#[service]
trait Foreign {
    async fn ask(&self) -> Result<String, RemoteError>;
}

#[derive(Component)]
#[component(when = "!absent")]
struct Real;

#[remote(name = "Delphi", protocols(wire))]
impl Oracle for Real {
    async fn ask(&self) -> Result<String, RemoteError> {
        Ok("real".into())
    }
}

#[derive(Component)]
#[component(when = "priest")]
struct Priest {
    _real: Arc<Real>,
}

#[derive(Component)]
struct Pilgrim {
    _oracle: Arc<dyn Oracle>,
}

struct Fake;

#[async_trait]
impl Oracle for Fake {
    async fn ask(&self) -> Result<String, RemoteError> {
        Ok("fake".into())
    }
}

#[async_trait]
impl Foreign for Fake {
    async fn ask(&self) -> Result<String, RemoteError> {
        Ok("foreign".into())
    }
}

const ENABLED: &str = "remote.exports.Delphi.enabled";

fn listening() -> ContainerBuilder {
    app!().config_str("remote.listen = { wire = '127.0.0.1:0', http = '127.0.0.1:0' }")
}

fn faked() -> ContainerBuilder {
    listening().replace::<dyn Oracle>(Arc::new(Fake))
}

/// Starts `server`, and calls it with a client entry that has the further `settings`.
async fn ask_with(server: ContainerBuilder, settings: &str) -> Result<String, RemoteError> {
    let server = server.start().await.unwrap();
    let address = local_addr(&server, "wire").unwrap();
    let entry = format!(
        "[remote.clients.Oracle]\nservice = 'Delphi'\nurl = 'wire://{address}'\n{settings}"
    );
    let client = app!().config_str(&entry).start().await.unwrap();
    client.get::<dyn Oracle>().unwrap().ask().await
}

async fn ask(server: ContainerBuilder) -> Result<String, RemoteError> {
    ask_with(server, "").await
}

async fn ask_over_json_rpc(server: ContainerBuilder, service: &str) -> serde_json::Value {
    let server = server.start().await.unwrap();
    let request = format!(r#"{{"jsonrpc":"2.0","id":1,"method":"{service}.ask"}}"#);
    let address = local_addr(&server, "http").unwrap();
    http::send(address, "POST /rpc", &[], &request).await.json()
}

#[tokio::test]
async fn a_replacement_is_exported_under_the_real_name_if_it_is_asked_for() {
    for server in [
        faked().root::<dyn Oracle>(),
        faked().set(ENABLED, "true"),
        faked().env([("APP_REMOTE_EXPORTS_DELPHI_ENABLED", "true")]),
        faked().set("container.roots", concat!(module_path!(), "::Real")),
        faked().root::<Pilgrim>().set(ENABLED, "true"),
        faked().root::<dyn Oracle>().set("absent", "true"),
        faked()
            .replace::<dyn Oracle>(Arc::new(Fake))
            .root::<dyn Oracle>(),
        listening()
            .replace_named::<dyn Oracle>("real", Arc::new(Fake))
            .root::<dyn Oracle>(),
    ] {
        assert_eq!(ask(server).await.unwrap(), "fake");
    }
}

#[tokio::test]
async fn a_replacement_is_not_exported_unasked() {
    for server in [
        faked(),
        faked().root::<Pilgrim>(),
        faked()
            .set("container.roots", module_path!())
            .set("absent", "true"),
        faked().set("remote.exports.Delphi.protocols", "wire"),
        faked().root::<dyn Oracle>().set(ENABLED, "false"),
    ] {
        expect_error(ask(server).await, ErrorKind::NotFound);
    }
}

#[test]
fn a_listener_that_serves_nothing_beside_a_replacement_gets_a_warning() {
    let graph = faked().graph().unwrap();
    assert_says!(
        graph.warnings()[0],
        "`.root::<dyn Oracle>()`",
        ENABLED,
        "unexported-replacement:Delphi"
    );
    for builder in [
        faked().set(ENABLED, "false"),
        faked().set(ENABLED, "true"),
        app!().replace::<dyn Oracle>(Arc::new(Fake)),
    ] {
        assert_eq!(builder.graph().unwrap().warnings(), []);
    }
}

#[tokio::test]
async fn an_original_that_is_still_held_gives_up_its_export_only_if_that_is_asked_for() {
    let held = || faked().set("priest", "true");
    assert_eq!(ask(held()).await.unwrap(), "real");
    assert_eq!(ask(held().set(ENABLED, "true")).await.unwrap(), "fake");
}

#[tokio::test]
async fn a_stub_keeps_the_roles_and_the_protocols_of_the_real_export() {
    let stub = || faked().root::<dyn Oracle>();
    let users = "
        remote.exports.Delphi.roles = ['king']
        security.users.ann = { password = 'first-secret', roles = ['king'] }
        security.users.bob = { password = 'second-secret' }";
    let guarded = || stub().config_str(users);
    let ann = "username = 'ann'\npassword = 'first-secret'";
    let bob = "username = 'bob'\npassword = 'second-secret'";
    assert_eq!(ask_with(guarded(), ann).await.unwrap(), "fake");
    expect_error(ask_with(guarded(), bob).await, ErrorKind::PermissionDenied);
    expect_error(ask(guarded()).await, ErrorKind::Unauthenticated);

    assert_eq!(
        ask_over_json_rpc(stub(), "Delphi").await["error"]["code"],
        -32601
    );
}

#[tokio::test]
async fn a_contract_without_an_implementation_can_have_a_stub() {
    let faked = || listening().replace::<dyn Foreign>(Arc::new(Fake));
    for server in [
        faked().root::<dyn Foreign>(),
        faked().set("remote.exports.Foreign.enabled", "true"),
    ] {
        assert_eq!(
            ask_over_json_rpc(server, "Foreign").await["result"],
            "foreign"
        );
    }
    assert_eq!(
        ask_over_json_rpc(faked(), "Foreign").await["error"]["code"],
        -32601
    );
}

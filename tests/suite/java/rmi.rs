//! RMI and the HTTP invoker, with the JDK's and Spring's own classes on the other side.

use std::sync::Arc;

use wirebean::prelude::*;
use wirebean::remote::{ErrorKind, local_addr};
use wirebean::{Container, ContainerBuilder};

use super::checks;
use super::modern::{self, Drifted, Modern, Thrown};
use super::shop::{self, Shop, USERS};
use crate::remote::lab::failure;
use crate::support::bare;
use crate::support::jvm::java;
use crate::support::process::{Process, succeeds};

pub(super) fn server(toml: &str) -> ContainerBuilder {
    let base = "[remote]\nprotocols = ['rmi', 'invoker']\nlisten = { rmi = '127.0.0.1:0', http = '127.0.0.1:0' }";
    shop::server(base)
        .scan("suite::java::modern")
        .config_str(toml)
}

fn address(app: &Container, listener: &str) -> String {
    local_addr(app, listener).unwrap().to_string()
}

async fn client(service: &str, url: &str) -> Container {
    let toml = format!("remote.clients.{service}.url = '{url}'");
    bare().config_str(&toml).start().await.unwrap()
}

async fn shop_at(url: &str) -> (Container, Arc<dyn Shop>) {
    let app = client("Shop", url).await;
    let shop = app.get().unwrap();
    (app, shop)
}

/// Gives it with the address of its registry.
async fn jvm(port: &str, properties: &[&str]) -> (Process, String) {
    let properties = [&["-Djava.rmi.server.hostname=127.0.0.1"], properties].concat();
    let mut command = java("RmiServer");
    let mut jvm = Process::start(
        command
            .env("JDK_JAVA_OPTIONS", properties.join(" "))
            .arg(port),
    );
    let address = jvm.says("rmi on ").await;
    (jvm, address)
}

async fn order(jvm: &mut Process, order: &str) -> String {
    jvm.tell(order).await;
    jvm.says("done: ").await
}

#[tokio::test]
#[ignore = "needs the JDK and Spring; tests/run installs them"]
async fn springs_proxies_call_us() {
    let own =
        "remote.exports.Shop = { names.rmi = 'shop-service', paths.invoker = '/remoting/Shop' }";
    let app = server(own).config_str(USERS).start().await.unwrap();
    let arguments = ["spring", &address(&app, "rmi"), &address(&app, "http")];
    succeeds(java("RmiCaller").args(arguments)).await;
}

#[tokio::test]
#[ignore = "needs the JDK and Spring; tests/run installs them"]
async fn the_jdks_own_clients_call_us() {
    let app = server("remote.exports.Shop.rmi_style = 'plain'")
        .start()
        .await
        .unwrap();
    succeeds(java("RmiCaller").args(["plain", &address(&app, "rmi")])).await;
}

#[tokio::test]
#[ignore = "needs the JDK and Spring; tests/run installs them"]
async fn a_stub_that_java_holds_outlives_our_restart() {
    let app = server("").start().await.unwrap();
    let rmi = address(&app, "rmi");
    let mut caller = Process::start(java("RmiCaller").args(["hold", &format!("rmi://{rmi}/Shop")]));
    assert_eq!(caller.says("got ").await, "nothing");
    app.shutdown().await.unwrap();
    caller.tell("").await;
    assert_eq!(caller.says("got ").await, "RemoteConnectFailureException");
    let _again = server(&format!("remote.listen.rmi = '{rmi}'"))
        .start()
        .await
        .unwrap();
    caller.tell("").await;
    assert_eq!(caller.says("got ").await, "nothing");
}

#[tokio::test]
#[ignore = "needs the JDK and Spring; tests/run installs them"]
async fn we_call_the_stock_exporters() {
    let (mut jvm, rmi) = jvm("0", &[]).await;
    let spring = [
        format!("rmi://{rmi}"),
        format!(
            "invoker+http://till:secret@{}/spring",
            jvm.says("http on ").await
        ),
    ];
    for base in &spring {
        println!("{base}");
        let scan = |package| {
            bare()
                .scan_remote(package, &format!("{base}/{{service}}"))
                .start()
        };
        checks::all(&*shop_at(&format!("{base}/Shop")).await.1).await;
        modern::check(
            &*scan("suite::java::modern")
                .await
                .unwrap()
                .get::<dyn Modern>()
                .unwrap(),
        )
        .await;
    }
    checks::all(&*shop_at(&format!("rmi://{rmi}/plain/Shop")).await.1).await;

    let app = client("Modern", &format!("rmi://{rmi}/Modern")).await;
    let refusal = app.get::<dyn Modern>().unwrap().take(Drifted {}).await;
    assert_says!(
        failure(refusal, ErrorKind::InvalidArgument),
        "Modern$Drifted",
        "= 41",
        "= 42"
    );
    let missing = shop_at(&format!("rmi://{rmi}/Shops")).await.1.kind().await;
    assert_says!(
        failure(missing, ErrorKind::NotFound),
        "nothing is bound",
        "`Shop`"
    );
}

#[tokio::test]
#[ignore = "needs the JDK and Spring; tests/run installs them"]
async fn a_stale_stub_is_looked_up_again() {
    let (mut first, rmi) = jvm("0", &[]).await;
    let (_app, shop) = shop_at(&format!("rmi://{rmi}/plain/Shop")).await;
    shop.kind().await.unwrap();
    order(&mut first, "replace").await;
    shop.kind().await.unwrap();
    first.kill().await;
    let (_second, _) = jvm(rmi.rsplit(':').next().unwrap(), &[]).await;
    assert_eq!(shop.kind().await.unwrap(), "nothing");
}

#[tokio::test]
#[ignore = "needs the JDK and Spring; tests/run installs them"]
async fn the_host_in_a_stub_can_be_overridden() {
    let (_jvm, rmi) = jvm("0", &["-Djava.rmi.server.hostname=127.0.0.2"]).await;
    let (_app, shop) = shop_at(&format!("rmi://{rmi}/Shop#dial=127.0.0.1")).await;
    assert_eq!(shop.kind().await.unwrap(), "nothing");
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs the JDK and Spring; tests/run installs them"]
async fn a_lease_is_renewed_while_its_proxy_lives() {
    let (mut jvm, rmi) = jvm("0", &["-Djava.rmi.dgc.leaseValue=3000"]).await;
    order(&mut jvm, "lend").await;
    let toml =
        format!("remote.clients.Shop = {{ url = 'rmi://{rmi}/Lent', connect_on_startup = true }}");
    let app = bare().config_str(&toml).start().await.unwrap();
    order(&mut jvm, "unbind Lent").await;
    assert_eq!(
        app.get::<dyn Shop>().unwrap().kind().await.unwrap(),
        "leased"
    );
    app.shutdown().await.unwrap();
    jvm.says("unreferenced").await;
}

#[tokio::test]
#[ignore = "needs the JDK and Spring; tests/run installs them"]
async fn an_export_is_bound_into_a_running_registry_until_it_stops() {
    let (mut jvm, rmi) = jvm("0", &[]).await;
    let toml =
        format!("remote.exports.Shop = {{ names.rmi = 'FromRust', rmi_registry = '{rmi}' }}");
    let (old, new) = (
        server(&toml).start().await.unwrap(),
        server(&toml).start().await.unwrap(),
    );
    old.shutdown().await.unwrap();
    let mut caller =
        Process::start(java("RmiCaller").args(["hold", &format!("rmi://{rmi}/FromRust")]));
    assert_eq!(caller.says("got ").await, "nothing");
    new.shutdown().await.unwrap();
    assert_eq!(order(&mut jvm, "list").await, "[Modern, Shop, plain/Shop]");
}

#[tokio::test]
async fn our_own_registry_takes_no_binding() {
    let other = server("").start().await.unwrap();
    let toml = format!(
        "remote.exports.Shop.rmi_registry = '{}'",
        address(&other, "rmi")
    );
    assert_says!(
        server(&toml).start().await.unwrap_err(),
        "remote.exports.Shop.rmi_registry",
        "only its own exports"
    );
}

#[tokio::test]
async fn an_export_with_a_registry_of_its_own_is_only_there() {
    let app = server("remote.exports.Shop = { rmi_listen = '127.0.0.1:0', rmi_style = 'plain' }")
        .start()
        .await
        .unwrap();
    let (own, shared) = (address(&app, "rmi.Shop"), address(&app, "rmi"));
    assert_eq!(
        shop_at(&format!("rmi://{own}/Shop"))
            .await
            .1
            .kind_of_long(1)
            .await
            .unwrap(),
        "long"
    );
    failure(
        shop_at(&format!("rmi://{shared}/Shop"))
            .await
            .1
            .kind()
            .await,
        ErrorKind::NotFound,
    );
    failure(
        shop_at(&format!("rmi://{own}/Modern")).await.1.kind().await,
        ErrorKind::NotFound,
    );
}

#[tokio::test]
async fn stubs_say_what_is_advertised() {
    let relay = crate::support::relay::Relay::to(None).await;
    let app = server(&format!("remote.advertise.rmi = '{}'", relay.address))
        .start()
        .await
        .unwrap();
    let url = format!("rmi://{}/Shop", address(&app, "rmi"));
    let misled = failure(shop_at(&url).await.1.kind().await, ErrorKind::Unavailable);
    assert_says!(misled, format!("its stub says {}", relay.address), "#dial=");
    let before = relay.connections();
    relay.redirect(local_addr(&app, "rmi").unwrap());
    shop_at(&url).await.1.kind().await.unwrap();
    assert_eq!(relay.connections(), before + 1);
}

#[tokio::test]
async fn a_failure_is_not_taken_for_the_variant_of_its_class() {
    let app = server(USERS).start().await.unwrap();
    let client = client("Modern", &format!("rmi://{}/Modern", address(&app, "rmi"))).await;
    let outcome = client
        .get::<dyn Modern>()
        .unwrap()
        .rethrow("x".into())
        .await;
    assert!(
        matches!(&outcome, Err(Thrown::Remote(error)) if error.kind() == ErrorKind::Unauthenticated),
        "{outcome:?}"
    );
}

#[data(java = "com.shop.Unnumbered")]
struct Unnumbered {}

#[service]
trait Careless {
    async fn take(&self, value: Unnumbered) -> Result<(), RemoteError>;
}

#[test]
fn what_cannot_work_is_found_by_check() {
    let toml = "
        [remote.exports]
        Shop = { rmi_listen = '0.0.0.0:1234', rmi_registry = 'localhost' }
        Modern.rmi_style = 'plain'
        Legacy.protocols = ['invoker']
        [remote.clients]
        Careless.url = 'rmi://localhost/Careless'
        Lab.url = ['rmi://localhost', 'rmi://localhost/Lab#host=a']";
    assert_text!("rmi_faults", server(toml).check().unwrap_err());
}

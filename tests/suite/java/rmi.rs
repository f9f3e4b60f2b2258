//! RMI and the HTTP invoker, with the JDK's and Spring's own classes on the other side.

use std::sync::Arc;

use wirebean::prelude::*;
use wirebean::remote::{ErrorKind, local_addr};
use wirebean::{Container, ContainerBuilder};

use super::checks;
use super::modern::{self, Drifted, Modern, Thrown};
use super::shop::{self, Shop, USERS};
use crate::remote::lab::expect_error;
use crate::support::empty_builder;
use crate::support::jvm::java;
use crate::support::process::{Process, run_to_success};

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
    empty_builder().config_str(&toml).start().await.unwrap()
}

async fn shop_at(url: &str) -> (Container, Arc<dyn Shop>) {
    let app = client("Shop", url).await;
    let shop = app.get().unwrap();
    (app, shop)
}

/// Starts `RmiServer`, and returns the process and the address of its registry.
async fn start_jvm(port: &str, properties: &[&str]) -> (Process, String) {
    let properties = [&["-Djava.rmi.server.hostname=127.0.0.1"], properties].concat();
    let mut command = java("RmiServer");
    let mut jvm = Process::start(
        command
            .env("JDK_JAVA_OPTIONS", properties.join(" "))
            .arg(port),
    );
    let address = jvm.wait_for_line("rmi on ").await;
    (jvm, address)
}

/// Sends a command to `RmiServer`, and returns the result.
async fn send_command(jvm: &mut Process, command: &str) -> String {
    jvm.write_line(command).await;
    jvm.wait_for_line("done: ").await
}

#[tokio::test]
#[ignore = "needs the JDK and Spring; tests/run installs them"]
async fn springs_proxies_call_us() {
    let exports =
        "remote.exports.Shop = { names.rmi = 'shop-service', paths.invoker = '/remoting/Shop' }";
    let app = server(exports).config_str(USERS).start().await.unwrap();
    let arguments = ["spring", &address(&app, "rmi"), &address(&app, "http")];
    run_to_success(java("RmiCaller").args(arguments)).await;
}

#[tokio::test]
#[ignore = "needs the JDK and Spring; tests/run installs them"]
async fn the_jdks_own_clients_call_us() {
    let app = server("remote.exports.Shop.rmi_style = 'plain'")
        .start()
        .await
        .unwrap();
    run_to_success(java("RmiCaller").args(["plain", &address(&app, "rmi")])).await;
}

#[tokio::test]
#[ignore = "needs the JDK and Spring; tests/run installs them"]
async fn a_stub_that_java_holds_outlives_our_restart() {
    let app = server("").start().await.unwrap();
    let rmi = address(&app, "rmi");
    let mut caller = Process::start(java("RmiCaller").args(["hold", &format!("rmi://{rmi}/Shop")]));
    assert_eq!(caller.wait_for_line("got ").await, "nothing");
    app.shutdown().await.unwrap();
    caller.write_line("").await;
    assert_eq!(
        caller.wait_for_line("got ").await,
        "RemoteConnectFailureException"
    );
    let _again = server(&format!("remote.listen.rmi = '{rmi}'"))
        .start()
        .await
        .unwrap();
    caller.write_line("").await;
    assert_eq!(caller.wait_for_line("got ").await, "nothing");
}

#[tokio::test]
#[ignore = "needs the JDK and Spring; tests/run installs them"]
async fn we_call_the_stock_exporters() {
    let (mut jvm, rmi) = start_jvm("0", &[]).await;
    let spring = [
        format!("rmi://{rmi}"),
        format!(
            "invoker+http://till:secret@{}/spring",
            jvm.wait_for_line("http on ").await
        ),
    ];
    for base in &spring {
        println!("{base}");
        checks::all(&*shop_at(&format!("{base}/Shop")).await.1).await;
        let scan =
            empty_builder().scan_remote("suite::java::modern", &format!("{base}/{{service}}"));
        let app = scan.start().await.unwrap();
        modern::check(&*app.get::<dyn Modern>().unwrap()).await;
    }
    checks::all(&*shop_at(&format!("rmi://{rmi}/plain/Shop")).await.1).await;

    let app = client("Modern", &format!("rmi://{rmi}/Modern")).await;
    let refusal = app.get::<dyn Modern>().unwrap().take(Drifted {}).await;
    assert_says!(
        expect_error(refusal, ErrorKind::InvalidArgument),
        "Modern$Drifted",
        "= 41",
        "= 42"
    );
    let missing = shop_at(&format!("rmi://{rmi}/Shops")).await.1.kind().await;
    assert_says!(
        expect_error(missing, ErrorKind::NotFound),
        "nothing is bound",
        "`Shop`"
    );
}

#[tokio::test]
#[ignore = "needs the JDK and Spring; tests/run installs them"]
async fn a_stale_stub_is_looked_up_again() {
    let (mut first, rmi) = start_jvm("0", &[]).await;
    let (_app, shop) = shop_at(&format!("rmi://{rmi}/plain/Shop")).await;
    shop.kind().await.unwrap();
    send_command(&mut first, "replace").await;
    shop.kind().await.unwrap();
    first.kill().await;
    let (_second, _) = start_jvm(rmi.rsplit(':').next().unwrap(), &[]).await;
    assert_eq!(shop.kind().await.unwrap(), "nothing");
}

#[tokio::test]
#[ignore = "needs the JDK and Spring; tests/run installs them"]
async fn the_host_in_a_stub_can_be_overridden() {
    let (_jvm, rmi) = start_jvm("0", &["-Djava.rmi.server.hostname=127.0.0.2"]).await;
    let (_app, shop) = shop_at(&format!("rmi://{rmi}/Shop#dial=127.0.0.1")).await;
    assert_eq!(shop.kind().await.unwrap(), "nothing");
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs the JDK and Spring; tests/run installs them"]
async fn a_lease_is_renewed_while_its_proxy_lives() {
    let (mut jvm, rmi) = start_jvm("0", &["-Djava.rmi.dgc.leaseValue=3000"]).await;
    send_command(&mut jvm, "lend").await;
    let toml =
        format!("remote.clients.Shop = {{ url = 'rmi://{rmi}/Lent', connect_on_startup = true }}");
    let app = empty_builder().config_str(&toml).start().await.unwrap();
    send_command(&mut jvm, "unbind Lent").await;
    // The call lasts for three leases, and answers `leased` only if none of them ran out.
    assert_eq!(
        app.get::<dyn Shop>().unwrap().kind().await.unwrap(),
        "leased"
    );
    app.shutdown().await.unwrap();
    jvm.wait_for_line("unreferenced").await;
}

#[tokio::test]
#[ignore = "needs the JDK and Spring; tests/run installs them"]
async fn an_export_is_bound_into_a_running_registry_until_it_stops() {
    let (mut jvm, rmi) = start_jvm("0", &[]).await;
    let toml =
        format!("remote.exports.Shop = {{ names.rmi = 'FromRust', rmi_registry = '{rmi}' }}");
    let old = server(&toml).start().await.unwrap();
    let new = server(&toml).start().await.unwrap();

    // The old server must not remove the binding, because the new server has replaced it.
    old.shutdown().await.unwrap();
    let mut caller =
        Process::start(java("RmiCaller").args(["hold", &format!("rmi://{rmi}/FromRust")]));
    assert_eq!(caller.wait_for_line("got ").await, "nothing");
    new.shutdown().await.unwrap();
    assert_eq!(
        send_command(&mut jvm, "list").await,
        "[Modern, Shop, plain/Shop]"
    );
}

#[tokio::test]
async fn our_registry_refuses_a_bind() {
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
async fn an_export_with_its_own_registry_is_not_in_the_shared_registry() {
    let builder =
        server("remote.exports.Shop = { rmi_listen = '127.0.0.1:0', rmi_style = 'plain' }");
    let app = builder.start().await.unwrap();
    let dedicated = address(&app, "rmi.Shop");
    let shared = address(&app, "rmi");

    let (_client, shop) = shop_at(&format!("rmi://{dedicated}/Shop")).await;
    assert_eq!(shop.kind_of_long(1).await.unwrap(), "long");
    for url in [
        format!("rmi://{shared}/Shop"),
        format!("rmi://{dedicated}/Modern"),
    ] {
        let (_client, shop) = shop_at(&url).await;
        expect_error(shop.kind().await, ErrorKind::NotFound);
    }
}

#[tokio::test]
async fn a_stub_has_the_advertised_address() {
    let relay = crate::support::relay::Relay::to(None).await;
    let app = server(&format!("remote.advertise.rmi = '{}'", relay.address))
        .start()
        .await
        .unwrap();
    let url = format!("rmi://{}/Shop", address(&app, "rmi"));
    let misled = expect_error(shop_at(&url).await.1.kind().await, ErrorKind::Unavailable);
    assert_says!(misled, format!("its stub says {}", relay.address), "#dial=");
    let before = relay.connections();
    relay.redirect(local_addr(&app, "rmi").unwrap());
    shop_at(&url).await.1.kind().await.unwrap();
    assert_eq!(relay.connections(), before + 1);
}

#[tokio::test]
async fn a_refusal_is_not_mistaken_for_an_application_exception_of_the_same_class() {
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
fn each_bad_rmi_setting_is_found_by_check() {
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

//! Hessian and Burlap, with Caucho's and Spring's own classes on the other side.

use wirebean::remote::{ErrorKind, local_addr};

use super::checks;
use super::model::day;
use super::shop::{self, Legacy, Shop, USERS};
use crate::remote::lab::expect_error;
use crate::support::empty_builder;
use crate::support::jvm::java;
use crate::support::process::{Process, run_to_success};

#[tokio::test]
#[ignore = "needs the JDK, Hessian and Spring; tests/run installs them"]
async fn the_stock_proxies_call_us() {
    let toml = "[remote]\nprotocols = ['hessian', 'burlap']\nlisten.http = '127.0.0.1:0'\nexports.Shop.paths.hessian = '/old/shop.service'";
    let app = shop::server(toml).config_str(USERS).start().await.unwrap();
    let url = format!("http://{}", local_addr(&app, "http").unwrap());
    run_to_success(java("HessianCaller").arg(url)).await;
}

#[tokio::test]
#[ignore = "needs the JDK, Hessian and Spring; tests/run installs them"]
async fn we_call_the_stock_exporters() {
    let mut jvm = Process::start(&mut java("HessianServer"));
    let address = jvm.wait_for_line("listening on ").await;
    let client = async |url: &str| {
        let scan = empty_builder().scan_remote("suite::java::shop", &url.replace("HOST", &address));
        scan.start().await.unwrap()
    };
    for url in [
        "hessian+http://HOST/spring/{service}",
        "hessian+http://HOST/spring/{service}#version=1",
        "hessian+http://HOST/spring/{service}#version=2&overload=true",
        "hessian+http://till:secret@HOST/caucho/{service}#overload=true",
        "hessian+http://till:secret@HOST/caucho/{service}#version=2",
        "burlap+http://HOST/burlap/{service}",
    ] {
        println!("{url}");
        let app = client(url).await;
        checks::all(&*app.get::<dyn Shop>().unwrap()).await;
        let legacy = app.get::<dyn Legacy>().unwrap();
        assert_eq!(legacy.day_after(day(1)).await, Ok(day(2)));
        assert_eq!(legacy.same_locale("fr_CA".into()).await.unwrap(), "fr_CA");
    }
    for (url, kind) in [
        (
            "hessian+http://HOST/caucho/{service}",
            ErrorKind::Unauthenticated,
        ),
        ("hessian+http://HOST/nowhere", ErrorKind::NotFound),
    ] {
        expect_error(
            client(url).await.get::<dyn Shop>().unwrap().kind().await,
            kind,
        );
    }
}

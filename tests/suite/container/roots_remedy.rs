//! Without roots, a fault in a component that only a displaced one needs names roots as a remedy.

// Most components here are only planned, so nothing reads their fields.
#![allow(dead_code)]

use std::sync::Arc;

use wirebean::prelude::*;
use wirebean::{ContainerBuilder, Provider};

const REMEDY: &str = "name the application's roots with `.root::<T>()` or `container.roots`";

#[service]
trait Paying {
    async fn pay(&self) -> Result<(), RemoteError>;
}

#[service]
trait Scoring {
    async fn score(&self) -> Result<(), RemoteError>;
}

#[derive(Component)]
struct Booking(Arc<dyn Paying>);

#[derive(Component)]
#[component(provides(dyn Paying))]
struct Cards(Provider<Gateway>, Option<Arc<dyn Scoring>>);

#[derive(Component)]
struct Gateway(
    Arc<Signer>,
    Option<Arc<Needy>>,
    Option<Arc<Circular>>,
    Option<Arc<Line>>,
);

#[derive(Component)]
struct Signer(#[value("${signer.key}")] String);

#[derive(Component)]
#[component(when = "needy")]
struct Needy(Arc<std::net::Ipv6Addr>);

#[derive(Component)]
#[component(when = "circular")]
struct Circular(Arc<Gateway>);

#[derive(Component)]
#[component(when = "refunds")]
struct Refunds(Arc<Signer>);

#[derive(Component)]
#[component(when = "reports")]
struct Reports(#[value("${signer.key}")] String);

struct Line;

#[factory(when = "line")]
fn line() -> Result<Line, BoxError> {
    Err("no route to the bank".into())
}

impl Lifecycle for Signer {
    async fn start(&self) -> Result<(), BoxError> {
        if self.0 == "expired" {
            return Err("the key has expired".into());
        }
        Ok(())
    }
}

struct Free;

#[async_trait]
impl Paying for Free {
    async fn pay(&self) -> Result<(), RemoteError> {
        Ok(())
    }
}

#[async_trait]
impl Paying for Cards {
    async fn pay(&self) -> Result<(), RemoteError> {
        Ok(())
    }
}

fn faked() -> ContainerBuilder {
    app!().replace::<dyn Paying>(Arc::new(Free))
}

#[test]
fn a_missing_key_names_roots_after_a_replacement_or_a_proxy_and_roots_do_cure_it() {
    let proxied = || app!().set("remote.clients.Paying.url", "wire://127.0.0.1:1");
    assert_says!(
        faked().check().unwrap_err(),
        "only `Cards`",
        "a replacement",
        REMEDY
    );
    assert_says!(
        proxied().check().unwrap_err(),
        "only `Cards`",
        "a proxy",
        REMEDY
    );
    faked().root::<Booking>().check().unwrap();
    proxied().root::<Booking>().check().unwrap();
}

#[test]
fn every_kind_of_fault_names_roots() {
    for (toml, problem) in [
        ("needy = true", "no component provides `Ipv6Addr`"),
        ("needy = 'ture'", "it is the condition of `Needy`"),
        ("circular = true", "dependency cycle"),
        (
            "remote.clients.Scoring.url = 'nonsense'",
            "remote.clients.Scoring.url",
        ),
        (
            "remote.clients.Scoring.url = '${absent}'",
            "remote.clients.Scoring.url",
        ),
    ] {
        let builder = || faked().set("signer.key", "k").config_str(toml);
        assert_says!(builder().check().unwrap_err(), "1 problem", problem, REMEDY);
        builder().root::<Booking>().check().unwrap();
    }
}

#[tokio::test]
async fn a_failure_at_start_names_roots() {
    let error = faked().set("signer.key", "expired").start().await;
    assert_says!(error.unwrap_err(), "in `start`", REMEDY);

    let error = faked()
        .config_str("signer.key = 'k'\nline = true")
        .start()
        .await;
    assert_says!(error.unwrap_err(), "no route to the bank", REMEDY);
}

#[test]
fn roots_are_not_named_where_they_are_no_remedy() {
    for builder in [
        app!(),
        faked().set("refunds", "true"),
        faked().set("reports", "true"),
        faked().root::<Gateway>(),
    ] {
        let report = builder.check().unwrap_err().to_string();
        assert_says!(report, "`signer.key`");
        assert!(!report.contains(REMEDY), "{report}");
    }
}

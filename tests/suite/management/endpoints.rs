//! Metrics, health checks, the built-in beans, and the roles that each HTTP endpoint requires.

use std::net::SocketAddr;
use std::process::Stdio;
use std::sync::Arc;

use serde_json::{Value, json};
use tokio::io::AsyncWriteExt;
use wirebean::management::{BeanServer, Health, HealthCheck, local_addr};
use wirebean::prelude::*;

use super::beans::{CACHE, FAULTY, Gauge, beans};
use super::{Agent, USERS};
use crate::remote::lab::{Client, Protocol, WIRE};
use crate::support::http::{self, basic};
use crate::support::process::{Process, command, example};

const LISTEN: &str = "management.listen = { http = '127.0.0.1:0', probes = '127.0.0.1:0' }";

struct Awkward;

#[managed]
impl Awkward {
    #[attribute]
    fn entry_count(&self) -> u8 {
        1
    }

    /// Two lines,
    /// and a \ backslash.
    #[attribute]
    fn max_age_ms(&self) -> u32 {
        1500
    }

    #[attribute(counter)]
    fn summary_minutes_seen(&self) -> u8 {
        1
    }
}

async fn scrape(address: SocketAddr) -> String {
    let response = http::get(address, "/metrics", &[]).await;
    assert_eq!(response.status, 200, "{response:?}");
    // An empty page would satisfy promtool, and every check that a metric is absent.
    assert_says!(response.body, "# TYPE wirebean_");
    response.body
}

/// Returns the metrics of beans whose names and attributes are hard to translate.
async fn scrape_of_beans() -> String {
    let agent = Agent::start("management.read_timeout = '300ms'").await;
    let server = &agent.server;
    let odd_name = r#"9-a:type=Gauge,le="x\"y\n\\",shardId=1"#;
    server.register(odd_name, Arc::new(Gauge(0.5))).unwrap();
    for name in ["a:type=Awkward", "A:type=Awkward"] {
        server.register(name, Arc::new(Awkward)).unwrap();
    }

    let before_use = scrape(agent.address).await;
    assert!(
        !before_use.contains("suite_faulty"),
        "a scrape builds nothing"
    );
    server.get::<u8>(FAULTY, "Fine").await.unwrap();
    scrape(agent.address).await
}

async fn scrape_of_calls() -> String {
    let (server, lab) = WIRE.pair(LISTEN).await;
    lab.subtract(1, 1).await.unwrap();
    lab.refuse("no".into()).await.unwrap_err();
    scrape(local_addr(&server.app, "http").unwrap()).await
}

#[tokio::test]
async fn numbers_become_metrics_and_a_bad_getter_is_left_out() {
    let text = scrape_of_beans().await;
    assert_says!(
        text,
        "# HELP shop_cache_hits_total Lookups that were answered.\n# TYPE shop_cache_hits_total counter\nshop_cache_hits_total{name=\"prices\"} 42\n",
        "shop_cache_policy_max_age{name=\"prices\"} 0\n",
        "shop_cache_sizes{key=\"a/b\",name=\"prices\"} 2\n",
        r#"{bean_le="x\"y\n\\",shard_id="1"} 0.5"#,
        "a_awkward_max_age_seconds 1.5\n",
        "suite_faulty_fine 1\n",
    );
    assert!(
        !text.contains("faulty_blocks") && text.matches("\na_awkward_max_age_seconds").count() == 1
    );
    assert_says!(
        scrape_of_calls().await,
        r#"wirebean_remote_calls_total{side="server",service="Lab",method="refuse",outcome="error"} 1"#,
        r#"wirebean_remote_call_duration_seconds_bucket{side="server",service="Lab",method="subtract",le="+Inf"} 1"#,
    );
}

#[tokio::test]
#[ignore = "needs promtool; tests/run installs it"]
async fn promtool_finds_no_problem_in_the_metrics() {
    for text in [scrape_of_beans().await, scrape_of_calls().await] {
        let mut promtool = command("promtool")
            .args(["check", "metrics"])
            .stdin(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        promtool
            .stdin
            .take()
            .unwrap()
            .write_all(text.as_bytes())
            .await
            .unwrap();
        let output = promtool.wait_with_output().await.unwrap();
        assert!(
            output.status.success() && output.stderr.is_empty(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
    }
}

struct Check(&'static str);

#[async_trait]
impl HealthCheck for Check {
    async fn check(&self) -> Result<Health, BoxError> {
        match self.0 {
            "up" => Ok(Health::up().with_detail("connections", 3)),
            "hangs" => std::future::pending().await,
            "panics" => panic!("private text"),
            _ => Err("cannot reach pg://a:hunter2@db".into()),
        }
    }

    fn affects_readiness(&self) -> bool {
        self.0 == "vital"
    }
}

#[tokio::test]
async fn health_has_each_check_and_readiness_only_the_vital_ones() {
    for (checks, health, ready) in [
        (&["up"][..], 200, 200),
        (&["up", "fails", "hangs", "panics"], 503, 200),
        (&["up", "vital"], 503, 503),
    ] {
        let with_check = |builder: wirebean::ContainerBuilder, &name: &&'static str| {
            builder.replace_named::<dyn HealthCheck>(name, Arc::new(Check(name)))
        };
        let agent = Agent::start_with(|builder| {
            checks
                .iter()
                .fold(builder.set("management.read_timeout", "200ms"), with_check)
        })
        .await;
        let response = http::get(agent.address, "/health", &[]).await;
        assert_eq!(
            (
                response.status,
                http::get(agent.address, "/health/ready", &[]).await.status
            ),
            (health, ready)
        );
        let report = response.json();
        assert_eq!(
            report["checks"]["up"],
            json!({ "status": "UP", "details": { "connections": 3 } })
        );
        assert!(
            checks[1..]
                .iter()
                .all(|name| report["checks"][name]["status"] == "DOWN"),
            "{report}"
        );
        assert!(!response.body.contains("hunter2") && !response.body.contains("private"));
    }
}

#[tokio::test]
async fn the_probes_listener_serves_only_probes_and_is_not_ready_during_the_drain() {
    let (server, lab) = WIRE.pair(LISTEN).await;
    let status = async |path| {
        http::get(
            local_addr(&server.app, "probes").unwrap(),
            path,
            &["Host: 10.1.2.3"],
        )
        .await
        .status
    };
    assert_eq!(
        [
            status("/health/live").await,
            status("/health/ready").await,
            status("/health").await,
            status("/jolokia").await
        ],
        [200, 200, 404, 404]
    );
    let in_flight = lab.spawn_hold();
    server.wait_for("began", 1).await;
    let (stopped, ()) = tokio::join!(biased; server.app.shutdown(), async {
        assert_eq!([status("/health/live").await, status("/health/ready").await], [200, 503]);
        server.gate.add_permits(1);
    });
    assert!(stopped.is_ok() && in_flight.await.unwrap().is_ok());
}

#[tokio::test]
async fn the_built_in_beans_describe_the_application() {
    let server = WIRE.serve("db.password = 'hunter2'").await;
    let lab = Client::start(Protocol::client_builder(&WIRE.url(server.address))).await;
    lab.refuse("no".into()).await.unwrap_err();
    let read = async |app: &Container, bean: &str, attribute| {
        app.get::<BeanServer>()
            .unwrap()
            .get::<Value>(&format!("wirebean:type={bean}"), attribute)
            .await
            .unwrap()
    };
    assert_eq!(read(&server.app, "Export,name=Lab", "Errors").await, 1);
    assert_eq!(
        read(&server.app, "Export,name=Lab", "Methods").await[0]["signature"],
        "(minuend: i64, subtrahend: i64) -> Result<i64, RemoteError>"
    );
    assert_eq!(
        read(&lab.app, "Proxy,name=Lab", "Endpoints").await[0]["state"],
        "up"
    );
    assert_says!(
        read(&server.app, "Container", "Components").await,
        r#""name":"laboratory""#,
        r#""field":"gate""#
    );
    assert_says!(
        read(&server.app, "Configuration", "Entries").await,
        r#"{"key":"db.password","source":"<config_str 2>:1","value":"******"}"#
    );
    assert_eq!(
        read(&server.app, "Process", "Threads").await.is_u64(),
        cfg!(target_os = "linux")
    );
}

#[tokio::test]
async fn the_log_filter_is_writable_when_run_installed_the_subscriber() {
    let mut shop =
        Process::start(example("shop").args(["--set", "management.listen.http=127.0.0.1:0"]));
    let address = shop.wait_for_line("listening on ").await.parse().unwrap();
    assert_eq!(
        http::get(
            address,
            "/jolokia/write/wirebean:type=Logging/Filter/debug",
            &[]
        )
        .await
        .json()["value"],
        "info"
    );

    // A malformed request is logged at the level `debug`.
    tokio::net::TcpStream::connect(address)
        .await
        .unwrap()
        .write_all(b"\0\r\n\r\n")
        .await
        .unwrap();
    shop.wait_for_line("DEBUG").await;
}

#[tokio::test]
async fn reading_needs_the_role_monitor_and_changing_needs_admin() {
    let agent = Agent::start(USERS).await;
    let get = async |path: &str, header: &str| http::get(agent.address, path, &[header]).await;
    let login = |user: &str| basic(user, &format!("{user}-secret"));
    for path in ["/", "/console/main.js", "/jolokia", "/metrics", "/health"] {
        for (header, status) in [
            ("X: anonymous".to_owned(), 401),
            (basic("root", "wrong"), 401),
            (login("till"), 403),
            (login("watch"), 200),
            (login("root"), 200),
        ] {
            assert_eq!(get(path, &header).await.status, status, "{path} {header}");
        }
    }
    assert_eq!(get("/health/ready", "X: anonymous").await.status, 200);

    let write = format!("/jolokia/write/{CACHE}/MaxSize/1");
    let exec = format!("/jolokia/exec/{CACHE}/evictOlder/1");
    for path in [&write, &exec] {
        assert_eq!(get(path, &login("watch")).await.json()["status"], 403);
        let as_root = format!("X-Jolokia-{}", login("root"));
        assert_eq!(get(path, &as_root).await.json()["status"], 200);
    }
}

#[tokio::test]
async fn allow_anonymous_opens_only_the_named_endpoints_and_only_for_reading() {
    let toml = format!("management.allow_anonymous = ['metrics', 'jolokia']\n{USERS}");
    let agent = Agent::start(&toml).await;
    let get = async |path: &str| http::get(agent.address, path, &[]).await;
    assert_eq!(get("/metrics").await.status, 200);
    assert_eq!(get("/health").await.status, 401);

    let write = format!("/jolokia/write/{CACHE}/MaxSize/1");
    assert_eq!(get(&write).await.json()["status"], 403);
}

#[tokio::test]
async fn a_write_from_a_browser_needs_proof_of_the_same_origin() {
    let agent = Agent::start("").await;
    let write = format!("/jolokia/write/{CACHE}/MaxSize/1");
    for headers in [
        &["Origin: https://evil.example"][..],
        &["Sec-Fetch-Site: cross-site", "Sec-Fetch-Dest: document"],
        &["Referer: http://evil.example/"],
        &["Host: evil.example"],
    ] {
        assert_eq!(
            http::get(agent.address, &write, headers).await.status,
            403,
            "{headers:?}"
        );
    }
    assert_eq!(
        http::get(agent.address, &write, &["User-Agent: Mozilla/5.0"])
            .await
            .json()["status"],
        403
    );
    assert_eq!(agent.server.get::<i32>(CACHE, "MaxSize").await.unwrap(), 10);
}

#[test]
fn only_the_probes_may_listen_openly_without_authentication() {
    let check = |toml: &str| beans().0.config_str(toml).check();
    assert_says!(
        check("management.listen.http = '0.0.0.0:9090'").unwrap_err(),
        "management.allow_anonymous"
    );
    check("management.listen.probes = '0.0.0.0:9091'").unwrap();
    check("management = { listen.http = '0.0.0.0:9090', allow_anonymous = true }").unwrap();
    assert_says!(
        check("management.allow_anonymous = ['metrix']").unwrap_err(),
        "did you mean `metrics`"
    );
}

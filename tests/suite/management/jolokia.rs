//! Jolokia's protocol.

use std::sync::Arc;

use serde_json::{Value, json};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};

use super::beans::{CACHE, FAULTY, Gauge};
use super::{Agent, USERS};
use crate::support::process::run_script;
use crate::support::{http, soon};

const CANONICAL: &str = "shop:name=prices,type=Cache";

#[tokio::test]
#[ignore = "needs Node.js and jolokia.js; tests/run installs them"]
async fn the_stock_client_can_do_everything() {
    let agent = Agent::start(USERS).await;
    run_script(
        "jolokia-client.js",
        &[&format!("http://{}/jolokia", agent.address)],
    )
    .await;
}

#[tokio::test]
async fn each_form_of_a_get_is_answered() {
    let agent = Agent::start("").await;
    agent
        .server
        .register("a:type=Gauge,path=x/y", Arc::new(Gauge(f64::NAN)))
        .unwrap();
    let cases = [
        (format!("/read/{CACHE}/MaxSize"), json!(10)),
        (
            format!("?p=/READ/{CACHE}/Hits,MaxSize"),
            json!({ "Hits": 42, "MaxSize": 10 }),
        ),
        (
            "/read/a%3Atype%3DGauge%2Cpath%3Dx!%2Fy/*".into(),
            json!({ "Value": null }),
        ),
        (
            "/read/shop:*/Hits".into(),
            json!({ CANONICAL: { "Hits": 42 } }),
        ),
        (
            "/search/shop:*?canonicalNaming=false".into(),
            json!([CACHE]),
        ),
        ("/search/nothing:*".into(), json!([])),
        (format!("/write/{CACHE}/MaxSize/4"), json!(10)),
        (format!("/write/{CACHE}/Policy/9/maxAge"), json!(0)),
        (format!("/read/{CACHE}/Policy/maxAge"), json!(9)),
        (
            format!("/read/{CACHE}/Sizes?maxCollectionSize=1&serializeLong=string"),
            json!({ "a/b": "2" }),
        ),
        (
            format!("/read/{CACHE}/Hits,Policy?maxDepth=1"),
            json!({ "Hits": 42, "Policy": r#"{"maxAge":9,"tags":[]}"# }),
        ),
        (
            format!("/exec/{CACHE}/join(%5BLjava.lang.String;,%20long)/a,b/1"),
            json!("a+b"),
        ),
        (
            "/list/shop?maxDepth=1".into(),
            json!({ "name=prices,type=Cache": "1" }),
        ),
        ("/list/nothing".into(), json!({})),
        (
            "/list/shop/type=Cache,name=prices/op/evictOlder".into(),
            json!({ "args": [{ "name": "secs", "type": "long", "desc": "" }], "ret": "int", "desc": "Removes old entries." }),
        ),
    ];
    for (path, value) in cases {
        let response = agent.get(&path).await;
        assert_eq!(
            (&response["status"], response.get("value")),
            (&json!(200), Some(&value)),
            "{path}: {response}"
        );
    }
    assert_eq!(
        agent.get(&format!("/read/{CACHE}/Hits")).await["request"],
        json!({ "type": "read", "mbean": CANONICAL, "attribute": "Hits" })
    );
    assert_eq!(
        agent.get("/list?ifModifiedSince=99999999999").await["status"],
        304
    );
}

#[tokio::test]
async fn a_bad_entry_spoils_only_itself() {
    let agent = Agent::start("management.read_timeout = '300ms'").await;
    let read = |bean: &str, attribute: &str| json!({ "type": "read", "mbean": bean, "attribute": attribute });
    let cases = [
        (
            read("a:b=c", "X"),
            404,
            "javax.management.InstanceNotFoundException",
        ),
        (
            read("a:*", "X"),
            404,
            "javax.management.InstanceNotFoundException",
        ),
        (
            read(CACHE, "X"),
            404,
            "javax.management.AttributeNotFoundException",
        ),
        (
            json!({ "type": "write", "mbean": CACHE, "attribute": "Hits", "value": 1 }),
            404,
            "javax.management.AttributeNotFoundException",
        ),
        (
            json!({ "type": "write", "mbean": CACHE, "attribute": "MaxSize", "value": [] }),
            400,
            "java.lang.IllegalArgumentException",
        ),
        (
            json!({ "type": "exec", "mbean": CACHE, "operation": "evictOlder(int)", "arguments": [1] }),
            400,
            "java.lang.IllegalArgumentException",
        ),
        (
            json!({ "type": "exec", "mbean": CACHE, "operation": "evictOlder" }),
            400,
            "java.lang.IllegalArgumentException",
        ),
        (
            read("shop:*", "X"),
            400,
            "java.lang.IllegalArgumentException",
        ),
        (read(FAULTY, "Fails"), 500, "java.lang.RuntimeException"),
        (read(FAULTY, "Panics"), 500, "java.lang.RuntimeException"),
        (
            read(FAULTY, "Blocks"),
            500,
            "java.util.concurrent.TimeoutException",
        ),
    ];
    let bulk = agent
        .post(
            cases
                .iter()
                .map(|case| case.0.clone())
                .chain([read(FAULTY, "Fine")])
                .collect(),
        )
        .await;
    for (position, (request, status, class)) in cases.iter().enumerate() {
        assert_eq!(
            (&bulk[position]["status"], &bulk[position]["error_type"]),
            (&json!(status), &json!(class)),
            "{request}"
        );
    }
    assert_eq!(bulk[cases.len()]["value"], 1);

    let all = agent
        .post(json!({ "type": "read", "mbean": FAULTY, "config": { "ignoreErrors": true } }))
        .await;
    assert_eq!(all["value"]["Fine"], 1);
    assert_says!(all["value"]["Waits"], "ERROR: ");
    assert!(!all.to_string().contains("hunter2") && !all.to_string().contains("private"));
    assert_eq!(agent.post(json!([])).await, json!([]));
    for body in ["{", "[{\"type\":\"nonsense\"}]", "7", &"[".repeat(100_000)] {
        let response = http::send(agent.address, "POST /jolokia", &[], body).await;
        assert_eq!(
            (response.status, &response.json()["status"]),
            (200, &json!(400))
        );
    }
}

#[tokio::test]
async fn hawtios_connect_sequence_is_served() {
    let agent = Agent::start("").await;
    assert!(agent.get("").await["value"]["agent"].is_string());
    let line = "POST /jolokia/?maxDepth=7&maxCollectionSize=50000&ignoreErrors=true&canonicalNaming=false&mimeType=application/json";
    let ask = async |request: Value| {
        http::send(agent.address, line, &[], &request.to_string())
            .await
            .json()
    };
    assert_eq!(
        ask(json!({ "type": "version" })).await["value"]["protocol"],
        "7.3"
    );
    assert_eq!(
        ask(json!({ "type": "list", "path": "hawtio/type=security,name=RBACRegistry" })).await["status"],
        400
    );
    let list = ask(json!({ "type": "list", "config": { "maxDepth": 9 } })).await;
    assert_eq!(
        list["value"]["shop"]["type=Cache,name=prices"]["attr"]["MaxSize"]["rw"],
        true
    );
    assert_eq!(
        ask(json!({ "type": "search", "mbean": "*:type=security,area=jmx,*" })).await["value"],
        json!([])
    );
    assert_eq!(
        ask(json!([{ "type": "read", "mbean": CACHE }])).await[0]["value"]["Hits"],
        42
    );
    assert_eq!(
        agent.release.0.count("built"),
        0,
        "a lazy bean is listed unbuilt"
    );
}

#[tokio::test]
async fn notifications_are_pulled_or_streamed_and_losses_are_counted() {
    let agent = Agent::start("").await;
    let client = agent.get("/notification/register").await["value"]["id"]
        .as_str()
        .unwrap()
        .to_owned();
    let handle = agent
        .get(&format!(
            "/notification/add/{client}/pull/{CACHE}/jmx.attribute"
        ))
        .await["value"]
        .take();
    for size in 0..103 {
        agent.server.set(CACHE, "MaxSize", size).await.unwrap();
    }
    let pull = json!({ "type": "exec", "mbean": "jolokia:type=NotificationStore", "operation": "pull", "arguments": [client, handle] });
    let pulled = agent.post(pull.clone()).await["value"].take();
    assert_eq!(
        (&pulled["dropped"], &pulled["notifications"][99]["newValue"]),
        (&json!(3), &json!(102))
    );
    assert_eq!(agent.post(pull).await["value"]["notifications"], json!([]));

    agent
        .get(&format!(
            "/notification/add/{client}/sse/JMImplementation:type=MBeanServerDelegate"
        ))
        .await;
    let mut stream = tokio::net::TcpStream::connect(agent.address).await.unwrap();
    stream
        .write_all(
            format!(
                "GET /jolokia/notification/open/{client}/sse HTTP/1.1\r\nHost: localhost\r\n\r\n"
            )
            .as_bytes(),
        )
        .await
        .unwrap();
    agent
        .server
        .register("a:type=Gauge", Arc::new(Gauge(1.0)))
        .unwrap();
    let mut lines = BufReader::new(stream).lines();
    while !soon(lines.next_line())
        .await
        .unwrap()
        .unwrap()
        .contains(r#""mBeanName":{"objectName":"a:type=Gauge"}"#)
    {}
    assert_eq!(
        agent
            .get(&format!("/notification/unregister/{client}"))
            .await["status"],
        200
    );
    assert_eq!(
        agent.get(&format!("/notification/ping/{client}")).await["status"],
        400
    );
    agent.app.shutdown().await.unwrap();
}

//! Jolokia's protocol.

use std::sync::Arc;

use serde_json::{Value, json};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};

use super::beans::{CACHE, FAULTY, Gauge};
use super::{Agent, USERS};
use crate::support::process::run_script;
use crate::support::{http, within_timeout};

const CANONICAL: &str = "shop:name=prices,type=Cache";

/// Sends a GET request, asserts that it succeeds, and returns the value in the response.
async fn get_value(agent: &Agent, path: &str) -> Value {
    let response = agent.get(path).await;
    assert_eq!(response["status"], 200, "{path}: {response}");
    response.get("value").expect(path).clone()
}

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
async fn each_form_of_a_read_by_get_is_answered() {
    let agent = Agent::start("").await;
    let gauge = Arc::new(Gauge(f64::NAN));
    agent
        .server
        .register("a:type=Gauge,path=x/y", gauge)
        .unwrap();
    let value = async |path: &str| get_value(&agent, path).await;

    assert_eq!(value(&format!("/read/{CACHE}/MaxSize")).await, 10);
    let in_query = value(&format!("?p=/READ/{CACHE}/Hits,MaxSize")).await;
    assert_eq!(in_query, json!({ "Hits": 42, "MaxSize": 10 }));
    let escaped = value("/read/a%3Atype%3DGauge%2Cpath%3Dx!%2Fy/*").await;
    assert_eq!(escaped, json!({ "Value": null }));
    let by_pattern = value("/read/shop:*/Hits").await;
    assert_eq!(by_pattern, json!({ CANONICAL: { "Hits": 42 } }));
    let truncated = format!("/read/{CACHE}/Sizes?maxCollectionSize=1&serializeLong=string");
    assert_eq!(value(&truncated).await, json!({ "a/b": "2" }));

    assert_eq!(
        agent.get(&format!("/read/{CACHE}/Hits")).await["request"],
        json!({ "type": "read", "mbean": CANONICAL, "attribute": "Hits" })
    );
}

#[tokio::test]
async fn a_write_by_get_returns_the_old_value_and_an_exec_returns_the_result() {
    let agent = Agent::start("").await;
    let value = async |path: &str| get_value(&agent, path).await;

    assert_eq!(value(&format!("/write/{CACHE}/MaxSize/4")).await, 10);
    assert_eq!(value(&format!("/write/{CACHE}/Policy/9/maxAge")).await, 0);
    assert_eq!(value(&format!("/read/{CACHE}/Policy/maxAge")).await, 9);
    assert_eq!(
        value(&format!("/read/{CACHE}/Hits,Policy?maxDepth=1")).await,
        json!({ "Hits": 42, "Policy": r#"{"maxAge":9,"tags":[]}"# })
    );

    let join = format!("/exec/{CACHE}/join(%5BLjava.lang.String;,%20long)/a,b/1");
    assert_eq!(value(&join).await, "a+b");
}

#[tokio::test]
async fn each_form_of_a_search_or_a_list_by_get_is_answered() {
    let agent = Agent::start("").await;
    let value = async |path: &str| get_value(&agent, path).await;

    let found = value("/search/shop:*?canonicalNaming=false").await;
    assert_eq!(found, json!([CACHE]));
    assert_eq!(value("/search/nothing:*").await, json!([]));

    let shallow = value("/list/shop?maxDepth=1").await;
    assert_eq!(shallow, json!({ "name=prices,type=Cache": "1" }));
    assert_eq!(value("/list/nothing").await, json!({}));
    let arguments = json!([{ "name": "secs", "type": "long", "desc": "" }]);
    assert_eq!(
        value("/list/shop/type=Cache,name=prices/op/evictOlder").await,
        json!({ "args": arguments, "ret": "int", "desc": "Removes old entries." })
    );
    let unchanged = agent.get("/list?ifModifiedSince=99999999999").await;
    assert_eq!(unchanged["status"], 304);
}

#[tokio::test]
async fn a_bad_entry_of_a_bulk_request_fails_no_other_entry() {
    const NO_BEAN: (u16, &str) = (404, "javax.management.InstanceNotFoundException");
    const NO_ATTRIBUTE: (u16, &str) = (404, "javax.management.AttributeNotFoundException");
    const INVALID: (u16, &str) = (400, "java.lang.IllegalArgumentException");
    const FAILED: (u16, &str) = (500, "java.lang.RuntimeException");
    const TIMED_OUT: (u16, &str) = (500, "java.util.concurrent.TimeoutException");

    let read = |bean: &str, name: &str| json!({ "type": "read", "mbean": bean, "attribute": name });
    let write = |name: &str, value: Value| json!({ "type": "write", "mbean": CACHE, "attribute": name, "value": value });
    let wrong_signature =
        json!({ "type": "exec", "mbean": CACHE, "operation": "evictOlder(int)", "arguments": [1] });
    let no_arguments = json!({ "type": "exec", "mbean": CACHE, "operation": "evictOlder" });
    let cases = [
        (read("a:b=c", "X"), NO_BEAN),
        (read("a:*", "X"), NO_BEAN),
        (read(CACHE, "X"), NO_ATTRIBUTE),
        (write("Hits", json!(1)), NO_ATTRIBUTE),
        (write("MaxSize", json!([])), INVALID),
        (wrong_signature, INVALID),
        (no_arguments, INVALID),
        (read("shop:*", "X"), INVALID),
        (read(FAULTY, "Fails"), FAILED),
        (read(FAULTY, "Panics"), FAILED),
        (read(FAULTY, "Blocks"), TIMED_OUT),
    ];
    let mut requests = Vec::from_iter(cases.iter().map(|(request, _)| request.clone()));
    requests.push(read(FAULTY, "Fine"));

    let agent = Agent::start("management.read_timeout = '300ms'").await;
    let responses = agent.post(requests.into()).await;
    for (position, (request, (status, class))) in cases.iter().enumerate() {
        assert_eq!(responses[position]["status"], *status, "{request}");
        assert_eq!(responses[position]["error_type"], *class, "{request}");
    }
    assert_eq!(responses[cases.len()]["value"], 1);
}

#[tokio::test]
async fn ignore_errors_replaces_each_failed_attribute_with_a_message() {
    let agent = Agent::start("management.read_timeout = '300ms'").await;
    let request = json!({ "type": "read", "mbean": FAULTY, "config": { "ignoreErrors": true } });
    let response = agent.post(request).await;
    assert_eq!(response["value"]["Fine"], 1);
    assert_says!(response["value"]["Waits"], "ERROR: ");
    assert!(!response.to_string().contains("hunter2"), "{response}");
    assert!(!response.to_string().contains("private"), "{response}");
}

#[tokio::test]
async fn an_empty_bulk_request_is_valid_and_a_malformed_body_is_not() {
    let agent = Agent::start("").await;
    assert_eq!(agent.post(json!([])).await, json!([]));
    for body in ["{", "[{\"type\":\"nonsense\"}]", "7", &"[".repeat(100_000)] {
        let response = http::send(agent.address, "POST /jolokia", &[], body).await;
        assert_eq!(response.status, 200);
        assert_eq!(response.json()["status"], 400);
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
async fn notifications_can_be_pulled_and_losses_are_counted() {
    let agent = Agent::start("").await;
    let registration = get_value(&agent, "/notification/register").await;
    let client = registration["id"].as_str().unwrap();
    let add = format!("/notification/add/{client}/pull/{CACHE}/jmx.attribute");
    let handle = get_value(&agent, &add).await;

    for size in 0..103 {
        agent.server.set(CACHE, "MaxSize", size).await.unwrap();
    }
    let pull = json!({
        "type": "exec",
        "mbean": "jolokia:type=NotificationStore",
        "operation": "pull",
        "arguments": [client, handle],
    });
    let pulled = agent.post(pull.clone()).await["value"].take();
    assert_eq!(pulled["dropped"], 3);
    assert_eq!(pulled["notifications"][99]["newValue"], 102);
    assert_eq!(agent.post(pull).await["value"]["notifications"], json!([]));
}

#[tokio::test]
async fn notifications_can_be_streamed_until_the_client_unregisters() {
    let agent = Agent::start("").await;
    let registration = get_value(&agent, "/notification/register").await;
    let client = registration["id"].as_str().unwrap();
    let add = format!("/notification/add/{client}/pull/{CACHE}/jmx.attribute");
    let pull_handle = get_value(&agent, &add).await;
    let add = format!("/notification/add/{client}/sse/JMImplementation:type=MBeanServerDelegate");
    assert_ne!(get_value(&agent, &add).await, pull_handle);

    let mut stream = tokio::net::TcpStream::connect(agent.address).await.unwrap();
    let open =
        format!("GET /jolokia/notification/open/{client}/sse HTTP/1.1\r\nHost: localhost\r\n\r\n");
    stream.write_all(open.as_bytes()).await.unwrap();
    let gauge = Arc::new(Gauge(1.0));
    agent.server.register("a:type=Gauge", gauge).unwrap();
    let mut lines = BufReader::new(stream).lines();
    loop {
        let line = within_timeout(lines.next_line()).await.unwrap().unwrap();
        if line.contains(r#""mBeanName":{"objectName":"a:type=Gauge"}"#) {
            break;
        }
    }

    let status = async |command: &str| {
        let path = format!("/notification/{command}/{client}");
        agent.get(&path).await["status"].take()
    };
    assert_eq!(status("ping").await, 200);
    assert_eq!(status("unregister").await, 200);
    assert_eq!(status("ping").await, 400);
    agent.app.shutdown().await.unwrap();
}

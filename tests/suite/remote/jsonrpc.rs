//! JSON-RPC against its specification, and against jsonrpsee.

use jsonrpsee::RpcModule;
use jsonrpsee::core::client::{ClientT, Error as ClientError};
use jsonrpsee::core::params::{BatchRequestBuilder, ObjectParams};
use jsonrpsee::core::rpc_params;
use jsonrpsee::types::ErrorObjectOwned;
use serde_json::{Value, json};
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use wirebean::remote::ErrorKind;

use super::lab::{Client, JSONRPC, LabError, Protocol, Server, expect_error};
use crate::support::http::{self, Response};

async fn post(server: &Server, body: &str) -> Response {
    http::send(
        server.address,
        "POST /rpc",
        &["Content-Type: application/json"],
        body,
    )
    .await
}

fn request(method: &str, params: Value, id: u8) -> String {
    json!({ "jsonrpc": "2.0", "method": method, "params": params, "id": id }).to_string()
}

/// Checks the envelope of `response`. Returns `[id, result]`, or `[id, code]` for an error.
fn summarise(response: &Value) -> Value {
    assert_eq!(
        (&response["jsonrpc"], response.as_object().unwrap().len()),
        (&json!("2.0"), 3),
        "{response}"
    );
    json!([
        response["id"],
        response.get("result").unwrap_or(&response["error"]["code"])
    ])
}

#[tokio::test]
async fn a_call_gets_its_result_or_the_error_code_of_the_specification() {
    let server = JSONRPC.serve("").await;
    let by_name = json!({ "subtrahend": 23, "minuend": 42 });
    for (method, params, expected) in [
        ("Lab.subtract", json!([42, 23]), 19),
        ("Lab.subtract", by_name, 19),
        ("subtract", json!([]), -32601),
        ("Lab.subtract", json!([1]), -32602),
        ("Lab.subtract", json!([1, 2, 3]), -32602),
        ("Lab.subtract", json!([1, "2"]), -32602),
        ("Lab.panic", json!([]), -32603),
    ] {
        let body = request(method, params, 7);
        let response = post(&server, &body).await.json();
        assert_eq!(summarise(&response), json!([7, expected]), "{body}");
    }
    assert_eq!(http::get(server.address, "/rpc", &[]).await.status, 405);
}

#[tokio::test]
async fn any_id_is_returned_unchanged() {
    let server = JSONRPC.serve("").await;
    let null_id = r#"{"jsonrpc":"2.0","method":"Lab.subtract","params":[1,1],"id":null}"#;
    assert_eq!(
        summarise(&post(&server, null_id).await.json()),
        json!([null, 0])
    );
    let text_id = r#"{"jsonrpc":"2.0","method":"Lab.nothing","id":"a"}"#;
    assert_eq!(
        summarise(&post(&server, text_id).await.json()),
        json!(["a", -32601])
    );

    let huge = "123456789012345678901234567890";
    let response = post(&server, &null_id.replace("null", huge)).await;
    assert_says!(response.body, format!(":{huge},"));
}

#[tokio::test]
async fn a_malformed_request_gets_the_error_code_of_the_specification() {
    let server = JSONRPC.serve("").await;
    let send = async |body: &str| summarise(&post(&server, body).await.json());
    for not_json in [
        r#"{"jsonrpc":"2.0","method":"foobar,"params":"bar","baz]"#,
        r#"[{"jsonrpc":"2.0","method":"sum","id":"1"},{"jsonrpc":"2.0","method"]"#,
        "",
    ] {
        assert_eq!(send(not_json).await, json!([null, -32700]), "{not_json}");
    }

    for (invalid, id) in [
        (r#"{"jsonrpc":"2.0","method":1,"params":"bar"}"#, None),
        (r#"{"jsonrpc":"1.0","method":"Lab.seen","id":8}"#, Some(8)),
        (
            r#"{"jsonrpc":"2.0","method":"Lab.seen","params":5,"id":9}"#,
            Some(9),
        ),
        (r#"{"jsonrpc":"2.0","method":"Lab.seen","id":{}}"#, None),
        ("[]", None),
    ] {
        assert_eq!(send(invalid).await, json!([id, -32600]), "{invalid}");
    }

    let nested = "[".repeat(100_000) + &"]".repeat(100_000);
    let too_deep =
        format!(r#"{{"jsonrpc":"2.0","method":"Lab.nest","id":10,"params":[{nested},0]}}"#);
    assert_eq!(send(&too_deep).await, json!([10, -32007]));
}

#[tokio::test]
async fn an_error_has_its_data_or_the_path_of_the_bad_argument() {
    let server = JSONRPC.serve("").await;
    let refused = post(&server, &request("Lab.refuse", json!(["no"]), 1))
        .await
        .json();
    assert_eq!(
        refused["error"],
        json!({ "code": -32000, "message": "refused: no", "data": { "Refused": { "reason": "no" } } })
    );
    let sample = json!({ "number": 1, "ratio": 1, "text": "", "bytes": [], "counts": { "a": -1 } });
    assert_says!(
        post(&server, &request("Lab.echo", json!([sample]), 1))
            .await
            .body,
        "the argument `sample`",
        "at `counts.a`"
    );
}

#[tokio::test]
async fn batches_and_notifications_follow_the_specification() {
    let limits = "remote.limits = { batch_size = 5, message_size = 1000 }";
    let server = JSONRPC.serve(limits).await;
    let notification = r#"{"jsonrpc":"2.0","method":"Lab.subtract","params":[1,1]}"#;
    let summarise_batch = async |body: String| {
        let responses = post(&server, &body).await.json();
        Value::from_iter(responses.as_array().unwrap().iter().map(summarise))
    };
    let mixed = format!(
        "[{},{notification},{{\"foo\":1}},{},[]]",
        request("Lab.subtract", json!([2, 1]), 1),
        request("Lab.x", json!([]), 2)
    );
    assert_eq!(
        summarise_batch(mixed).await,
        json!([[1, 1], [null, -32600], [2, -32601], [null, -32600]])
    );
    for silent in [
        notification.to_owned(),
        format!("[{notification},{notification}]"),
        notification.replace("subtract", "nothing"),
    ] {
        let response = post(&server, &silent).await;
        assert_eq!((response.status, response.body.as_str()), (204, ""));
    }
    assert_eq!(server.journal.count("subtract"), 5);

    let too_many = post(&server, &format!("[{}]", [notification; 6].join(","))).await;
    assert_eq!(too_many.status, 413);
    assert_eq!(server.journal.count("subtract"), 5);
    assert_says!(too_many.body, "remote.limits.batch_size");
    let large = |id| request("Lab.text", json!(["", 600]), id);
    assert_eq!(
        summarise_batch(format!("[{},{}]", large(1), large(2))).await[1],
        json!([2, -32007])
    );
}

#[tokio::test]
async fn the_refusal_of_a_slow_or_huge_request_names_the_limit() {
    let server = JSONRPC.serve("remote.limits.request_time = '200ms'").await;
    let head = "POST /rpc HTTP/1.1\r\nHost: localhost\r\n";
    for (start, status, limit) in [
        (head.to_owned(), 408, "request_time"),
        (
            format!("{head}Content-Length: 10\r\n\r\n{{"),
            503,
            "request_time",
        ),
        (
            format!("{head}Content-Length: 99999999999\r\n\r\n"),
            413,
            "message_size",
        ),
    ] {
        let mut stream = TcpStream::connect(server.address).await.unwrap();
        stream.write_all(start.as_bytes()).await.unwrap();
        let response = Response::read(&mut stream).await;
        assert_eq!(response.status, status);
        assert_says!(response.body, format!("remote.limits.{limit}"));
    }
}

#[tokio::test]
async fn a_client_that_never_reads_is_dropped() {
    let server = JSONRPC.serve("remote.limits.request_time = '300ms'").await;
    let body = request("Lab.text", json!(["", 1 << 20]), 1);
    let pipelined = format!(
        "POST /rpc HTTP/1.1\r\nHost: localhost\r\nContent-Length: {}\r\n\r\n{body}",
        body.len()
    );
    let mut stream = TcpStream::connect(server.address).await.unwrap();
    while crate::support::within_timeout(stream.write_all(pipelined.as_bytes()))
        .await
        .is_ok()
    {}
    let answered = server.journal.count("text");
    assert!((1..100).contains(&answered), "{answered} calls ran");
}

#[tokio::test]
async fn discover_gives_docs_and_schemas_to_authenticated_callers() {
    let server = JSONRPC.serve("security.users.a.password = 'secret'").await;
    let discover = request("rpc.discover", json!([]), 1);
    let refusal = post(&server, &discover).await;
    assert_eq!(refusal.status, 401);
    assert!(refusal.header("www-authenticate").is_some());
    // An anonymous caller does not learn which methods exist, either.
    let unknown = post(&server, &request("Lab.nothing", json!([]), 1)).await;
    assert_eq!(unknown.status, 401);

    let login = http::basic("a", "secret");
    let response = http::send(server.address, "POST /rpc", &[&login], &discover).await;
    let document = response.json()["result"].take();
    let [subtract, echo, ..] = &document["methods"].as_array().unwrap()[..] else {
        panic!("{document}")
    };
    assert_eq!(subtract["name"], "Lab.subtract");
    assert_eq!(subtract["summary"], "Takes one number from another.");
    assert_eq!(
        subtract["params"][0],
        json!({ "name": "minuend", "required": true, "schema": { "type": "integer", "format": "int64" } })
    );
    assert_eq!(echo["params"][1]["required"], false);
    assert_eq!(
        echo["result"]["schema"]["$ref"],
        "#/components/schemas/Sample"
    );
    let sample = &document["components"]["schemas"]["Sample"];
    assert_eq!(sample["properties"]["text"]["type"], "string");
}

#[tokio::test]
async fn jsonrpsees_client_calls_us() {
    let server = JSONRPC.serve("").await;
    let client = jsonrpsee_http_client::HttpClient::builder()
        .build(format!("http://{}/rpc", server.address))
        .unwrap();
    assert_eq!(
        client
            .request::<i64, _>("Lab.subtract", rpc_params![5, 2])
            .await
            .unwrap(),
        3
    );
    let mut named = ObjectParams::new();
    named.insert("reason", "no").unwrap();
    let Err(ClientError::Call(error)) = client.request::<(), _>("Lab.refuse", named).await else {
        panic!("it has to refuse")
    };
    assert_eq!((error.code(), error.message()), (-32000, "refused: no"));

    let mut batch = BatchRequestBuilder::new();
    for number in 0..3 {
        batch
            .insert("Lab.subtract", rpc_params![number, 1])
            .unwrap();
    }
    let answers = client.batch_request::<i64>(batch).await.unwrap();
    assert_eq!(Vec::from_iter(answers.into_ok().unwrap()), [-1, 0, 1]);

    client
        .notification("Lab.subtract", rpc_params![1, 1])
        .await
        .unwrap();
    assert_eq!(server.journal.count("subtract"), 5);
}

/// Returns a part of `Lab`, implemented with jsonrpsee.
fn jsonrpsee_module() -> RpcModule<()> {
    let mut module = RpcModule::new(());
    let by_name = |params: jsonrpsee::types::Params<'_>, _: &(), _: &_| {
        params
            .parse::<Value>()
            .map(|named| named["minuend"].as_i64().unwrap() - named["subtrahend"].as_i64().unwrap())
    };
    module.register_method("Lab.subtract", by_name).unwrap();
    module
        .register_method("subtract", |params, _, _| {
            params.parse().map(|(left, right): (i64, i64)| left - right)
        })
        .unwrap();
    module
        .register_method("Lab.hold", |_, _, _| Ok::<(), ErrorObjectOwned>(()))
        .unwrap();
    module
        .register_method("Lab.refuse", |_, _, _| {
            Err::<(), _>(ErrorObjectOwned::owned(-32001, "no way", Some(1)))
        })
        .unwrap();
    module
}

#[tokio::test]
async fn we_call_jsonrpsees_server() {
    let server = jsonrpsee::server::Server::builder()
        .build("127.0.0.1:0")
        .await
        .unwrap();
    let address = server.local_addr().unwrap();
    let _running = server.start(jsonrpsee_module());

    let lab = JSONRPC.call(address, "").await;
    assert_eq!(
        (lab.subtract(5, 2).await, lab.hold().await),
        (Ok(3), Ok(()))
    );
    expect_error(lab.seen().await, ErrorKind::NotFound);
    let Err(LabError::Remote(foreign)) = lab.refuse("x".into()).await else {
        panic!("it has to fail")
    };
    assert_eq!(
        (foreign.kind(), foreign.class(), foreign.message()),
        (ErrorKind::Application, Some("-32001"), "no way")
    );

    let entry = format!(
        "[remote.clients.Lab]\nurl = 'jsonrpc+http://{address}#params=position'\nservice = ''"
    );
    assert_eq!(
        Client::start(crate::support::empty_builder().config_str(&entry))
            .await
            .subtract(5, 2)
            .await,
        Ok(3)
    );
}

#[tokio::test]
async fn a_gateways_status_never_claims_that_a_call_did_not_run() {
    use axum::http::StatusCode;
    let gateway = axum::Router::new().route(
        "/{status}",
        axum::routing::post(async |axum::extract::Path(status)| {
            (StatusCode::from_u16(status).unwrap(), "<html>")
        }),
    );
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(axum::serve(listener, gateway).into_future());
    for (status, kind) in [
        (503, ErrorKind::ConnectionLost),
        (504, ErrorKind::DeadlineExceeded),
        (429, ErrorKind::Overloaded),
        (404, ErrorKind::NotFound),
        (200, ErrorKind::Internal),
    ] {
        let url = format!("jsonrpc+http://{address}/{status}");
        let lab = Client::start(Protocol::client_builder(&url)).await;
        let error = expect_error(lab.hold().await, kind);
        // The message has the URL, whose path must not count as the status.
        assert_says!(
            error.message().replace(&url, "URL"),
            "URL",
            status.to_string()
        );
    }
}

#[tokio::test]
async fn a_url_with_the_wrong_path_is_told_to_check_the_path() {
    let server = JSONRPC.serve("").await;
    let url = format!("jsonrpc+http://{}/", server.address);
    let lab = Client::start(Protocol::client_builder(&url)).await;
    let error = expect_error(lab.subtract(1, 1).await, ErrorKind::NotFound);
    assert_says!(error, "404", "check the path in the URL");
}

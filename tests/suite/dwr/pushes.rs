//! Script sessions and their queues.

use std::time::Duration;

use serde_json::{Value, json};
use wirebean::remote::ErrorKind;

use super::{Site, batch};
use crate::remote::lab::expect_error;
use crate::support::{http, wait_until, within_timeout};

const ANN: &str = "Cookie: wirebean_browser=ann";

/// Returns the pushes for the page `name`, which has already received those before index `next`.
async fn pushes(site: &Site, route: &str, headers: &[&str], name: &str, next: u32) -> Value {
    let body = format!("callCount=0\nscriptSessionId={name}\nnextReverseAjaxIndex={next}");
    site.post(route, headers, &body).await.json()["pushes"].clone()
}

#[tokio::test]
async fn another_browser_or_user_gets_nothing_by_naming_a_page() {
    let site =
        Site::start("remote.allow_anonymous = true\nsecurity.users.bob.password = 'secret'").await;
    let joined = site
        .post(
            "jsoncall",
            &[ANN],
            &(batch("join", &["string:a"]) + "scriptSessionId=page"),
        )
        .await
        .json();
    let id = joined["answers"][0]["value"].as_str().unwrap();
    site.pages.with_id(id).call("heard", ()).unwrap();
    for (headers, name) in [
        (&["Cookie: wirebean_browser=eve"][..], "page"),
        (&[], "page"),
        (&[ANN, &http::basic("bob", "secret")], "page"),
        (&[ANN], id),
    ] {
        assert_eq!(pushes(&site, "jsoncall", headers, name, 0).await, json!([]));
    }

    // A JSON-RPC caller claims to be the page. Its call runs, but pushes nothing to the page.
    let call = json!({ "jsonrpc": "2.0", "id": 1, "method": "Desk.tell_me", "params": ["x"] });
    let forged = format!("wirebean-metadata: wirebean-page={id}");
    let response = http::send(site.address, "POST /rpc", &[&forged], &call.to_string()).await;
    assert_eq!(
        response.json().get("result"),
        Some(&Value::Null),
        "{response:?}"
    );
    assert_eq!(
        pushes(&site, "jsoncall", &[ANN], "page", 0).await,
        json!([[0, "heard", []]])
    );
}

#[tokio::test]
async fn a_queue_keeps_the_newest_pushes_until_the_page_acknowledges_them() {
    let site = Site::start("remote.dwr = { queue = 2, queue_size = '1 KiB' }").await;
    // The page has ten pushes from an earlier server, so the numbering continues from there.
    pushes(&site, "jsoncall", &[ANN], "page", 10).await;
    for number in 1..=3 {
        site.pages.all().call("a.b", vec![number]).unwrap();
    }
    for _ in 0..2 {
        assert_eq!(
            pushes(&site, "jsonpoll", &[ANN], "page", 10).await,
            json!([[11, "a.b", [[2]]], [12, "a.b", [[3]]]])
        );
    }
    assert_eq!(
        pushes(&site, "jsoncall", &[ANN], "page", 13).await,
        json!([])
    );
    assert_says!(
        expect_error(
            site.pages.all().call("a", "x".repeat(2000)),
            ErrorKind::TooLarge
        ),
        "remote.dwr.queue_size"
    );
    expect_error(
        site.pages.all().call("alert(1);a", ()),
        ErrorKind::InvalidArgument,
    );
}

#[tokio::test]
async fn an_old_engine_can_poll_and_never_sees_a_gap() {
    let site = Site::start("remote.dwr.queue = 1").await;
    let poll = "batchId=5\ninstanceId=0\nnextReverseAjaxIndex=0\ncallCount=0";
    site.post("plaincall", &[ANN], poll).await;
    for number in 1..=2 {
        site.pages.all().call("heard", number).unwrap();
    }
    assert_says!(
        site.post("plainpoll", &[ANN], poll).await.body,
        "handleReverseAjax(0,function(){window.heard(2);});",
        r#"handleCallback("5","0",0)"#
    );
}

#[tokio::test]
async fn sessions_are_limited_and_expire_unless_they_poll_and_a_poll_ends_at_shutdown() {
    let site =
        Site::start("remote.dwr = { sessions = 1, session_timeout = '50ms', poll_time = '10m' }")
            .await;
    assert_eq!(
        pushes(&site, "jsoncall", &[ANN], "first", 0).await,
        json!([])
    );
    wait_until("the session expires", || {
        site.pages.all().sessions().is_empty()
    })
    .await;
    let others = async {
        wait_until("the page polls", || site.pages.all().sessions().len() == 1).await;
        // The session of a page that polls outlasts several timeouts.
        tokio::time::sleep(Duration::from_millis(300)).await;
        assert_eq!(site.pages.all().sessions().len(), 1);
        assert_says!(
            site.post("jsoncall", &[], "callCount=0").await.body,
            "remote.dwr.sessions"
        );
        site.app.shutdown().await.unwrap();
    };
    let (heard, ()) = within_timeout(async {
        tokio::join!(pushes(&site, "jsonpoll", &[ANN], "second", 0), others)
    })
    .await;
    assert_eq!(heard, json!([]));
}

//! Script sessions and their queues.

use serde_json::{Value, json};
use wirebean::remote::ErrorKind;

use super::{Site, batch};
use crate::remote::lab::failure;
use crate::support::{http, soon, until};

const ANN: &str = "Cookie: wirebean_browser=ann";

/// The pushes that the page `name` gets, which has those before `next`.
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
    let posing =
        json!({ "jsonrpc": "2.0", "id": 1, "method": "Desk.tell_me", "params": ["x"] }).to_string();
    http::send(
        site.address,
        "POST /rpc",
        &[&format!("wirebean-metadata: wirebean-page={id}")],
        &posing,
    )
    .await;
    assert_eq!(
        pushes(&site, "jsoncall", &[ANN], "page", 0).await,
        json!([[0, "heard", []]])
    );
}

#[tokio::test]
async fn a_queue_keeps_the_newest_until_the_page_has_them() {
    let site = Site::start("remote.dwr = { queue = 2, queue_size = '1 KiB' }").await;
    // It counts on from what the page had from an earlier server.
    pushes(&site, "jsoncall", &[ANN], "page", 10).await;
    (1..=3).for_each(|number| site.pages.all().call("a.b", vec![number]).unwrap());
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
        failure(
            site.pages.all().call("a", "x".repeat(2000)),
            ErrorKind::TooLarge
        ),
        "remote.dwr.queue_size"
    );
    failure(
        site.pages.all().call("alert(1);a", ()),
        ErrorKind::InvalidArgument,
    );
}

#[tokio::test]
async fn an_old_engine_can_poll_and_never_sees_a_gap() {
    let site = Site::start("remote.dwr.queue = 1").await;
    let poll = "batchId=5\ninstanceId=0\nnextReverseAjaxIndex=0\ncallCount=0";
    site.post("plaincall", &[ANN], poll).await;
    (1..=2).for_each(|number| site.pages.all().call("heard", number).unwrap());
    assert_says!(
        site.post("plainpoll", &[ANN], poll).await.body,
        "handleReverseAjax(0,function(){window.heard(2);});",
        r#"handleCallback("5","0",0)"#
    );
}

#[tokio::test]
async fn sessions_are_bounded_and_expire_unless_they_listen_and_a_poll_ends_at_shutdown() {
    let site =
        Site::start("remote.dwr = { sessions = 1, session_timeout = '50ms', poll_time = '10m' }")
            .await;
    pushes(&site, "jsoncall", &[ANN], "first", 0).await;
    until("it expires", || site.pages.all().sessions().is_empty()).await;
    let others = async {
        until("it listens", || site.pages.all().sessions().len() == 1).await;
        assert_says!(
            site.post("jsoncall", &[], "callCount=0").await.body,
            "remote.dwr.sessions"
        );
        site.app.shutdown().await.unwrap();
    };
    let (heard, ()) =
        soon(async { tokio::join!(pushes(&site, "jsonpoll", &[ANN], "second", 0), others) }).await;
    assert_eq!(heard, json!([]));
}

//! Requests as hand-written clients send them.

use super::{Site, batch};
use crate::support::{bare, http};

const GUARD: &str = "throw 'allowScriptTagRemoting is false.';\n//#DWR-INSERT\n//#DWR-REPLY\n";

#[tokio::test]
async fn each_version_of_dwr_gets_its_own_form() {
    let site = Site::start("").await;
    let parcel = "Object_Object:{label:reference:c0-e1, sent:date:5, size:string:Small, tags:reference:c0-e2}";
    let body =
        batch("echo", &[parcel]) + "c0-e1=String:%3C%2F%C3%A9\nc0-e2=Array:[reference:c0-e1]\n";
    let value = r#"("3","0",{count:0,label:"\u003C\/\u00E9",ratio:0.0,sent:new Date(5),size:"Small",note:null,tags:["\u003C\/\u00E9"]});"#;
    for body in [body.clone(), body.replace('\n', "&")] {
        assert_eq!(
            site.post("plaincall", &[], &body).await.body,
            format!("{GUARD}dwr.engine._remoteHandleCallback{value}\n")
        );
    }
    let opening = "//#DWR-START#\n(function(){\nif(!window.dwr)return;\nvar dwr=window.dwr._[1];";
    assert_eq!(
        site.post("plaincall", &[], &(body + "instanceId=1"))
            .await
            .body,
        format!("{GUARD}{opening}\ndwr.engine.remote.handleCallback{value}\n}})();\n//#DWR-END#\n")
    );
}

#[tokio::test]
async fn bad_input_is_told_in_a_reply_that_an_engine_runs() {
    let site = Site::start("remote.limits.message_size = '64 KiB'").await;
    let doubling = (0..40).map(|level| {
        format!(
            "c0-e{level}=array:[reference:c0-e{0},reference:c0-e{0}]\n",
            level + 1
        )
    });
    let chain = (0..500).map(|level| format!("c0-e{level}=reference:c0-e{}\n", level + 1));
    let referring = batch("anything", &["reference:c0-e0"]);
    for (body, handler, told) in [
        (
            batch("refuse", &["string:bolt"]),
            "HandleException(",
            r#"javaClassName:"com.shop.OutOfStock",message:"no bolt""#,
        ),
        (
            batch("add", &["number:1e30", "number:1"]),
            "HandleException(",
            "expected i32",
        ),
        (
            batch("add", &["number:alert(1)"]),
            "HandleException(",
            "cannot be read",
        ),
        (referring.clone(), "HandleException(", "which is missing"),
        (
            referring.clone() + &String::from_iter(doubling) + "c0-e40=null:null",
            "HandleException(",
            "message_size",
        ),
        (
            referring + &String::from_iter(chain),
            "HandleException(",
            "nesting",
        ),
        (
            "callCount=99999999\nbatchId=1".to_owned(),
            "HandleBatchException(",
            "batch_size",
        ),
        (
            "callCount=1\nbatchId=\");alert(1)//".to_owned(),
            r#","\");alert(1)\/\/");"#,
            "c0-scriptName",
        ),
        ("x".repeat(70_000), "HandleBatchException(", "message_size"),
        (String::new(), "HandleBatchException(", "callCount"),
    ] {
        let response = site.post("plaincall", &[], &body).await;
        assert_eq!(response.status, 200);
        assert_says!(response.body, GUARD, handler, told);
    }
}

#[tokio::test]
async fn a_call_needs_a_post_from_this_site_and_dwrs_own_cookie_has_to_match() {
    let site = Site::start("").await;
    let delete = batch("delete", &[]) + "instanceId=0\nscriptSessionId=mine/page";
    assert_eq!(
        site.post("plaincall", &["Origin: http://other.example"], &delete)
            .await
            .status,
        403
    );
    let by_get = format!(
        "/dwr/call/plaincall/Desk.delete.dwr?{}",
        delete.replace('\n', "&")
    );
    assert_eq!(http::get(site.address, &by_get, &[]).await.status, 405);
    assert_says!(
        site.post("plaincall", &["Cookie: DWRSESSIONID=other"], &delete)
            .await
            .body,
        "CSRF Security Error"
    );
    assert_eq!(site.journal.count("deleted"), 0);
    site.post("plaincall", &["Cookie: DWRSESSIONID=mine"], &delete)
        .await;
    assert_eq!(site.journal.count("deleted"), 1);
}

#[tokio::test]
async fn the_routes_move_with_the_path_and_the_test_pages_are_off() {
    let site = Site::start("remote.dwr.path = '/app/ajax/'").await;
    let status = async |path, headers: &[&str]| {
        http::get(site.address, &format!("/app/ajax/{path}"), headers)
            .await
            .status
    };
    for (path, expected) in [
        ("util.js", 200),
        ("interface/Desk.mjs", 200),
        ("interface/Dsk.js", 404),
        ("index.html", 404),
        ("test/Desk", 404),
    ] {
        assert_eq!(status(path, &[]).await, expected, "{path}");
    }
    let engine = http::get(site.address, "/app/ajax/engine.js", &[]).await;
    assert_eq!(
        status(
            "engine.js",
            &[&format!(
                "If-None-Match: {}",
                engine.header("etag").unwrap()
            )]
        )
        .await,
        304
    );
    for (key, value) in [
        ("path", "dwr"),
        ("queue", "0"),
        ("poll_time", "0s"),
        ("upload_dir", "/no/such/folder"),
        ("debgu", "true"),
    ] {
        let key = format!("remote.dwr.{key}");
        assert_says!(bare().set(&key, value).check().unwrap_err(), key);
    }
}

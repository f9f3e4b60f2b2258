//! The `plaincall` route, as clients without DWR's engine use it.

use super::{Site, batch};
use crate::support::{empty_builder, http};

const GUARD: &str = "throw 'allowScriptTagRemoting is false.';\n//#DWR-INSERT\n//#DWR-REPLY\n";

#[tokio::test]
async fn each_version_of_dwr_gets_its_own_reply_format() {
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
async fn a_bad_call_gets_a_reply_that_runs_the_exception_handler() {
    let site = Site::start("remote.limits.message_size = '64 KiB'").await;
    let referring = batch("anything", &["reference:c0-e0"]);
    let mut doubling = referring.clone();
    for level in 0..40 {
        let next = format!("reference:c0-e{}", level + 1);
        doubling += &format!("c0-e{level}=array:[{next},{next}]\n");
    }
    let mut chain = referring.clone();
    for level in 0..500 {
        chain += &format!("c0-e{level}=reference:c0-e{}\n", level + 1);
    }

    let out_of_stock = r#"javaClassName:"com.shop.OutOfStock",message:"no bolt""#;
    for (body, phrase) in [
        (batch("refuse", &["string:bolt"]), out_of_stock),
        (batch("add", &["number:1e30", "number:1"]), "expected i32"),
        (batch("add", &["number:alert(1)"]), "cannot be read"),
        (referring, "which is missing"),
        (doubling + "c0-e40=null:null", "message_size"),
        (chain, "nesting"),
    ] {
        let response = site.post("plaincall", &[], &body).await;
        assert_eq!(response.status, 200);
        assert_says!(response.body, GUARD, "HandleException(", phrase);
    }
}

#[tokio::test]
async fn a_bad_batch_gets_a_reply_that_runs_the_batch_exception_handler() {
    let site = Site::start("remote.limits.message_size = '64 KiB'").await;
    let oversized = "x".repeat(70_000);
    for (body, phrase) in [
        ("callCount=99999999\nbatchId=1", "batch_size"),
        (&oversized, "message_size"),
        ("", "callCount"),
    ] {
        let response = site.post("plaincall", &[], body).await;
        assert_eq!(response.status, 200);
        assert_says!(response.body, GUARD, "HandleBatchException(", phrase);
    }

    // The reply repeats the id of the batch, and so has to escape it.
    let body = "callCount=1\nbatchId=\");alert(1)//";
    let response = site.post("plaincall", &[], body).await;
    assert_eq!(response.status, 200);
    assert_says!(
        response.body,
        GUARD,
        r#","\");alert(1)\/\/");"#,
        "c0-scriptName"
    );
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
    let get = async |path, headers: &[&str]| {
        http::get(site.address, &format!("/app/ajax/{path}"), headers).await
    };
    for (path, expected) in [
        ("util.js", 200),
        ("interface/Desk.mjs", 200),
        ("interface/Dsk.js", 404),
        ("index.html", 404),
        ("test/Desk", 404),
    ] {
        assert_eq!(get(path, &[]).await.status, expected, "{path}");
    }

    let engine = get("engine.js", &[]).await;
    let if_changed = format!("If-None-Match: {}", engine.header("etag").unwrap());
    assert_eq!(get("engine.js", &[&if_changed]).await.status, 304);
}

#[test]
fn a_bad_setting_is_a_fault_that_names_its_key() {
    let check = |key: &str, value| empty_builder().set(key, value).check();
    let folder = tempfile::tempdir().unwrap();
    // The good value shows that the fault is about the value, and not about an unknown key.
    for (key, bad, good) in [
        ("remote.dwr.path", "dwr", "/dwr"),
        ("remote.dwr.queue", "0", "1"),
        ("remote.dwr.poll_time", "0s", "1s"),
        (
            "remote.dwr.upload_dir",
            "/no/such/folder",
            folder.path().to_str().unwrap(),
        ),
    ] {
        assert_says!(check(key, bad).unwrap_err(), key);
        check(key, good).unwrap();
    }

    let misspelled = "remote.dwr.debgu";
    assert_says!(check(misspelled, "true").unwrap_err(), misspelled);
}

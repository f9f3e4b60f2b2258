//! Uploads and downloads, without a browser.

use serde_json::json;
use tempfile::TempDir;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;

use super::{Site, batch};
use crate::support::{http, wait_until, within_timeout};

const HEADERS: [&str; 2] = [
    "Content-Type: multipart/form-data; boundary=B",
    "Cookie: wirebean_browser=ann",
];

async fn site(toml: &str) -> (Site, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let table = format!(
        "[remote.dwr]\nupload_dir = '{}'\nupload_memory = '1 KiB'\n{toml}",
        folder.path().display()
    );
    (Site::start(&table).await, folder)
}

fn stored_files(folder: &TempDir) -> usize {
    folder.path().read_dir().unwrap().count()
}

/// Returns a multipart body with a file of `size` bytes, without the closing boundary.
fn upload(size: usize) -> String {
    let part = |name| format!("--B\r\nContent-Disposition: form-data; {name}\r\n\r\n");
    let batch = batch("receive", &["array:[file:0]"]);
    format!(
        "{}{batch}\r\n{}{}",
        part("name=\"batch\""),
        part("name=\"file\"; filename=\"../../a.txt\""),
        "x".repeat(size)
    )
}

/// Sends the head of an upload request and the start of its body, and leaves the connection open.
async fn begin_upload(site: &Site, length_header: &str, start: &str) -> TcpStream {
    let mut stream = TcpStream::connect(site.address).await.unwrap();
    let head = format!(
        "POST /dwr/call/jsoncall/ HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n{}\r\n{length_header}\r\n\r\n",
        HEADERS.join("\r\n")
    );
    stream.write_all((head + start).as_bytes()).await.unwrap();
    stream
}

#[tokio::test]
async fn a_service_sees_an_uploads_progress_and_the_file_is_removed_on_disconnect() {
    let (site, folder) = site("uploads = 1").await;
    let sender = begin_upload(&site, "Content-Length: 90000", &upload(5000)).await;
    wait_until("the file is on disk", || stored_files(&folder) == 1).await;
    let expected = json!([upload(5000).len(), 90_000]);
    let progress = async || {
        let call = batch("uploaded", &[]);
        let response = site.post("jsoncall", &HEADERS[1..], &call).await;
        response.json()["answers"][0]["value"].take()
    };
    within_timeout(async { while progress().await != expected {} }).await;

    assert_says!(
        site.post("jsoncall", &HEADERS, &(upload(1) + "\r\n--B--"))
            .await
            .body,
        "remote.dwr.uploads"
    );
    drop(sender);
    wait_until("the file is removed", || stored_files(&folder) == 0).await;
}

#[tokio::test]
async fn no_upload_leaves_a_file_behind() {
    let (site, folder) = site("upload_size = '4 MiB'").await;
    for (body, phrase) in [
        (
            upload(5000) + "\r\n--B--",
            "\"a.txt application\\/octet-stream 5000\"",
        ),
        (upload(5000), "malformed"),
        (
            upload(5000) + "\r\n--B\r\n" + &"h".repeat(3 << 20),
            "do not end",
        ),
        (
            upload(5000).replace("file:0", "file:9") + "\r\n--B--",
            "expected a file",
        ),
        (upload(5 << 20), "remote.dwr.upload_size"),
    ] {
        assert_says!(site.post("jsoncall", &HEADERS, &body).await.body, phrase);
        assert_eq!(stored_files(&folder), 0);
    }
    let endless = upload(5 << 20);
    let mut sender = begin_upload(
        &site,
        "Transfer-Encoding: chunked",
        &format!("{:x}\r\n{endless}\r\n", endless.len()),
    )
    .await;
    assert_says!(
        http::Response::read(&mut sender).await.body,
        "remote.dwr.upload_size"
    );
    assert_eq!(stored_files(&folder), 0);
}

/// Returns the URL in the reply to a call of `report`.
#[track_caller]
fn download_url(reply: &str) -> String {
    let url = reply.rsplit('"').nth(1).unwrap().replace('\\', "");
    assert!(url.starts_with("/dwr/download/"), "{reply}");
    url
}

#[tokio::test]
async fn a_download_is_a_harmless_attachment_for_its_user_alone() {
    let site = Site::start("remote.dwr.download_size = '2 KiB'\n[security.users]\nann.password = 'a'\nbob.password = 'b'").await;
    let ann = http::basic("ann", "a");
    let bob = http::basic("bob", "b");
    let report = batch("report", &["string:a%22%0D%0A.html"]);
    let reply = site.post("plaincall", &[&ann], &report).await.body;
    assert_says!(
        site.post("plaincall", &[&ann], &report).await.body,
        "remote.dwr.download_size"
    );

    let url = download_url(&reply);
    assert_eq!(http::get(site.address, &url, &[&bob]).await.status, 404);
    let file = http::get(site.address, &url, &[&ann]).await;
    assert_eq!(
        file.header("content-disposition"),
        Some("attachment; filename=\"a___.html\"; filename*=UTF-8''a%22%5F%5F%2Ehtml")
    );
    assert_eq!(
        (file.header("content-security-policy"), file.body.as_str()),
        (Some("sandbox"), "<script>")
    );
    assert_eq!(http::get(site.address, &url, &[&ann]).await.status, 404);
}

#[tokio::test]
async fn a_download_expires_and_frees_its_space() {
    let site =
        Site::start("remote.dwr = { download_size = '2 KiB', download_time = '20ms' }").await;
    let report = batch("report", &["string:a"]);
    let request_report = async || site.post("plaincall", &[], &report).await.body;
    let expiring = download_url(&request_report().await);

    // The limit has room for one download, so the next is refused until the first has expired.
    let next = within_timeout(async {
        loop {
            let reply = request_report().await;
            if !reply.contains("download_size") {
                return download_url(&reply);
            }
        }
    })
    .await;
    assert_ne!(next, expiring);
    assert_eq!(http::get(site.address, &expiring, &[]).await.status, 404);
}

#[tokio::test]
async fn over_another_protocol_a_file_is_sent_inline() {
    let site = Site::start("").await;
    let file = json!({ "name": "a", "mimeType": "b/c", "bytes": [1, 2] });
    let call = json!({ "jsonrpc": "2.0", "id": 1, "method": "Desk.receive", "params": [[file]] });
    let response = http::send(site.address, "POST /rpc", &[], &call.to_string()).await;
    assert_eq!(response.json()["result"], json!(["a b/c 2"]));
}

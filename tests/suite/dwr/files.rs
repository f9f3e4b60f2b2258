//! Uploads and downloads, by hand.

use serde_json::json;
use tempfile::TempDir;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;

use super::{Site, batch};
use crate::support::{http, soon, until};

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

fn stored(folder: &TempDir) -> usize {
    folder.path().read_dir().unwrap().count()
}

/// Without its last boundary.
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

async fn begin(site: &Site, length_header: &str, start: &str) -> TcpStream {
    let mut stream = TcpStream::connect(site.address).await.unwrap();
    let head = format!(
        "POST /dwr/call/jsoncall/ HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n{}\r\n{length_header}\r\n\r\n",
        HEADERS.join("\r\n")
    );
    stream.write_all((head + start).as_bytes()).await.unwrap();
    stream
}

#[tokio::test]
async fn a_service_watches_an_upload_whose_file_goes_when_the_sender_does() {
    let (site, folder) = site("uploads = 1").await;
    let sender = begin(&site, "Content-Length: 90000", &upload(5000)).await;
    until("it is on disk", || stored(&folder) == 1).await;
    let expected = json!([upload(5000).len(), 90_000]);
    soon(async {
        while site
            .post("jsoncall", &HEADERS[1..], &batch("uploaded", &[]))
            .await
            .json()["answers"][0]["value"]
            != expected
        {}
    })
    .await;
    assert_says!(
        site.post("jsoncall", &HEADERS, &(upload(1) + "\r\n--B--"))
            .await
            .body,
        "remote.dwr.uploads"
    );
    drop(sender);
    until("it is removed", || stored(&folder) == 0).await;
}

#[tokio::test]
async fn no_upload_leaves_a_file_behind() {
    let (site, folder) = site("upload_size = '4 MiB'").await;
    for (body, told) in [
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
        assert_says!(site.post("jsoncall", &HEADERS, &body).await.body, told);
        assert_eq!(stored(&folder), 0);
    }
    let endless = upload(5 << 20);
    let mut sender = begin(
        &site,
        "Transfer-Encoding: chunked",
        &format!("{:x}\r\n{endless}\r\n", endless.len()),
    )
    .await;
    assert_says!(
        http::Response::read(&mut sender).await.body,
        "remote.dwr.upload_size"
    );
    assert_eq!(stored(&folder), 0);
}

#[tokio::test]
async fn a_download_is_a_harmless_attachment_for_its_user_alone() {
    let site = Site::start("remote.dwr.download_size = '2 KiB'\n[security.users]\nann.password = 'a'\nbob.password = 'b'").await;
    let (ann, bob) = (http::basic("ann", "a"), http::basic("bob", "b"));
    let report = batch("report", &["string:a%22%0D%0A.html"]);
    let reply = site.post("plaincall", &[&ann], &report).await.body;
    assert_says!(
        site.post("plaincall", &[&ann], &report).await.body,
        "remote.dwr.download_size"
    );
    let url = reply.rsplit('"').nth(1).unwrap().replace('\\', "");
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
async fn a_download_expires_and_over_another_protocol_a_file_travels_whole() {
    let site =
        Site::start("remote.dwr = { download_size = '2 KiB', download_time = '20ms' }").await;
    let report = batch("report", &["string:a"]);
    site.post("plaincall", &[], &report).await;
    soon(async {
        while site
            .post("plaincall", &[], &report)
            .await
            .body
            .contains("download_size")
        {}
    })
    .await;
    let call = json!({ "jsonrpc": "2.0", "id": 1, "method": "Desk.receive", "params": [[{ "name": "a", "mimeType": "b/c", "bytes": [1, 2] }]] });
    assert_eq!(
        http::send(site.address, "POST /rpc", &[], &call.to_string())
            .await
            .json()["result"],
        json!(["a b/c 2"])
    );
}

//! Measures two uses of DWR: a large upload, and one push to many pages.

use std::time::{Duration, Instant};

use tokio::task::JoinSet;

use crate::peer::{Peer, this_binary};
use crate::spread::Spread;
use crate::{Outcome, http};

const UPLOAD_SIZE: usize = 200 << 20;
const PAGES: usize = 1000;
const ROUNDS: usize = 5;

const CALL: &str = "POST /dwr/call/jsoncall/";
const POLL: &str = "POST /dwr/call/jsonpoll/";

/// Starts a DWR server, and returns its process and its address.
fn start_server() -> Outcome<(Peer, String)> {
    let mut server = Peer::start(&mut this_binary(&[
        "serve",
        "dwr",
        "multi",
        "pages.enabled=true",
        "remote.dwr.upload_size=256 MiB",
    ])?)?;
    let address = server.read_line()?;
    Ok((server, address))
}

/// Returns a DWR batch that calls one method of `Pages`.
fn batch(method: &str, argument: &str) -> String {
    format!("callCount=1\nc0-scriptName=Pages\nc0-methodName={method}\nc0-param0={argument}\n")
}

/// Uploads a large file, and returns by how many MiB the server's memory has grown at its peak.
async fn measure_upload() -> Outcome<f64> {
    let (server, address) = start_server()?;
    let part_header =
        |name| format!("--B\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n");
    let body = format!(
        "{}{}\r\n{}{}\r\n--B--",
        part_header("batch"),
        batch("measure", "file:0"),
        part_header("file"),
        "x".repeat(UPLOAD_SIZE)
    );

    let memory_before = server.memory()?;
    let content_type = "multipart/form-data; boundary=B";
    let reply = http::send(&address, CALL, content_type, body.as_bytes()).await?;
    assert!(
        reply.contains(&format!("\"value\":{UPLOAD_SIZE}")),
        "{reply}"
    );
    Ok(server.peak_memory()? - memory_before)
}

/// Pushes one call to all pages, and returns the milliseconds until the last page has received it.
async fn measure_push() -> Outcome<f64> {
    let (_server, address) = start_server()?;
    let mut polls = JoinSet::new();
    for page in 0..PAGES {
        let address = address.clone();
        let body = format!("page=/listening\nscriptSessionId={page:032}\nnextReverseAjaxIndex=0");
        polls.spawn(async move { http::send(&address, POLL, "text/plain", body.as_bytes()).await });
    }

    // The server pushes only once all pages are polling. The time counts from the call that
    // succeeds.
    let greet_all = batch("greetAll", &format!("number:{PAGES}"));
    let began = loop {
        tokio::time::sleep(Duration::from_millis(100)).await;
        let began = Instant::now();
        let reply = http::send(&address, CALL, "text/plain", greet_all.as_bytes()).await?;
        if reply.contains("\"value\":true") {
            break began;
        }
    };

    for reply in polls.join_all().await {
        assert!(reply?.contains(r#"[0,"greet",["hello"]]"#));
    }
    Ok(began.elapsed().as_secs_f64() * 1e3)
}

#[tokio::main]
pub async fn run() -> Outcome {
    let mut uploads = Spread::default();
    let mut pushes = Spread::default();
    for _ in 0..ROUNDS {
        uploads.add(measure_upload().await?);
        pushes.add(measure_push().await?);
    }

    println!("| Case | Figure |\n|---|---|");
    println!("| an upload of 200 MiB: MiB more memory at the peak | {uploads} |");
    println!("| one push to {PAGES} listening clients: ms until the last has it | {pushes} |");
    Ok(())
}

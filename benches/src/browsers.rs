//! A large upload, and one push to many pages.

use std::time::{Duration, Instant};

use tokio::task::JoinSet;

use crate::peer::{Peer, this};
use crate::spread::Spread;
use crate::{Outcome, http};

const UPLOAD_SIZE: usize = 200 << 20;
const PAGES: usize = 1000;
const ROUNDS: usize = 5;

fn server() -> Outcome<(Peer, String)> {
    let mut server = Peer::start(&mut this(&[
        "serve",
        "dwr",
        "multi",
        "pages.enabled=true",
        "remote.dwr.upload_size=256 MiB",
    ])?)?;
    let address = server.line()?;
    Ok((server, address))
}

fn batch(method: &str, argument: &str) -> String {
    format!("callCount=1\nc0-scriptName=Pages\nc0-methodName={method}\nc0-param0={argument}\n")
}

/// The MiB that it adds to the server's memory, at the peak.
async fn upload() -> Outcome<f64> {
    let (server, address) = server()?;
    let part = |name| format!("--B\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n");
    let body = format!(
        "{}{}\r\n{}{}\r\n--B--",
        part("batch"),
        batch("measure", "file:0"),
        part("file"),
        "x".repeat(UPLOAD_SIZE)
    );
    let before = server.memory()?;
    let reply = http::send(
        &address,
        "POST /dwr/call/jsoncall/",
        "multipart/form-data; boundary=B",
        body.as_bytes(),
    )
    .await?;
    assert!(
        reply.contains(&format!("\"value\":{UPLOAD_SIZE}")),
        "{reply}"
    );
    Ok(server.peak_memory()? - before)
}

/// The milliseconds until the last page has it.
async fn push() -> Outcome<f64> {
    let (_server, address) = server()?;
    let polls = JoinSet::from_iter((0..PAGES).map(|page| {
        let (address, body) = (
            address.clone(),
            format!("page=/listening\nscriptSessionId={page:032}\nnextReverseAjaxIndex=0"),
        );
        async move {
            http::send(
                &address,
                "POST /dwr/call/jsonpoll/",
                "text/plain",
                body.as_bytes(),
            )
            .await
        }
    }));
    let greeting = batch("greetAll", &format!("number:{PAGES}"));
    let began = loop {
        tokio::time::sleep(Duration::from_millis(100)).await;
        let began = Instant::now();
        if http::send(
            &address,
            "POST /dwr/call/jsoncall/",
            "text/plain",
            greeting.as_bytes(),
        )
        .await?
        .contains("\"value\":true")
        {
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
    let [mut uploads, mut pushes] = <[Spread; 2]>::default();
    for _ in 0..ROUNDS {
        uploads.add(upload().await?);
        pushes.add(push().await?);
    }
    println!("| Case | Figure |\n|---|---|");
    println!("| an upload of 200 MiB: MiB more memory at the peak | {uploads} |");
    println!("| one push to {PAGES} listening clients: ms until the last has it | {pushes} |");
    Ok(())
}

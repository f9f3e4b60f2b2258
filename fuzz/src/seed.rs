//! Fills `corpus/` with valid inputs, most of them recorded from our own proxies.

use std::net::SocketAddr;
use std::path::Path;

use serde_json::json;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;
use wirebean::{BoxError, Container};
use wirebean_fuzz::SITE;
use wirebean_fuzz::sink::{Extras, Parcel, Sink};

/// The target, the listener, and the URL with `{}` for the address.
const RECORDED: [(&str, &str, &str); 8] = [
    ("wire", "wire", "wire://{}"),
    ("jsonrpc", "http", "jsonrpc+http://{}/rpc"),
    (
        "hessian",
        "http",
        "hessian+http://{}/hessian/Sink#version=1",
    ),
    (
        "hessian",
        "http",
        "hessian+http://{}/hessian/Sink#version=2",
    ),
    ("burlap", "http", "burlap+http://{}/burlap/Sink"),
    ("java_stream", "http", "invoker+http://{}/invoker/Sink"),
    ("jrmp", "rmi", "rmi://{}/Sink#dial={}"),
    ("jrmp", "rmi", "rmi://{}/Extras#dial={}"),
];

const DWR_CALL: &str = "callCount=1\nbatchId=1\npage=/\nc0-id=0\n";

const WRITTEN: [(&str, &str); 13] = [
    (
        "placeholders",
        "a = '${b.c[0]:${e}} $<d> $${x}'\nb.c = ['1s', '${d}']\nd = 5\npassword = 'x${d}'\0${a:{\"k\":1}}",
    ),
    (
        "placeholders",
        "[remote]\nlisten.wire = '127.0.0.1:${P:0}'\n[[remote.scan]]\npackage = 'wirebean_fuzz'\nurl = 'wire://u:p@h:1'\0remote.scan[0]",
    ),
    (
        "object_names",
        "a*:b=c?,d=\"e\\\\f*\",*\nab:b=cc,d=\"e\\\\f\"",
    ),
    (
        "dwr",
        "{call}c0-scriptName=Sink\nc0-methodName=anything\nc0-e1=string:%C3%A9\nc0-e2=array:[reference:c0-e1,number:1.5,date:5]\nc0-param0=Object_Object:{a:reference:c0-e2, b:boolean:true, c:null:null}\n",
    ),
    (
        "dwr",
        "{call}c0-scriptName=Sink\nc0-methodName=parcel\nc0-param0=Object_Object:{letter:string:a,sent:date:5,due:date:7,takes:number:1,price:string:1.5,huge:number:1e20}\ninstanceId=0\n",
    ),
    (
        "dwr",
        "{call}c0-scriptName=Extras\nc0-methodName=times\nc0-param0=date:5\nc0-param1=string:2020-01-01T00%3A00%3A00\nc0-param2=number:5\n",
    ),
    (
        "dwr",
        "--B\r\nContent-Disposition: form-data; name=\"batch\"\r\n\r\n{call}c0-scriptName=Files\nc0-methodName=name\nc0-param0=file:0\n\r\n--B\r\nContent-Disposition: form-data; name=\"file\"; filename=\"a\"\r\n\r\nx\r\n--B--\r\n",
    ),
    (
        "jolokia",
        "read/fuzz:type=*/Tree/a!/b/*?maxDepth=2&maxObjects=3",
    ),
    ("jolokia", "write/fuzz:type=Drain/Tree/[null]/a!/b/0"),
    (
        "jolokia",
        "exec/fuzz:type=Drain/take(short,java.util.List)/1/a,b/[null]",
    ),
    ("jolokia", "list/fuzz/type=Drain/attr?canonicalNaming=false"),
    (
        "jolokia",
        r#"[{"type":"read","mbean":"fuzz:*","attribute":["Tree"],"path":"*/d","config":{"maxCollectionSize":1}},{"type":"search","mbean":"*:*"},{"type":"notification","command":"register"}]"#,
    ),
    (
        "jolokia",
        r#"{"type":"exec","mbean":"fuzz:type=Drain","operation":"take","arguments":[1,["a"],{"Circle":{"radius":1}}]}"#,
    ),
];

fn save(target: &str, input: &[u8]) -> Result<(), BoxError> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("corpus")
        .join(target);
    std::fs::create_dir_all(&folder)?;
    let number = folder.read_dir()?.count();
    Ok(std::fs::write(
        folder.join(format!("seed-{number}")),
        input,
    )?)
}

/// Passes one connection on, and gives what the client sent and what the server sent.
async fn relay(mut client: TcpStream, server: SocketAddr) -> Result<[Vec<u8>; 2], BoxError> {
    let mut server = TcpStream::connect(server).await?;
    let [mut asked, mut answered] = [Vec::new(), Vec::new()];
    loop {
        let (asked_before, answered_before) = (asked.len(), answered.len());
        let count = tokio::select! {
            count = client.read_buf(&mut asked) => count?,
            count = server.read_buf(&mut answered) => count?,
        };
        if count == 0 {
            return Ok([asked, answered]);
        }
        server.write_all(&asked[asked_before..]).await?;
        client.write_all(&answered[answered_before..]).await?;
    }
}

async fn call(url: &str, method: usize) -> Result<(), BoxError> {
    let builder = Container::builder().exclude("wirebean_fuzz::sink");
    let service = if url.contains("Extras") {
        "Extras"
    } else {
        "Sink"
    };
    let app = builder
        .set(&format!("remote.clients.{service}.url"), url)
        .start()
        .await?;
    match (app.get::<dyn Sink>(), method) {
        (Ok(sink), 0) => drop(
            sink.parcel(Parcel::sample(Some(Parcel::sample(None))))
                .await?,
        ),
        (Ok(sink), 1) => drop(
            sink.anything(json!({"a": [1, 2.5, null, "b"], "c": {}}))
                .await?,
        ),
        (Ok(sink), _) => drop(sink.refuse(1, Some("no".to_owned())).await),
        (Err(_), _) => {
            let at = chrono::DateTime::UNIX_EPOCH.naive_utc();
            app.get::<dyn Extras>()?
                .times(at.date(), at, Default::default())
                .await?;
        }
    }
    Ok(app.shutdown().await?)
}

async fn record(target: &str, listener: &str, url: &str, method: usize) -> Result<(), BoxError> {
    let (server, door) = (
        SITE.address(listener),
        TcpListener::bind("127.0.0.1:0").await?,
    );
    let url = url.replace("{}", &door.local_addr()?.to_string());
    let (recorder, mut recordings) = mpsc::unbounded_channel();
    let accepting = tokio::spawn(async move {
        while let Ok((client, _)) = door.accept().await {
            let recorder = recorder.clone();
            tokio::spawn(async move { recorder.send(relay(client, server).await) });
        }
    });
    call(&url, method).await?;
    accepting.abort();
    while let Some(recording) = recordings.recv().await {
        for message in recording? {
            let head = message.windows(4).rposition(|bytes| bytes == b"\r\n\r\n");
            let start = head.filter(|_| listener == "http").map_or(0, |end| end + 4);
            save(target, &message[start..])?;
        }
    }
    Ok(())
}

fn main() -> Result<(), BoxError> {
    for (target, listener, url) in RECORDED {
        for method in 0..3 {
            SITE.runtime
                .block_on(record(target, listener, url, method))?;
        }
    }
    for (target, text) in WRITTEN {
        save(target, text.replace("{call}", DWR_CALL).as_bytes())?;
    }
    let mut payload = Vec::new();
    wirebean_payload::Encoder::new(&mut payload, 128).value(&Parcel::sample(None))?;
    save("payload", &payload)
}

//! Fills `corpus/` with valid inputs. Most of them are recorded from calls by wirebean's proxies.

use std::net::SocketAddr;
use std::path::Path;
use std::time::Duration;

use serde_json::json;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;
use wirebean::{BoxError, Container};
use wirebean_fuzz::SERVER;
use wirebean_fuzz::sink::{Extras, Parcel, Sink};

/// The connections to record: the fuzz target, the server's listener, and the client's URL with
/// `{}` in place of the address.
const RECORDED_SEEDS: [(&str, &str, &str); 8] = [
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

/// The lines that every DWR call starts with. They replace `{call}` in [`LITERAL_SEEDS`].
const DWR_CALL_START: &str = "callCount=1\nbatchId=1\npage=/\nc0-id=0\n";

/// Inputs for the targets that have no proxy to record, each with the name of its target.
const LITERAL_SEEDS: [(&str, &str); 15] = [
    (
        "placeholders",
        "a = '${b.c[0]:${e}} $<d> $${x}'\nb.c = ['1s', '${d}']\nd = 5\npassword = 'x${d}'\0${a:{\"k\":1}}",
    ),
    (
        "placeholders",
        "[remote]\nlisten.wire = '127.0.0.1:${P:0}'\n[[remote.scan]]\npackage = 'wirebean_fuzz'\nurl = 'wire://u:p@h:1'\0remote.scan[0]",
    ),
    (
        "placeholders",
        "raw = [1,200, 30s, pg://a:b@c] # d\n[secrets]\ne = \"\"\"${raw}\0, f: 'g'",
    ),
    (
        "placeholders",
        "[[j.a]]\nkind = 'Group'\njobs = [{kind = 'single', name = 1, ratio = 1e9, codes.1 = '5M'}]\0APP_J_A_0_JOBS_0_HOST=h\nAPP_J_B_0_KIND=Single",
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

/// The calls that are recorded for each URL of `Sink`.
#[derive(Clone, Copy)]
enum SampleCall {
    Parcel,
    Anything,
    Refuse,
}

/// Adds `input` to the corpus of `target`.
fn save(target: &str, input: &[u8]) -> Result<(), BoxError> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("corpus")
        .join(target);
    std::fs::create_dir_all(&folder)?;

    let number = folder.read_dir()?.count();
    std::fs::write(folder.join(format!("seed-{number}")), input)?;
    Ok(())
}

/// Relays one connection to `server`. Returns the bytes that the client sent, and those that the
/// server sent.
async fn relay(mut client: TcpStream, server: SocketAddr) -> Result<[Vec<u8>; 2], BoxError> {
    let mut server = TcpStream::connect(server).await?;
    let mut from_client = Vec::new();
    let mut from_server = Vec::new();
    loop {
        let client_offset = from_client.len();
        let server_offset = from_server.len();
        let count = tokio::select! {
            count = client.read_buf(&mut from_client) => count?,
            count = server.read_buf(&mut from_server) => count?,
        };
        if count == 0 {
            return Ok([from_client, from_server]);
        }

        server.write_all(&from_client[client_offset..]).await?;
        client.write_all(&from_server[server_offset..]).await?;
    }
}

/// Makes one call through a proxy for `url`. `Extras` has a single method, so it ignores `call`.
async fn make_call(url: &str, call: SampleCall) -> Result<(), BoxError> {
    let is_extras = url.contains("Extras");
    let service = if is_extras { "Extras" } else { "Sink" };
    let app = Container::builder()
        .exclude("wirebean_fuzz::sink")
        .set(&format!("remote.clients.{service}.url"), url)
        .start()
        .await?;

    if is_extras {
        let epoch = chrono::DateTime::UNIX_EPOCH.naive_utc();
        let extras = app.get::<dyn Extras>()?;
        extras.times(epoch.date(), epoch, Duration::ZERO).await?;
    } else {
        call_sink(&*app.get::<dyn Sink>()?, call).await?;
    }
    Ok(app.shutdown().await?)
}

async fn call_sink(sink: &dyn Sink, call: SampleCall) -> Result<(), BoxError> {
    match call {
        SampleCall::Parcel => {
            let inner = Parcel::sample(None);
            sink.parcel(Parcel::sample(Some(inner))).await?;
        }
        SampleCall::Anything => {
            let value = json!({"a": [1, 2.5, null, "b"], "c": {}});
            sink.anything(value).await?;
        }
        SampleCall::Refuse => {
            // This method always fails. The point is to record the failure.
            let _ = sink.refuse(1, Some("no".to_owned())).await;
        }
    }
    Ok(())
}

/// Makes one call through a relay, and saves both directions of each connection as seeds.
async fn record(target: &str, listener: &str, url: &str, call: SampleCall) -> Result<(), BoxError> {
    let server = SERVER.address(listener);
    let relay_listener = TcpListener::bind("127.0.0.1:0").await?;
    let url = url.replace("{}", &relay_listener.local_addr()?.to_string());

    let (sender, mut recordings) = mpsc::unbounded_channel();
    let accept_task = tokio::spawn(async move {
        while let Ok((client, _)) = relay_listener.accept().await {
            let sender = sender.clone();
            tokio::spawn(async move { sender.send(relay(client, server).await) });
        }
    });
    make_call(&url, call).await?;
    accept_task.abort();

    while let Some(recording) = recordings.recv().await {
        for bytes in recording? {
            // The targets that use HTTP take only a body as their input.
            let seed = if listener == "http" {
                last_http_body(&bytes)
            } else {
                &bytes
            };
            save(target, seed)?;
        }
    }
    Ok(())
}

/// Returns the bytes after the last blank line, or all the bytes if there is no blank line.
fn last_http_body(bytes: &[u8]) -> &[u8] {
    const END_OF_HEAD: &[u8] = b"\r\n\r\n";
    let mut windows = bytes.windows(END_OF_HEAD.len());
    match windows.rposition(|window| window == END_OF_HEAD) {
        Some(position) => &bytes[position + END_OF_HEAD.len()..],
        None => bytes,
    }
}

fn main() -> Result<(), BoxError> {
    for (target, listener, url) in RECORDED_SEEDS {
        for call in [SampleCall::Parcel, SampleCall::Anything, SampleCall::Refuse] {
            SERVER
                .runtime
                .block_on(record(target, listener, url, call))?;
        }
    }

    for (target, text) in LITERAL_SEEDS {
        save(target, text.replace("{call}", DWR_CALL_START).as_bytes())?;
    }

    let mut payload = Vec::new();
    wirebean_payload::Encoder::new(&mut payload, 128).value(&Parcel::sample(None))?;
    save("payload", &payload)
}

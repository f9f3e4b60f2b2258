//! A server with the default limits, in a process whose memory and descriptors are capped.

use std::collections::BTreeMap;
use std::net::SocketAddr;

use futures_util::future::join_all;
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpSocket, TcpStream};
use wirebean::Container;

use super::store::Store;
use super::{
    EVERY_LISTENER, MIB, PROTOCOLS, WIRE_PREFACE, client, connect_and_send, dwr_call, gzip,
    post_head, read_until, rpc, wire_call_header,
};
use crate::remote::lab::{JSONRPC, Protocol, WIRE};
use crate::support::process::{Process, command, example};
use crate::support::{http, within_timeout};

/// The most memory that the server may ever have had resident.
const MAX_RESIDENT_SIZE: usize = 450 * MIB;
/// The kernel refuses the server any more than this, so that a failing test cannot harm the machine.
const DATA_LIMIT: usize = 1200 * MIB;
const LARGE: usize = 15 * MIB;

struct CappedServer {
    process: Process,
    /// The address of each listener, by its key.
    addresses: BTreeMap<String, SocketAddr>,
    /// The keys of a client's credentials.
    login: &'static str,
}

impl CappedServer {
    async fn start() -> Self {
        Self::start_with(1024, false).await
    }

    async fn start_with(descriptors: usize, has_user: bool) -> Self {
        let mut config = tempfile::NamedTempFile::new().unwrap();
        let user = if has_user {
            super::logins::users()
        } else {
            String::new()
        };
        std::io::Write::write_all(&mut config, format!("{EVERY_LISTENER}{user}").as_bytes())
            .unwrap();

        let script = format!(
            r#"ulimit -d {} && ulimit -n {descriptors} && exec "$0" "$@""#,
            DATA_LIMIT / 1024
        );
        let mut shell = command("sh");
        // Each worker may be encoding a large answer, so their number must not depend on the machine.
        shell.env("TOKIO_WORKER_THREADS", "2");
        shell
            .args(["-c", &script])
            .arg(example("fixture-store").as_std().get_program());
        let mut process = Process::start(shell.arg("--config").arg(config.path()));

        let mut addresses = BTreeMap::new();
        while addresses.len() < 6 {
            let line = process.wait_for_line(" INFO ").await;
            if let Some((key, address)) = line.split_once(" is listening on ") {
                addresses.insert(key.to_owned(), address.parse().unwrap());
            }
        }
        process.wait_for_line("ready in").await;
        let login = if has_user {
            "username = 'ann'\npassword = 'secret'"
        } else {
            ""
        };
        Self {
            process,
            addresses,
            login,
        }
    }

    fn address(&self, listener: &str) -> SocketAddr {
        self.addresses[&format!("remote.listen.{listener}")]
    }

    fn management(&self, listener: &str) -> SocketAddr {
        self.addresses[&format!("management.listen.{listener}")]
    }

    /// Starts a client of the store, which has this server's credentials.
    async fn client(&self, protocol: Protocol) -> Container {
        let address = self.address(protocol.listener);
        client("store::Store", protocol, address, self.login).await
    }

    /// Asserts that a new client's small call succeeds over each protocol, and that the server has
    /// never had too much memory.
    async fn assert_unharmed(&self) {
        for protocol in PROTOCOLS {
            let app = self.client(protocol).await;
            assert_eq!(
                app.get::<dyn Store>().unwrap().add(2, 3).await,
                Ok(5),
                "{}",
                protocol.name
            );
        }

        let peak = self.peak_memory();
        assert!(peak < MAX_RESIDENT_SIZE, "the peak was {} MiB", peak / MIB);
    }

    fn peak_memory(&self) -> usize {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", self.process.id())).unwrap();
        let (_, rest) = status.split_once("VmHWM:").unwrap();
        let kibibytes = rest.split_whitespace().next().unwrap();
        kibibytes.parse::<usize>().unwrap() * 1024
    }
}

/// Opens sixty connections, and sends `start` and nearly all of a large message on each.
async fn send_unfinished(address: SocketAddr, start: &[u8]) -> Vec<TcpStream> {
    let bytes = [start, &vec![b'x'; LARGE - 100]].concat();
    join_all((0..60).map(|_| connect_and_send(address, &bytes))).await
}

/// Returns the start of an RMI call of `Store`, whose argument is a string of `length` bytes.
fn rmi_call_start(length: usize) -> Vec<u8> {
    const INVOKE: i64 = -5752512342587169831;
    // The object's number is derived from its interface and its name.
    const STORE: i64 = 77060443011230474;
    let target = [
        &STORE.to_be_bytes()[..],
        &[0; 14],
        &[0xff; 4],
        &INVOKE.to_be_bytes(),
    ]
    .concat();
    [
        &b"JRMI\0\x02\x4b\0\0\0\0\0\0\x50\xac\xed\0\x05\x77\x22"[..],
        &target,
        b"\x7c",
        &length.to_be_bytes(),
    ]
    .concat()
}

#[tokio::test]
async fn unfinished_requests_stay_within_the_budget() {
    let wire_start = [WIRE_PREFACE, &wire_call_header(0, 1, LARGE)].concat();
    for (listener, start) in [
        ("wire", wire_start),
        ("http", post_head("/rpc", LARGE)),
        ("http", post_head("/hessian/Store", LARGE)),
        ("http", post_head("/dwr/call/plaincall/", LARGE)),
        ("http", post_head("/upload", LARGE)),
        ("rmi", rmi_call_start(LARGE)),
    ] {
        let mut server = CappedServer::start().await;
        let _unfinished = send_unfinished(server.address(listener), &start).await;
        server.process.wait_for_line("`remote.limits.memory`").await;
        server.assert_unharmed().await;
    }
}

#[tokio::test]
async fn unfinished_requests_to_management_stay_within_its_budget() {
    let mut server = CappedServer::start().await;
    let _unfinished =
        send_unfinished(server.management("http"), &post_head("/jolokia", LARGE)).await;
    server
        .process
        .wait_for_line("`management.limits.memory`")
        .await;
    assert_eq!(
        http::get(server.management("http"), "/jolokia/version", &[])
            .await
            .status,
        200
    );
    server.assert_unharmed().await;
}

#[tokio::test]
async fn answers_that_nobody_reads_stay_within_the_budget() {
    let arguments = [
        &b"\x82\xa5given\xa0\xa6wanted\xce"[..],
        &(LARGE as u32).to_be_bytes(),
    ]
    .concat();
    let call = [&b"\0\0\0\0\0\x05Store\0\x04text"[..], &arguments].concat();
    let wire_request = [WIRE_PREFACE, &wire_call_header(0, 1, call.len()), &call].concat();
    let http_request = b"GET /download HTTP/1.1\r\nHost: localhost\r\n\r\n".to_vec();

    for (listener, request) in [("wire", wire_request), ("http", http_request)] {
        let mut server = CappedServer::start().await;
        let mut unread = Vec::new();
        for _ in 0..60 {
            let socket = TcpSocket::new_v4().unwrap();
            socket.set_recv_buffer_size(4096).unwrap();
            let mut stream = socket.connect(server.address(listener)).await.unwrap();
            stream.write_all(&request).await.unwrap();
            // Either the answer or its refusal has begun to arrive.
            while within_timeout(stream.peek(&mut [0; 64])).await.unwrap() <= WIRE_PREFACE.len() {
                tokio::task::yield_now().await;
            }
            unread.push(stream);
        }
        server.process.wait_for_line("`remote.limits.memory`").await;
        server.assert_unharmed().await;
    }
}

#[tokio::test]
async fn a_batch_shares_its_metadata() {
    let server = CappedServer::start().await;
    let entries: Vec<_> = (0..9000).map(|number| format!("{number}=")).collect();
    let metadata = format!("wirebean-metadata: {}", entries.join("&"));
    let batch = format!("[{}]", vec![rpc("Store.add", "2,3"); 1000].join(","));

    let response = http::send(server.address("http"), "POST /rpc", &[&metadata], &batch).await;
    assert_eq!(response.json()[999]["result"], 5);
    server.assert_unharmed().await;
}

#[tokio::test]
async fn compressed_bodies_of_strangers_are_not_expanded() {
    let server = CappedServer::start_with(1024, true).await;
    let call = [
        &b"H\x02\x00C\x06accept\x91W"[..],
        &vec![0x78; 4_000_000],
        b"Z",
    ]
    .concat();
    let body = gzip(&call);
    let headers = ["Content-Encoding: gzip", &http::basic("ann", "wrong")];

    for route in [
        "POST /hessian/Store",
        "POST /burlap/Store",
        "POST /invoker/Store",
    ] {
        let requests = (0..12).map(|_| http::send(server.address("http"), route, &headers, &body));
        for response in join_all(requests).await {
            assert_eq!(response.status, 401, "{route}");
        }
    }
    server.assert_unharmed().await;
}

#[tokio::test]
async fn wrong_passwords_leave_no_memory_behind() {
    let server = CappedServer::start_with(1024, true).await;
    for guess in 0..40 {
        let login = http::basic("ann", &format!("guess {guess}"));
        let response = http::send(
            server.address("http"),
            "POST /rpc",
            &[&login],
            &rpc("Store.add", "2,3"),
        )
        .await;
        assert_eq!(response.status, 401);
    }
    assert!(server.peak_memory() < 120 * MIB, "{}", server.peak_memory());
}

#[tokio::test]
async fn shared_references_cannot_expand_beyond_the_budget() {
    // Each list refers to the one inside it twice. The innermost value is a chain of small maps.
    const LISTS: u8 = 15;
    let mut value = [b"H\x01a".repeat(30), b"N".to_vec(), b"Z".repeat(30)].concat();
    for depth in (0..LISTS).rev() {
        value = [&[0x7a][..], &value, &[0x51, 0x90 + depth + 1]].concat();
    }
    let call = [&b"H\x02\x00C\x06accept\x91"[..], &value].concat();

    let server = CappedServer::start().await;
    let response = http::send(server.address("http"), "POST /hessian/Store", &[], &call).await;
    assert_says!(response.body, "TooLarge", "`remote.limits.memory`");
    server.assert_unharmed().await;
}

#[tokio::test]
async fn empty_structs_cannot_expand_beyond_the_budget() {
    const COUNT: usize = 3_000_000;
    let server = CappedServer::start().await;
    let start = b"\0\0\0\0\0\x05Store\0\x05count\x81\xa4rows\xdd";
    let call = [
        &start[..],
        &(COUNT as u32).to_be_bytes(),
        &vec![0x80; COUNT],
    ]
    .concat();
    let request = [WIRE_PREFACE, &wire_call_header(0, 1, call.len()), &call].concat();
    let mut stream = connect_and_send(server.address("wire"), &request).await;
    assert_says!(
        read_until(&mut stream, "`remote.limits.memory`").await,
        "TooLarge"
    );

    let tagged = format!(r#"{{"type":"Rows","rows":[{}{{}}]}}"#, "{},".repeat(COUNT));
    let response = http::send(
        server.address("http"),
        "POST /rpc",
        &[],
        &rpc("Inbox.accept", &tagged),
    )
    .await;
    assert_eq!(response.status, 413);
    assert_says!(response.body, "`remote.limits.memory`");
    server.assert_unharmed().await;
}

#[tokio::test]
async fn pushes_for_silent_pages_stay_within_the_budget() {
    let server = CappedServer::start().await;
    // No page acknowledges its push, so each stays in its queue.
    for page in 0..130 {
        let call = dwr_call(
            page,
            "push",
            "c0-param0=number:2000000\nnextReverseAjaxIndex=0",
        );
        let response = http::send(
            server.address("http"),
            "POST /dwr/call/jsoncall/",
            &[],
            &call,
        )
        .await;
        assert!(
            response.body.ends_with(r#""answers":[{"value":null}]}"#),
            "{:.300}",
            response.body
        );
    }
    server.assert_unharmed().await;
}

#[tokio::test]
async fn idle_connections_leave_descriptors_for_the_probes_and_for_calls() {
    let server = CappedServer::start_with(256, true).await;
    let listeners = [
        server.address("wire"),
        server.address("http"),
        server.management("http"),
        server.management("probes"),
    ];
    for flooded in listeners {
        let _idle = join_all((0..300).map(|_| connect_and_send(flooded, b""))).await;
        for listener in ["probes", "http"] {
            assert_eq!(
                http::get(server.management(listener), "/health/live", &[])
                    .await
                    .status,
                200
            );
        }

        // A caller with credentials takes the place of a stranger that has had its chance.
        for protocol in [WIRE, JSONRPC] {
            let app = server.client(protocol).await;
            assert_eq!(app.get::<dyn Store>().unwrap().add(2, 3).await, Ok(5));
        }
    }
}

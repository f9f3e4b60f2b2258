//! `wire` byte by byte, and under peers that misbehave.

use std::net::SocketAddr;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use wirebean::remote::{CallContext, ErrorKind, Side, TraceContext, stats};

use super::lab::{JSONRPC, WIRE, failure, in_flight};
use crate::support::relay::Relay;
use crate::support::{soon, until};

/// `"text"` stands for its bytes, and anything else is hexadecimal.
fn bytes(spelled: &str) -> Vec<u8> {
    let piece = |(position, piece): (usize, &str)| match position % 2 {
        1 => piece.as_bytes().to_vec(),
        _ => {
            let digits: String = piece.split_whitespace().collect();
            (0..digits.len())
                .step_by(2)
                .map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap())
                .collect()
        }
    };
    spelled.split('"').enumerate().flat_map(piece).collect()
}

const PREFACE: &str = r#" "wirebean" 0001 00000000 01000000 "#;
const SUBTRACT: &str =
    r#" 00000000 0003 "Lab" 0008 "subtract" 82 c707 "minuend" 05 c70a "subtrahend" 07 "#;
const HOLD: &str = r#" 00000000 0003 "Lab" 0004 "hold" 80 "#;

fn frame(kind: u8, flags: u8, id: u64, body: &str) -> Vec<u8> {
    let body = bytes(body);
    [
        &(body.len() as u32).to_be_bytes()[..],
        &[kind, flags],
        &id.to_be_bytes(),
        &body,
    ]
    .concat()
}

struct Peer(TcpStream);

impl Peer {
    async fn connect(address: SocketAddr) -> Self {
        let mut peer = Self(TcpStream::connect(address).await.unwrap());
        peer.send(&bytes(PREFACE)).await;
        peer.0.read_exact(&mut [0; 18]).await.unwrap();
        peer
    }

    async fn send(&mut self, bytes: &[u8]) {
        self.0.write_all(bytes).await.unwrap();
    }

    async fn expect(&mut self, expected: &[u8]) {
        let mut read = vec![0; expected.len()];
        soon(self.0.read_exact(&mut read)).await.unwrap();
        assert_eq!(read, expected);
    }

    /// The kind, the id and the body.
    async fn frame(&mut self) -> (u8, u64, Vec<u8>) {
        let mut body = vec![0; soon(self.0.read_u32()).await.unwrap() as usize];
        let (kind, _flags, id) = (
            self.0.read_u8().await.unwrap(),
            self.0.read_u8().await,
            self.0.read_u64().await.unwrap(),
        );
        self.0.read_exact(&mut body).await.unwrap();
        (kind, id, body)
    }

    async fn is_closed(&mut self) {
        while soon(self.0.read(&mut [0; 65536]))
            .await
            .is_ok_and(|count| count > 0)
        {}
    }
}

#[tokio::test]
async fn the_servers_bytes_are_frozen() {
    let server = WIRE.serve("").await;
    let mut peer = Peer(TcpStream::connect(server.address).await.unwrap());
    // A later version, with capabilities that this one does not know.
    peer.send(&bytes(r#" "wirebean" 0009 ffffffff 00100000 "#))
        .await;
    peer.expect(&bytes(PREFACE)).await;

    peer.send(&[frame(0x80, 0, 0, "010203"), frame(1, 0, 1, SUBTRACT)].concat())
        .await;
    peer.expect(&bytes("00000002 02 00 0000000000000001 d0fe"))
        .await;
    peer.send(&frame(
        1,
        0,
        2,
        r#" 00000000 0003 "Lab" 0006 "refuse" 81 a6 "reason" a2 "no" "#,
    ))
    .await;
    peer.expect(&frame(
        2,
        1,
        2,
        r#" 81 c707 "Refused" 81 c706 "reason" a2 "no" "#,
    ))
    .await;
    peer.send(&frame(1, 0, 7, r#" 00000000 0003 "Lab" 0001 "x" 80 "#))
        .await;
    peer.expect(&frame(
        3,
        0,
        7,
        r#" 82 c704 "kind" c708 "NotFound" c707 "message" b7 "`Lab` has no method `x`" "#,
    ))
    .await;
    peer.send(&frame(5, 0, 99, "")).await;
    peer.expect(&frame(6, 0, 99, "")).await;

    peer.send(&frame(1, 0, 8, HOLD)).await;
    server.sees("began", 1).await;
    peer.send(&frame(4, 0, 8, "")).await;
    server.sees("dropped", 1).await;
    server.app.shutdown().await.unwrap();
    peer.expect(&frame(
        7,
        0,
        8,
        r#" 82 c704 "kind" c70b "Unavailable" c707 "message" bb "the server is shutting down" "#,
    ))
    .await;
}

#[tokio::test]
async fn the_clients_bytes_are_frozen() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let lab = WIRE
        .call(listener.local_addr().unwrap(), "token = 't'")
        .await;
    let context = CallContext::new()
        .with_trace(TraceContext::new(0xab, 1, 1).unwrap().with_state("v=1"))
        .with_metadata("k", "v");
    let (outcome, _peer) = tokio::join!(context.scope(lab.subtract(5, 7)), async {
        let mut peer = Peer(listener.accept().await.unwrap().0);
        peer.expect(&bytes(PREFACE)).await;
        peer.send(&bytes(PREFACE)).await;
        let (kind, id, mut body) = peer.frame().await;
        assert!((1..=30_001).contains(&u32::from_be_bytes(body[..4].try_into().unwrap())));
        // The timeout and the span's id differ each time.
        body[..4].fill(0);
        body[35..43].fill(0);
        let head = r#" 00000000 0003 "Lab" 0008 "subtract" 000000000000000000000000000000ab 0000000000000000 01 0003 "v=1" "#;
        let rest =
            r#" 0008 "Bearer t" 0001 0001 "k" 0001 "v" 82 c707 "minuend" 05 c70a "subtrahend" 07 "#;
        assert_eq!((kind, id, body), (1, 1, bytes(&format!("{head}{rest}"))));
        // A kind of failure from a later release.
        peer.send(&frame(
            3,
            0,
            1,
            r#" 83 a4 "kind" a5 "Novel" a7 "message" a1 "m" a3 "new" 01 "#,
        ))
        .await;
        peer
    });
    assert_eq!(failure(outcome, ErrorKind::Internal).message(), "m");
}

#[tokio::test]
async fn an_oversized_or_unreadable_call_fails_alone() {
    let server = WIRE.serve("remote.limits.message_size = 1000").await;
    let mut peer = Peer::connect(server.address).await;
    let unreadable = r#" 00000000 0003 "Lab" 0008 "subtract" 81 a7 "minuend" dd ffffffff "#;
    peer.send(
        &[
            frame(1, 0, 1, &"00".repeat(100_000)),
            frame(1, 0, 2, unreadable),
            frame(1, 0, 3, SUBTRACT),
        ]
        .concat(),
    )
    .await;
    assert_says!(
        String::from_utf8_lossy(&peer.frame().await.2),
        "TooLarge",
        "remote.limits.message_size"
    );
    assert_says!(
        String::from_utf8_lossy(&peer.frame().await.2),
        "InvalidArgument",
        "`minuend`"
    );
    peer.expect(&frame(2, 0, 3, "d0fe")).await;
    peer.send(&frame(1, 0, 3, SUBTRACT)).await;
    peer.is_closed().await;
    assert_eq!(
        server.journal.count("subtract"),
        1,
        "an id that was used is not run again"
    );
}

#[tokio::test]
async fn a_call_that_trickles_in_is_refused_and_those_beside_it_finish() {
    let server = WIRE.serve("remote.limits.request_time = '200ms'").await;
    let mut peer = Peer::connect(server.address).await;
    peer.send(&[&frame(1, 0, 1, HOLD)[..], &frame(1, 0, 2, SUBTRACT)[..20]].concat())
        .await;
    let (kind, last_taken, reason) = peer.frame().await;
    assert_eq!((kind, last_taken), (7, 1));
    assert_says!(
        String::from_utf8_lossy(&reason),
        "Overloaded",
        "remote.limits.request_time"
    );
    server.gate.add_permits(1);
    peer.expect(&frame(2, 0, 1, "c0")).await;
    peer.is_closed().await;
    Peer(TcpStream::connect(server.address).await.unwrap())
        .is_closed()
        .await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_peer_that_never_reads_gets_little_done_for_it() {
    let server = WIRE.serve("remote.limits.keep_alive = '500ms'").await;
    let mut peer = Peer::connect(server.address).await;
    let mebibyte = r#" 00000000 0003 "Lab" 0004 "text" 82 a5 "given" a0 a6 "wanted" ce00100000 "#;
    peer.send(&Vec::from_iter(
        (1..=500).flat_map(|id| frame(1, 0, id, mebibyte)),
    ))
    .await;
    WIRE.call(server.address, "")
        .await
        .subtract(1, 1)
        .await
        .unwrap();
    // Writing fails once the server has given up on it.
    while soon(peer.0.write_all(&frame(6, 0, 0, ""))).await.is_ok() {
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
    assert!(
        server.journal.count("text") < 100,
        "{} answers were made",
        server.journal.count("text")
    );
}

#[tokio::test]
async fn both_sides_notice_a_silent_peer_and_put_up_with_a_quiet_one() {
    const BRISK: &str = "[remote.limits]\nkeep_alive = '100ms'";
    let server = WIRE.serve(BRISK).await;
    let mut quiet = Peer::connect(server.address).await;
    for _ in 0..4 {
        quiet.expect(&frame(5, 0, 0, "")).await;
        quiet.send(&frame(6, 0, 0, "")).await;
    }
    let relay = Relay::to(Some(server.address)).await;
    let lab = WIRE
        .call(relay.address, &format!("timeout = '1h'\n{BRISK}"))
        .await;
    let call = lab.spawn_hold();
    server.sees("began", 1).await;
    relay.freeze();
    assert_says!(
        failure(soon(call).await.unwrap(), ErrorKind::ConnectionLost),
        "remote.limits.keep_alive"
    );
    server.sees("dropped", 1).await;
    assert_eq!(lab.subtract(1, 1).await, Ok(0));
}

#[tokio::test]
async fn calls_share_one_connection_and_one_attempt_to_reconnect() {
    let relay = Relay::to(None).await;
    let lab = WIRE.call(relay.address, "").await;
    for outcome in join_all((0..500).map(|_| lab.subtract(1, 1))).await {
        failure(outcome, ErrorKind::Unavailable);
    }
    let attempts = relay.connections();
    assert!(attempts < 20, "{attempts} attempts");
    let server = WIRE.serve("").await;
    relay.redirect(server.address);
    assert!(
        join_all((0..500).map(|_| lab.subtract(1, 1)))
            .await
            .iter()
            .all(Result::is_ok)
    );
    assert_eq!(relay.connections(), attempts + 1);
}

#[tokio::test]
async fn a_port_that_speaks_something_else_is_said_to() {
    let server = JSONRPC.serve("").await;
    assert_says!(
        failure(
            WIRE.call(server.address, "").await.subtract(1, 1).await,
            ErrorKind::Unavailable
        ),
        "does not speak `wire`"
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn a_hundred_thousand_cancelled_calls_leave_nothing_in_flight() {
    let (server, lab) = WIRE.pair("").await;
    lab.subtract(1, 1).await.unwrap();
    let on_server = || in_flight(&server.app, Side::Server);
    for _ in 0..100 {
        tokio::select! {
            _ = join_all((0..1000).map(|_| lab.hold())) => panic!("the gate is shut"),
            () = until("all have arrived", || on_server() == 1000) => {}
        }
        until("all are cancelled", || on_server() == 0).await;
    }
    for app in [&server.app, &lab.app] {
        let hold = stats(app)
            .into_iter()
            .find(|method| method.method() == "hold")
            .unwrap();
        assert_eq!((hold.cancelled(), hold.in_flight()), (100_000, 0));
    }
    assert_eq!(lab.subtract(1, 1).await, Ok(0));
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn an_idle_connection_costs_under_32_kib() {
    use crate::support::process::{Process, example};

    let mut warehouse = Process::start(
        example("shop")
            .args(["--config", "examples/shop/warehouse.toml"])
            .env("PORT", "0"),
    );
    let address = warehouse.says("listening on ").await.parse().unwrap();
    let resident_kib = || -> usize {
        let status = std::fs::read_to_string(format!("/proc/{}/status", warehouse.id())).unwrap();
        status
            .lines()
            .find_map(|line| {
                line.strip_prefix("RssAnon:")?
                    .trim()
                    .strip_suffix(" kB")?
                    .parse()
                    .ok()
            })
            .unwrap()
    };
    let (before, mut peers) = (resident_kib(), Vec::new());
    for _ in 0..300 {
        let mut peer = Peer::connect(address).await;
        peer.send(&frame(
            1,
            0,
            1,
            r#" 00000000 0009 "Inventory" 0005 "stock" 81 a3 "sku" a3 "nut" "#,
        ))
        .await;
        peer.expect(&frame(2, 0, 1, "64")).await;
        peers.push(peer);
    }
    let each = (resident_kib() - before) as f64 / peers.len() as f64;
    println!("{each:.1} KiB for each idle connection");
    assert!(each < 32.0, "{each} KiB");
}

//! The exact bytes of the `wire` protocol, and its handling of peers that misbehave.

use std::net::SocketAddr;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use wirebean::remote::{CallContext, ErrorKind, Side, TraceContext, stats};

use super::lab::{JSONRPC, WIRE, expect_error, in_flight};
use crate::support::relay::Relay;
use crate::support::{wait_until, within_timeout};

/// Parses hexadecimal digits into bytes. Text in double quotes stands for its own bytes.
fn bytes(notation: &str) -> Vec<u8> {
    let mut bytes = Vec::new();
    for (position, piece) in notation.split('"').enumerate() {
        let is_quoted = position % 2 == 1;
        if is_quoted {
            bytes.extend(piece.as_bytes());
            continue;
        }
        let digits: String = piece.split_whitespace().collect();
        for start in (0..digits.len()).step_by(2) {
            bytes.push(u8::from_str_radix(&digits[start..start + 2], 16).unwrap());
        }
    }
    bytes
}

// The kinds of frame.
const CALL: u8 = 1;
const REPLY: u8 = 2;
const FAILURE: u8 = 3;
const CANCEL: u8 = 4;
const PING: u8 = 5;
const PONG: u8 = 6;
const GOING_AWAY: u8 = 7;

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

/// One end of a `wire` connection, which the test drives frame by frame.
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
        within_timeout(self.0.read_exact(&mut read)).await.unwrap();
        assert_eq!(read, expected);
    }

    /// Reads a frame, and returns its kind, its id and its body.
    async fn read_frame(&mut self) -> (u8, u64, Vec<u8>) {
        let mut body = vec![0; within_timeout(self.0.read_u32()).await.unwrap() as usize];
        let kind = self.0.read_u8().await.unwrap();
        let _flags = self.0.read_u8().await.unwrap();
        let id = self.0.read_u64().await.unwrap();
        self.0.read_exact(&mut body).await.unwrap();
        (kind, id, body)
    }

    /// Discards input until the other side closes the connection.
    async fn wait_until_closed(&mut self) {
        while within_timeout(self.0.read(&mut [0; 65536]))
            .await
            .is_ok_and(|count| count > 0)
        {}
    }
}

#[tokio::test]
async fn the_servers_bytes_are_frozen() {
    let server = WIRE.serve("").await;
    let mut peer = Peer(TcpStream::connect(server.address).await.unwrap());
    // The preface of a later version, with capabilities that the server does not know.
    peer.send(&bytes(r#" "wirebean" 0009 ffffffff 00100000 "#))
        .await;
    peer.expect(&bytes(PREFACE)).await;

    // The server skips a frame of an unknown kind.
    peer.send(&[frame(0x80, 0, 0, "010203"), frame(CALL, 0, 1, SUBTRACT)].concat())
        .await;
    peer.expect(&bytes("00000002 02 00 0000000000000001 d0fe"))
        .await;

    let refuse = r#" 00000000 0003 "Lab" 0006 "refuse" 81 a6 "reason" a2 "no" "#;
    let refused = r#" 81 c707 "Refused" 81 c706 "reason" a2 "no" "#;
    peer.send(&frame(CALL, 0, 2, refuse)).await;
    peer.expect(&frame(REPLY, 1, 2, refused)).await;

    let unknown_method = r#" 00000000 0003 "Lab" 0001 "x" 80 "#;
    let not_found =
        r#" 82 c704 "kind" c708 "NotFound" c707 "message" b7 "`Lab` has no method `x`" "#;
    peer.send(&frame(CALL, 0, 7, unknown_method)).await;
    peer.expect(&frame(FAILURE, 0, 7, not_found)).await;

    peer.send(&frame(PING, 0, 99, "")).await;
    peer.expect(&frame(PONG, 0, 99, "")).await;

    peer.send(&frame(CALL, 0, 8, HOLD)).await;
    server.wait_for("began", 1).await;
    peer.send(&frame(CANCEL, 0, 8, "")).await;
    server.wait_for("dropped", 1).await;

    server.app.shutdown().await.unwrap();
    let reason =
        r#" 82 c704 "kind" c70b "Unavailable" c707 "message" bb "the server is shutting down" "#;
    peer.expect(&frame(GOING_AWAY, 0, 8, reason)).await;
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
        let (kind, id, mut body) = peer.read_frame().await;
        assert!((1..=30_001).contains(&u32::from_be_bytes(body[..4].try_into().unwrap())));
        // The timeout and the span's id differ each time.
        body[..4].fill(0);
        body[35..43].fill(0);
        let head = r#" 00000000 0003 "Lab" 0008 "subtract" 000000000000000000000000000000ab 0000000000000000 01 0003 "v=1" "#;
        let rest =
            r#" 0008 "Bearer t" 0001 0001 "k" 0001 "v" 82 c707 "minuend" 05 c70a "subtrahend" 07 "#;
        assert_eq!((kind, id, body), (CALL, 1, bytes(&format!("{head}{rest}"))));
        // A failure with a kind and a field that only a later release knows.
        peer.send(&frame(
            FAILURE,
            0,
            1,
            r#" 83 a4 "kind" a5 "Novel" a7 "message" a1 "m" a3 "new" 01 "#,
        ))
        .await;
        peer
    });
    assert_eq!(expect_error(outcome, ErrorKind::Internal).message(), "m");
}

#[tokio::test]
async fn an_oversized_or_unreadable_call_fails_no_other_call() {
    let server = WIRE.serve("remote.limits.message_size = 1000").await;
    let mut peer = Peer::connect(server.address).await;
    let unreadable = r#" 00000000 0003 "Lab" 0008 "subtract" 81 a7 "minuend" dd ffffffff "#;
    peer.send(
        &[
            frame(CALL, 0, 1, &"00".repeat(100_000)),
            frame(CALL, 0, 2, unreadable),
            frame(CALL, 0, 3, SUBTRACT),
        ]
        .concat(),
    )
    .await;
    assert_says!(
        String::from_utf8_lossy(&peer.read_frame().await.2),
        "TooLarge",
        "remote.limits.message_size"
    );
    assert_says!(
        String::from_utf8_lossy(&peer.read_frame().await.2),
        "InvalidArgument",
        "`minuend`"
    );
    peer.expect(&frame(REPLY, 0, 3, "d0fe")).await;
    peer.send(&frame(CALL, 0, 3, SUBTRACT)).await;
    peer.wait_until_closed().await;
    assert_eq!(
        server.journal.count("subtract"),
        1,
        "an id that was used is not run again"
    );
}

#[tokio::test]
async fn a_call_that_arrives_too_slowly_is_refused_and_earlier_calls_finish() {
    let server = WIRE.serve("remote.limits.request_time = '200ms'").await;
    let mut peer = Peer::connect(server.address).await;
    peer.send(
        &[
            &frame(CALL, 0, 1, HOLD)[..],
            &frame(CALL, 0, 2, SUBTRACT)[..20],
        ]
        .concat(),
    )
    .await;
    let (kind, last_accepted, reason) = peer.read_frame().await;
    assert_eq!((kind, last_accepted), (GOING_AWAY, 1));
    assert_says!(
        String::from_utf8_lossy(&reason),
        "Overloaded",
        "remote.limits.request_time"
    );
    server.gate.add_permits(1);
    peer.expect(&frame(REPLY, 0, 1, "c0")).await;
    peer.wait_until_closed().await;
    Peer(TcpStream::connect(server.address).await.unwrap())
        .wait_until_closed()
        .await;
}

#[tokio::test(flavor = "multi_thread")]
async fn few_calls_run_for_a_peer_that_never_reads() {
    let server = WIRE.serve("remote.limits.keep_alive = '500ms'").await;
    let mut peer = Peer::connect(server.address).await;
    let mebibyte = r#" 00000000 0003 "Lab" 0004 "text" 82 a5 "given" a0 a6 "wanted" ce00100000 "#;
    peer.send(&Vec::from_iter(
        (1..=500).flat_map(|id| frame(CALL, 0, id, mebibyte)),
    ))
    .await;
    WIRE.call(server.address, "")
        .await
        .subtract(1, 1)
        .await
        .unwrap();
    // Writing fails once the server has closed the connection.
    while within_timeout(peer.0.write_all(&frame(PONG, 0, 0, "")))
        .await
        .is_ok()
    {
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
    let answered = server.journal.count("text");
    assert!((1..100).contains(&answered), "{answered} calls ran");
}

#[tokio::test]
async fn both_sides_drop_a_peer_only_if_it_answers_no_ping() {
    const SHORT_KEEP_ALIVE: &str = "[remote.limits]\nkeep_alive = '100ms'";
    let server = WIRE.serve(SHORT_KEEP_ALIVE).await;
    let mut quiet = Peer::connect(server.address).await;
    for _ in 0..4 {
        quiet.expect(&frame(PING, 0, 0, "")).await;
        quiet.send(&frame(PONG, 0, 0, "")).await;
    }
    let relay = Relay::to(Some(server.address)).await;
    let lab = WIRE
        .call(
            relay.address,
            &format!("timeout = '1h'\n{SHORT_KEEP_ALIVE}"),
        )
        .await;
    let call = lab.spawn_hold();
    server.wait_for("began", 1).await;
    relay.freeze();
    assert_says!(
        expect_error(
            within_timeout(call).await.unwrap(),
            ErrorKind::ConnectionLost
        ),
        "remote.limits.keep_alive"
    );
    server.wait_for("dropped", 1).await;
    assert_eq!(lab.subtract(1, 1).await, Ok(0));
}

#[tokio::test]
async fn calls_share_one_connection_and_one_attempt_to_reconnect() {
    let relay = Relay::to(None).await;
    let lab = WIRE.call(relay.address, "").await;
    for outcome in join_all((0..500).map(|_| lab.subtract(1, 1))).await {
        expect_error(outcome, ErrorKind::Unavailable);
    }
    let attempts = relay.connections();
    assert!((1..20).contains(&attempts), "{attempts} attempts");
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
async fn a_port_with_another_protocol_is_reported() {
    let server = JSONRPC.serve("").await;
    assert_says!(
        expect_error(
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
            () = wait_until("all have arrived", || on_server() == 1000) => {}
        }
        wait_until("all are cancelled", || on_server() == 0).await;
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
    let address = warehouse
        .wait_for_line("listening on ")
        .await
        .parse()
        .unwrap();
    let resident_kib = || -> usize {
        let status = std::fs::read_to_string(format!("/proc/{}/status", warehouse.id())).unwrap();
        let (_, rest) = status.split_once("RssAnon:").unwrap();
        rest.split_whitespace().next().unwrap().parse().unwrap()
    };

    let before = resident_kib();
    let mut peers = Vec::new();
    for _ in 0..300 {
        let mut peer = Peer::connect(address).await;
        peer.send(&frame(
            CALL,
            0,
            1,
            r#" 00000000 0009 "Inventory" 0005 "stock" 81 a3 "sku" a3 "nut" "#,
        ))
        .await;
        peer.expect(&frame(REPLY, 0, 1, "64")).await;
        peers.push(peer);
    }
    let each = (resident_kib() - before) as f64 / peers.len() as f64;
    println!("{each:.1} KiB for each idle connection");
    assert!(each < 32.0, "{each} KiB");
}

#[tokio::test]
async fn the_debug_output_of_a_dispatcher_lists_its_exports() {
    let server = WIRE.serve("").await;
    let exports = server.app.get::<wirebean::remote::Exports>().unwrap();
    let dispatcher = exports.dispatcher("wire");
    assert_eq!(format!("{dispatcher:?}"), "[Export(Lab over wire)]");
}

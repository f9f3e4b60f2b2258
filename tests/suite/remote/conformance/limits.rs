//! The limits on sizes, nesting, calls and connections.

use serde_json::{Value, json};
use wirebean::remote::ErrorKind;

use crate::remote::lab::{Protocol, expect_error};

pub(super) async fn size_is_limited_in_both_directions_by_both_sides(protocol: Protocol) {
    const SMALL: &str = "[remote.limits]\nmessage_size = '64KiB'";
    for (server_limit, client_limit) in [(SMALL, ""), ("", SMALL)] {
        let server = protocol.serve(server_limit).await;
        let lab = protocol.call(server.address, client_limit).await;
        let other_call = lab.spawn_hold();
        server.wait_for("began", 1).await;
        for (given, wanted) in [(70_000, 0), (8_000_000, 0), (0, 70_000)] {
            let refusal = expect_error(
                lab.text("x".repeat(given), wanted).await,
                ErrorKind::TooLarge,
            );
            assert_says!(refusal, "64.0 KiB", "remote.limits.message_size");
        }
        assert_eq!(server.journal.count("text"), 1);
        lab.text("x".repeat(60_000), 60_000).await.unwrap();
        server.gate.add_permits(1);
        other_call.await.unwrap().unwrap();
    }
}

pub(super) async fn nesting_is_limited(protocol: Protocol) {
    let nested = |levels| (0..levels).fold(json!(1), |inner, _| Value::Array(vec![inner]));
    let (_server, lab) = protocol.pair("remote.limits.nesting = 20").await;
    assert_eq!(lab.nest(nested(20), 0).await.unwrap(), nested(20));
    assert_says!(
        expect_error(lab.nest(nested(21), 0).await, ErrorKind::TooLarge),
        "`given`",
        "20",
        "remote.limits.nesting"
    );
    expect_error(lab.nest(json!(1), 200).await, ErrorKind::TooLarge);

    let deepest = protocol.serve("remote.limits.nesting = 512").await;
    let lab = protocol
        .call(deepest.address, "[remote.limits]\nnesting = 512")
        .await;
    assert_eq!(lab.nest(nested(512), 0).await.unwrap(), nested(512));
}

pub(super) async fn calls_in_flight_are_limited(protocol: Protocol) {
    let (server, lab) = protocol.pair("remote.limits.calls_in_flight = 2").await;
    let admitted = [lab.spawn_hold(), lab.spawn_hold()];
    server.wait_for("began", 2).await;
    assert_says!(
        expect_error(lab.hold().await, ErrorKind::Overloaded),
        "remote.limits.calls_in_flight"
    );
    server.gate.add_permits(2);
    for call in admitted {
        call.await.unwrap().unwrap();
    }
    assert_eq!(
        (lab.subtract(1, 1).await, server.journal.count("began")),
        (Ok(0), 2)
    );
}

pub(super) async fn connections_are_limited(protocol: Protocol) {
    let (server, first) = protocol.pair("remote.limits.connections = 1").await;
    let admitted = first.spawn_hold();
    server.wait_for("began", 1).await;
    let second = protocol.call(server.address, "").await;
    assert_says!(
        expect_error(second.subtract(1, 1).await, ErrorKind::Overloaded),
        "remote.limits.connections"
    );
    server.gate.add_permits(1);
    admitted.await.unwrap().unwrap();
    first.app.shutdown().await.unwrap();
    // The server may take a moment to notice that the first connection has closed.
    while second.subtract(1, 1).await.is_err() {}
}

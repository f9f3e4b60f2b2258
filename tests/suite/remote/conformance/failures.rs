//! Lost connections, retries, failover and shutdown.

use std::time::Duration;

use futures_util::future::join_all;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use wirebean::remote::ErrorKind;

use crate::remote::lab::{Client, LabError, Protocol, expect_error};
use crate::support::relay::Relay;

/// Reserves a port on which nothing listens. The port stays reserved while the socket is open.
fn reserve_port() -> (tokio::net::TcpSocket, std::net::SocketAddr) {
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.set_reuseaddr(true).unwrap();
    socket.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let address = socket.local_addr().unwrap();
    (socket, address)
}

pub(super) async fn only_an_idempotent_call_is_retried_after_a_lost_connection(protocol: Protocol) {
    let server = protocol.serve("").await;
    let relay = Relay::to(Some(server.address)).await;
    let lab = protocol.call(relay.address, "").await;
    let cut_after = async |began| {
        let dropped = server.journal.count("dropped");
        server.wait_for("began", began).await;
        relay.cut();
        server.wait_for("dropped", dropped + 1).await;
    };
    expect_error(
        tokio::join!(lab.hold(), cut_after(1)).0,
        ErrorKind::ConnectionLost,
    );
    assert_eq!(server.journal.count("began"), 1);

    let (outcome, ()) = tokio::join!(lab.hold_idempotent(), async {
        cut_after(2).await;
        server.gate.add_permits(1);
    });
    assert_eq!((outcome, server.journal.count("began")), (Ok(()), 3));

    // The retry cannot connect. The first attempt may have run, so the error must not be
    // `Unavailable`, which promises that the call never ran.
    let (_reserved, closed_port) = reserve_port();
    relay.redirect(closed_port);
    expect_error(
        tokio::join!(lab.hold_idempotent(), cut_after(4)).0,
        ErrorKind::ConnectionLost,
    );
}

pub(super) async fn no_call_runs_twice_however_connections_are_cut(protocol: Protocol) {
    let server = protocol.serve("").await;
    let relay = Relay::to(Some(server.address)).await;
    let lab = protocol.call(relay.address, "").await;

    let mut answered = 0;
    let mut lost = 0;
    for round in 0..100 {
        let calls = join_all((0..8).map(|_| lab.subtract(1, 1)));
        let (outcomes, ()) = tokio::join!(calls, async {
            // The cut lands anywhere from before the first call is sent to after the last answer.
            for _ in 0..round * round / 10 {
                tokio::task::yield_now().await;
            }
            relay.cut();
        });
        for outcome in outcomes {
            match outcome {
                Ok(_) => answered += 1,
                Err(error) if error.kind().never_ran() => {}
                Err(_) => lost += 1,
            }
        }
    }

    server.app.shutdown().await.unwrap();
    let ran = server.journal.count("subtract");
    println!("{ran} ran, of {answered} answered and {lost} lost");
    assert!(ran > 0, "no call reached the server");
    assert!((answered..=answered + lost).contains(&ran));
}

pub(super) async fn a_failure_from_downstream_is_upstream_and_is_not_retried(protocol: Protocol) {
    let (_reserved, closed_port) = reserve_port();
    let (server, lab) = protocol.pair(&protocol.downstream(closed_port)).await;
    assert_says!(
        expect_error(lab.relay().await, ErrorKind::Upstream),
        "cannot connect"
    );
    let Err(LabError::Remote(inside)) = lab.relay_wrapped().await else {
        panic!("the relay cannot work")
    };
    assert_eq!(
        (inside.kind(), server.journal.count("relay")),
        (ErrorKind::Upstream, 2)
    );
}

pub(super) async fn services_start_in_any_order(protocol: Protocol) {
    let (reserved, address) = reserve_port();
    let eager = Protocol::client_builder(&protocol.url(address))
        .set("remote.scan[0].connect_on_startup", "true");
    assert_says!(
        eager.start().await.unwrap_err(),
        "cannot connect",
        "remote.scan[0].connect_on_startup"
    );

    let lab = protocol.call(address, "").await;
    for _ in 0..5 {
        assert_says!(
            expect_error(lab.subtract(1, 1).await, ErrorKind::Unavailable),
            address.to_string()
        );
    }

    // Only Linux lets the server bind the port while it is still reserved.
    let _reserved = cfg!(target_os = "linux").then_some(reserved);
    let _server = protocol
        .serve(&format!(
            "remote.listen.{} = '{address}'",
            protocol.listener
        ))
        .await;
    assert_eq!(lab.subtract(1, 1).await, Ok(0), "the very next call works");
    lab.app.shutdown().await.unwrap();
    expect_error(lab.subtract(1, 1).await, ErrorKind::Unavailable);
}

pub(super) async fn a_list_of_urls_is_balanced_and_fails_over(protocol: Protocol) {
    let servers = [protocol.serve("").await, protocol.serve("").await];
    let urls = servers
        .each_ref()
        .map(|server| protocol.url(server.address))
        .join(",");
    let client = |balance| {
        Client::start(Protocol::client_builder(&urls).set("remote.scan[0].balance", balance))
    };
    let ten_calls = async |lab: &Client| {
        let before = servers
            .each_ref()
            .map(|server| server.journal.count("subtract"));
        for _ in 0..10 {
            lab.subtract(1, 1).await.unwrap();
        }
        [0, 1].map(|position| servers[position].journal.count("subtract") - before[position])
    };
    assert_eq!(ten_calls(&client("round_robin").await).await, [5, 5]);
    let least_loaded = client("least_loaded").await;
    let busy = least_loaded.spawn_hold();
    servers[0].wait_for("began", 1).await;
    assert_eq!(ten_calls(&least_loaded).await, [0, 10]);
    busy.abort();

    let first = client("first").await;
    assert_eq!(ten_calls(&first).await, [10, 0]);
    servers[0].app.shutdown().await.unwrap();
    assert_eq!(ten_calls(&first).await, [0, 10]);
    assert_eq!(ten_calls(&client("random").await).await, [0, 10]);
}

pub(super) async fn shutdown_finishes_calls_in_flight_and_refuses_new_calls(protocol: Protocol) {
    let (server, lab) = protocol.pair("container.shutdown.timeout = '1h'").await;
    let _silent = TcpStream::connect(server.address).await.unwrap();
    let idle = protocol.call(server.address, "").await;
    idle.subtract(1, 1).await.unwrap();
    let in_flight = lab.spawn_hold();
    server.wait_for("began", 1).await;

    let (stopped, ()) = tokio::join!(server.app.shutdown(), async {
        while TcpStream::connect(server.address).await.is_ok() {}
        expect_error(lab.subtract(1, 1).await, ErrorKind::Unavailable);
        server.gate.add_permits(1);
    });
    assert_eq!((stopped.is_ok(), in_flight.await.unwrap()), (true, Ok(())));
    assert_eq!(server.journal.count("subtract"), 1);
}

pub(super) async fn nothing_delays_shutdown_past_its_timeout(protocol: Protocol) {
    let (server, lab) = protocol.pair("container.shutdown.timeout = '1s'").await;
    let mut stalled = TcpStream::connect(server.address).await.unwrap();
    stalled.write_all(b"w").await.unwrap();
    let (endless, completing, stopped) =
        tokio::join!(lab.hold(), lab.hold_to_completion(), async {
            server.wait_for("began", 2).await;
            server.app.shutdown().await
        });
    stopped.unwrap();
    expect_error(endless, ErrorKind::ConnectionLost);
    expect_error(completing, ErrorKind::ConnectionLost);
    server.wait_for("dropped", 2).await;
}

pub(super) async fn garbage_closes_only_its_own_connection(protocol: Protocol) {
    let (server, lab) = protocol
        .pair("remote.limits = { request_time = '1h', keep_alive = '1h' }")
        .await;
    let other_call = lab.spawn_hold();
    server.wait_for("began", 1).await;
    for garbage in [
        &[0xff; 100][..],
        b"\x16\x03\x01\x02\x00",
        b"wirebean\0\x01\0\0\0\0\0\0\x10\0\0\0\0\x03\x01\0\0\0\0\0\0\0\0\x01abc",
    ] {
        let mut stream = TcpStream::connect(server.address).await.unwrap();
        stream.write_all(garbage).await.unwrap();
        let closed =
            tokio::time::timeout(Duration::from_secs(30), stream.read_to_end(&mut Vec::new()))
                .await
                .is_ok();
        assert!(closed, "{garbage:?}");
    }
    server.gate.add_permits(1);
    other_call.await.unwrap().unwrap();
}

pub(super) async fn a_dns_name_resolves_to_endpoints(protocol: Protocol) {
    let server = protocol.serve("").await;
    let url = protocol
        .url(server.address)
        .replace("127.0.0.1", "localhost");
    let client = Client::start(Protocol::client_builder(&format!("dns+{url}"))).await;
    assert_eq!(client.subtract(3, 1).await, Ok(2));
    assert_eq!(server.journal.count("subtract"), 1);
}

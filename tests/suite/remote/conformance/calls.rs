//! Values, context, cancellation, statistics and interceptors of calls.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use wirebean::extend::{Definition, Needs};
use wirebean::prelude::*;
use wirebean::remote::{
    Answer, Call, CallContext, ErrorKind, Interceptor, Next, Side, TraceContext, stats,
};

use crate::remote::lab::{Client, LabError, Protocol, Sample, expect_error, in_flight};
use crate::support::relay::Relay;
use crate::support::{Journal, Log, wait_until};

pub(super) async fn values_and_errors_arrive_unchanged(protocol: Protocol) {
    let (_server, lab) = protocol.pair("").await;
    let parts = (
        any::<i64>(),
        prop::num::f64::NORMAL,
        any::<String>(),
        any::<Option<String>>(),
        any::<Vec<u8>>(),
        prop::collection::btree_map(".{0,5}", any::<u32>(), 0..4),
    );
    let samples = parts.prop_map(|(number, ratio, text, note, bytes, counts)| Sample {
        number,
        ratio,
        text,
        note,
        bytes,
        counts,
    });
    let mut runner = TestRunner::default();
    for _ in 0..50 {
        let sample = samples.new_tree(&mut runner).unwrap().current();
        assert_eq!(lab.echo(sample.clone(), None).await.unwrap(), sample);
    }
    assert_eq!(
        lab.text("é".repeat(600_000), 3_000_000)
            .await
            .unwrap()
            .len(),
        3_000_000
    );
    assert_eq!(
        lab.refuse("no".into()).await,
        Err(LabError::Refused {
            reason: "no".into()
        })
    );
}

pub(super) async fn many_calls_at_once_get_their_own_answers(protocol: Protocol) {
    let (server, lab) = protocol.pair("").await;
    let slow = lab.spawn_hold();
    server.wait_for("began", 1).await;
    let answers = join_all((0..200).map(|number| lab.subtract(number, 1))).await;
    assert_eq!(answers, Vec::from_iter((-1..199).map(Ok)));
    server.gate.add_permits(1);
    slow.await.unwrap().unwrap();
}

pub(super) async fn a_panic_fails_only_its_own_call(protocol: Protocol) {
    let log = Log::capture();
    let (server, lab) = protocol.pair("").await;
    let other_call = lab.spawn_hold();
    server.wait_for("began", 1).await;
    let error = expect_error(lab.panic().await, ErrorKind::Internal);
    assert!(!error.to_string().contains("private"), "{error}");
    assert_says!(
        log.text(),
        "the handler panicked: private text",
        "rpc.method=\"panic\""
    );
    server.gate.add_permits(1);
    other_call.await.unwrap().unwrap();
}

pub(super) async fn each_call_has_a_span_and_is_counted(protocol: Protocol) {
    let log = Log::capture();
    let (server, lab) = protocol.pair("").await;
    let traceparent = lab.seen().await.unwrap().traceparent;
    let trace_id = &traceparent[3..35];
    assert_says!(
        log.text(),
        format!("otel.kind=server rpc.service=\"Lab\" rpc.method=\"seen\" trace_id={trace_id}")
    );

    lab.refuse("a".into()).await.unwrap_err();
    lab.refuse("b".into()).await.unwrap_err();
    lab.panic().await.unwrap_err();
    for (app, side) in [(&server.app, Side::Server), (&lab.app, Side::Client)] {
        let mut counts = Vec::new();
        for method in stats(app).iter().filter(|method| method.calls() > 0) {
            assert_eq!(method.side(), side);
            assert!(!method.total_time().is_zero());
            assert_eq!(method.latencies().last().unwrap().1, method.calls());
            let name = method.method();
            counts.push(format!(
                "{name} {} {} {}",
                method.calls(),
                method.errors(),
                method.failures()
            ));
        }
        // The numbers are the calls, the application errors and the failures.
        assert_eq!(counts, ["refuse 2 2 0", "panic 1 0 1", "seen 1 0 0"]);
    }
}

pub(super) async fn deadline_and_trace_pass_through_nested_calls(protocol: Protocol) {
    let last = protocol.serve("").await;
    let (_middle, lab) = protocol.pair(&protocol.downstream(last.address)).await;
    let trace = TraceContext::new(0xabc, 0xdef, 0)
        .unwrap()
        .with_state("vendor=1");
    let context = CallContext::new()
        .with_timeout(Duration::from_secs(20))
        .with_trace(trace)
        .with_metadata("tenant", "é&=\n");

    let direct = context.clone().scope(lab.seen()).await.unwrap();
    assert_eq!(
        (direct.metadata["tenant"].as_str(), direct.peer.as_deref()),
        ("é&=\n", Some("127.0.0.1"))
    );
    let nested = context.scope(lab.relay()).await.unwrap();
    assert!(
        (1..=20_002).contains(&nested.millis_left.unwrap()),
        "{nested:?}"
    );
    let arrived = TraceContext::parse(&nested.traceparent).unwrap();
    assert_eq!(
        (
            arrived.trace_id(),
            arrived.flags(),
            nested.tracestate.as_deref()
        ),
        (0xabc, 0, Some("vendor=1"))
    );
    assert!(
        nested.metadata.is_empty(),
        "incoming metadata must not be passed on"
    );
}

pub(super) async fn a_handler_is_dropped_when_its_caller_is_gone(protocol: Protocol) {
    let server = protocol.serve("").await;
    let relay = Relay::to(Some(server.address)).await;
    let lab = protocol.call(relay.address, "timeout = '1h'").await;

    let given_up = lab.spawn_hold();
    server.wait_for("began", 1).await;
    given_up.abort();
    server.wait_for("dropped", 1).await;

    let cut = lab.spawn_hold();
    server.wait_for("began", 2).await;
    relay.cut();
    expect_error(cut.await.unwrap(), ErrorKind::ConnectionLost);
    server.wait_for("dropped", 2).await;

    // The frozen relay passes no cancellation, so the server has to enforce the deadline itself.
    let timed = CallContext::new()
        .with_timeout(Duration::from_secs(2))
        .scope(lab.hold());
    let (outcome, ()) = tokio::join!(timed, async {
        server.wait_for("began", 3).await;
        relay.freeze();
    });
    expect_error(outcome, ErrorKind::DeadlineExceeded);
    server.wait_for("dropped", 3).await;
    assert_eq!(in_flight(&server.app, Side::Server), 0);
    assert_eq!(in_flight(&lab.app, Side::Client), 0);

    let expired = CallContext::new().with_timeout(Duration::ZERO);
    expect_error(expired.scope(lab.hold()).await, ErrorKind::DeadlineExceeded);
    let impatient = protocol.call(server.address, "timeout = '50ms'").await;
    assert_says!(
        expect_error(impatient.hold().await, ErrorKind::DeadlineExceeded),
        "`Lab.hold`"
    );
}

pub(super) async fn a_run_to_completion_handler_outlives_its_caller(protocol: Protocol) {
    let (server, lab) = protocol.pair("").await;
    tokio::select! {
        _ = lab.hold_to_completion() => panic!("the gate is shut"),
        () = server.wait_for("began", 1) => {}
    }
    wait_until("the server has seen the caller go", || {
        in_flight(&server.app, Side::Server) == 0
    })
    .await;
    let (stopped, ()) = tokio::join!(server.app.shutdown(), async { server.gate.add_permits(1) });
    stopped.unwrap();
    assert_eq!(server.journal.events(), ["began", "finished"]);
}

pub(super) async fn each_call_has_its_own_request_scope(protocol: Protocol) {
    let (server, lab) = protocol.pair("").await;
    // Each call resolves the request-scoped component twice.
    let first = lab.request_number().await.unwrap();
    let second = lab.request_number().await.unwrap();
    assert_eq!(first.0, first.1);
    assert_eq!(second.0, second.1);
    assert_ne!(first, second);
    assert_eq!(
        server
            .journal
            .count("request stopped, having seen the call: true"),
        2
    );
}

/// Appends its name to the metadata `stamps`. On the server, it also records each answer, and fails
/// a call whose first argument is 13 after the call has run.
struct Stamp(&'static str, Arc<Journal>);

#[async_trait]
impl Interceptor for Stamp {
    async fn on_client(&self, mut call: Call, next: Next<'_>) -> Result<Answer, RemoteError> {
        let so_far = call
            .context()
            .metadata("stamps")
            .unwrap_or_default()
            .to_owned();
        call.set_metadata("stamps", so_far + self.0);
        next.run(call).await
    }

    async fn on_server(&self, call: Call, next: Next<'_>) -> Result<Answer, RemoteError> {
        let first = call
            .arguments()
            .first()
            .and_then(|argument| argument.downcast_ref::<i64>())
            .copied();
        let answer = self.on_client(call, next).await?;
        self.1.record(format!(
            "{} saw {}",
            self.0,
            serde_json::to_string(answer.as_ref().unwrap()).unwrap()
        ));
        match first {
            Some(13) => Err(RemoteError::new(ErrorKind::Unavailable, "unlucky")),
            _ => Ok(answer),
        }
    }
}

pub(super) async fn interceptors_run_in_order_on_both_sides(protocol: Protocol) {
    let seen = Journal::new();
    let stamp = |name: &'static str, order| {
        let seen = seen.clone();
        let stamp = Definition::from_fn(name, Needs::new(), move |_| {
            Ok(Arc::new(Stamp(name, seen.clone())))
        });
        stamp.provides::<dyn Interceptor>(|this| this).order(order)
    };
    let server = protocol
        .serve_with(
            protocol
                .server_builder()
                .define(stamp("c", 2))
                .define(stamp("d", 1)),
        )
        .await;
    let lab = Client::start(
        Protocol::client_builder(&protocol.url(server.address))
            .define(stamp("a", 2))
            .define(stamp("b", 1)),
    )
    .await;
    lab.subtract(5, 2).await.unwrap();
    assert_eq!(seen.events(), ["c saw 3", "d saw 3"]);
    assert_eq!(lab.seen().await.unwrap().metadata["stamps"], "badc");
    expect_error(lab.subtract(13, 0).await, ErrorKind::Upstream);
    assert_eq!(
        server.journal.count("subtract"),
        2,
        "a call that has run is not retried, whatever error an interceptor returns"
    );
}

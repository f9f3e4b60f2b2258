//! `run()`, in real processes.

use std::path::PathBuf;

use tokio::process::Command;
use tokio::sync::OnceCell;

use crate::support::process::{Process, command, succeeds};

async fn app(arguments: &[&str]) -> Command {
    static PROGRAM: OnceCell<PathBuf> = OnceCell::const_new();
    let mut app = command(
        PROGRAM
            .get_or_init(|| crate::linking::build_fixture("dev", ""))
            .await,
    );
    app.args(arguments);
    app
}

async fn outcome(arguments: &[&str]) -> (Option<i32>, String) {
    Process::start(&mut app(arguments).await).ends().await
}

#[tokio::test]
async fn the_questions_build_nothing() {
    assert_eq!(
        succeeds(&mut app(&["--check"]).await).await,
        "ok: 4 components"
    );
    assert_says!(
        succeeds(&mut app(&["--graph"]).await).await,
        "database -> database"
    );
    assert_says!(
        succeeds(&mut app(&["--graph", "mermaid"]).await).await,
        "flowchart LR"
    );
    assert_says!(succeeds(&mut app(&["--graph=dot"]).await).await, "digraph");
    assert_says!(
        succeeds(&mut app(&["--help"]).await).await,
        "--explain <KEY>"
    );
    assert_eq!(
        succeeds(&mut app(&["--check", "--scan", "fixture_plugin"]).await).await,
        "ok: 2 components"
    );
}

#[tokio::test]
async fn application_toml_is_read_under_the_flags() {
    let folder = tempfile::tempdir().unwrap();
    for (name, value) in [
        ("application.toml", "base"),
        ("application-dev.toml", "dev"),
        ("more.toml", "more"),
    ] {
        std::fs::write(folder.path().join(name), format!("db.url = '{value}'")).unwrap();
    }
    let mut explain = app(&[
        "--explain",
        "db.url",
        "--profile",
        "dev",
        "--config",
        "more.toml",
        "--set",
        "db.url=a=b",
    ])
    .await;
    assert_text!(
        "explain_flag",
        succeeds(explain.current_dir(folder.path()).env("APP_DB_URL", "env")).await
    );
}

#[tokio::test]
async fn exit_codes_are_honest() {
    let cases: [(&[&str], i32, &str); 9] = [
        (&["--set", "worker.mode=finish"], 0, "database stopped"),
        (
            &[
                "--set",
                "worker.mode=fail-in-start",
                "--set",
                "db.url=pg://a:hunter2@db",
            ],
            1,
            "cannot reach pg://a:******@db",
        ),
        (&["--set", "worker.mode=fail-in-task"], 1, "out of work"),
        (&["--check", "--set", "db.url=${nowhere}"], 1, "1 problem"),
        (&["--config", "nowhere.toml"], 1, "nowhere.toml"),
        (&["--explain", "db.nothing"], 1, "is not set"),
        (
            &["--check", "--set", "remote.listen.wire=127.0.0.1:0"],
            1,
            "turn on the feature `wire`",
        ),
        (&["--set", "hunter2"], 2, "KEY=VALUE"),
        (&["--check", "--graph"], 2, "cannot be used with"),
    ];
    for (arguments, expected, told) in cases {
        let (code, output) = outcome(arguments).await;
        assert_eq!(code, Some(expected), "{arguments:?}: {output}");
        assert_says!(output, told);
        assert!(!output.contains("hunter2"));
    }
}

#[tokio::test]
async fn the_log_honours_rust_log_and_gives_way_to_the_users_own() {
    let logged = async |variable, value| {
        let output = app(&["--set", "worker.mode=finish"])
            .await
            .env(variable, value)
            .output()
            .await
            .unwrap();
        (
            String::from_utf8(output.stdout).unwrap(),
            String::from_utf8(output.stderr).unwrap(),
        )
    };
    assert_says!(
        logged("RUST_LOG", "debug").await.1,
        "a line for debugging",
        "ready in"
    );
    assert_eq!(logged("RUST_LOG", "warn").await.1, "");
    let (own, ours) = logged("OWN_SUBSCRIBER", "1").await;
    assert!(own.contains("ready in") && ours.is_empty(), "{own}\n{ours}");
}

#[cfg(unix)]
#[tokio::test]
async fn signals_stop_it_at_any_stage() {
    let cases = [
        ("wait", "ready in", "TERM", 0, "database stopped"),
        ("wait", "ready in", "INT", 0, "database stopped"),
        (
            "hang-in-start",
            "worker starting",
            "TERM",
            143,
            "database stopped",
        ),
        (
            "fail-in-stop",
            "ready in",
            "TERM",
            1,
            "failed in `stop`: stuck",
        ),
        ("hang-in-stop", "ready in", "INT", 130, "leaving at once"),
    ];
    for (mode, cue, signal, expected, told) in cases {
        let mut process =
            Process::start(&mut app(&["--set", &format!("worker.mode={mode}")]).await);
        process.says(cue).await;
        process.signal(signal).await;
        if mode == "hang-in-stop" {
            process.says("worker stopping").await;
            process.signal(signal).await;
        }
        let (code, output) = process.ends().await;
        assert_eq!(code, Some(expected), "{mode}: {output}");
        assert_says!(output, told);
    }
}

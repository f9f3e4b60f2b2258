//! The flags, exit codes, logging and signals of `run()`, in child processes.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use tokio::process::Command;
use tokio::sync::OnceCell;

use crate::support::process::{Process, command, run_to_success};

async fn fixture(arguments: &[&str]) -> Command {
    static PROGRAM: OnceCell<PathBuf> = OnceCell::const_new();
    let mut app = command(
        PROGRAM
            .get_or_init(|| crate::linking::build_fixture("dev", ""))
            .await,
    );
    app.args(arguments);
    app
}

async fn run_fixture(arguments: &[&str]) -> (Option<i32>, String) {
    Process::start(&mut fixture(arguments).await)
        .wait_for_exit()
        .await
}

#[tokio::test]
async fn the_flags_that_inspect_the_application_start_no_component() {
    let cases: [(&[&str], &str); 4] = [
        (&["--graph"], "database -> database"),
        (&["--graph", "mermaid"], "flowchart LR"),
        (&["--graph=dot"], "digraph"),
        (&["--help"], "--explain <KEY>"),
    ];
    for (arguments, expected) in cases {
        let output = run_to_success(&mut fixture(arguments).await).await;
        assert_says!(output, expected);
        assert!(!output.contains("database started"), "{output}");
    }

    let whole = run_to_success(&mut fixture(&["--check"]).await).await;
    assert_eq!(whole, "ok: 4 components");
    let scanned =
        run_to_success(&mut fixture(&["--check", "--scan", "fixture_plugin"]).await).await;
    assert_eq!(scanned, "ok: 2 components");
}

#[tokio::test]
async fn flags_override_application_toml() {
    let folder = tempfile::tempdir().unwrap();
    for (name, value) in [
        ("application.toml", "base"),
        ("application-dev.toml", "dev"),
        ("more.toml", "more"),
    ] {
        std::fs::write(folder.path().join(name), format!("db.url = '{value}'")).unwrap();
    }
    let mut explain = fixture(&[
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
        run_to_success(explain.current_dir(folder.path()).env("APP_DB_URL", "env")).await
    );
}

#[tokio::test]
async fn each_outcome_has_its_exit_code() {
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
    for (arguments, expected, phrase) in cases {
        let (code, output) = run_fixture(arguments).await;
        assert_eq!(code, Some(expected), "{arguments:?}: {output}");
        assert_says!(output, phrase);
        assert!(!output.contains("hunter2"));
    }
}

#[tokio::test]
async fn the_log_honours_rust_log_and_gives_way_to_the_users_subscriber() {
    let run_with = async |variable, value| {
        let mut command = fixture(&["--set", "worker.mode=finish"]).await;
        let output = command.env(variable, value).output().await.unwrap();
        assert!(output.status.success(), "{output:?}");
        let stdout = String::from_utf8(output.stdout).unwrap();
        let stderr = String::from_utf8(output.stderr).unwrap();
        (stdout, stderr)
    };

    let (_, log) = run_with("RUST_LOG", "debug").await;
    assert_says!(log, "a line for debugging", "ready in");
    let (_, log) = run_with("RUST_LOG", "warn").await;
    assert_eq!(log, "");

    // The fixture's subscriber writes to stdout, and wirebean's writes to stderr.
    let (fixture_log, wirebean_log) = run_with("OWN_SUBSCRIBER", "1").await;
    assert_says!(fixture_log, "ready in");
    assert_eq!(wirebean_log, "");
}

#[cfg(unix)]
#[tokio::test]
async fn a_signal_stops_the_application_at_any_stage() {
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
    for (mode, stage, signal, expected, phrase) in cases {
        let mut process =
            Process::start(&mut fixture(&["--set", &format!("worker.mode={mode}")]).await);
        process.wait_for_line(stage).await;
        process.signal(signal).await;
        if mode == "hang-in-stop" {
            process.wait_for_line("worker stopping").await;
            process.signal(signal).await;
        }
        let (code, output) = process.wait_for_exit().await;
        assert_eq!(code, Some(expected), "{mode}: {output}");
        assert_says!(output, phrase);
    }
}

#[tokio::test]
async fn a_file_of_spring_is_reported_unless_there_is_toml_beside_it() {
    let folder = tempfile::tempdir().unwrap();
    let add_file = |name| std::fs::write(folder.path().join(name), "").unwrap();
    let check = async |arguments: &[&str]| {
        let mut app = fixture(&["--check"]).await;
        run_to_success(app.args(arguments).current_dir(folder.path())).await
    };

    add_file("application.yml");
    add_file("application.properties");
    add_file("shop.toml");
    assert_says!(
        check(&[]).await,
        "application.yml is not read, and there is no application.toml",
        "`ignored-file:application.properties`"
    );
    assert_eq!(check(&["--config", "shop.toml"]).await, "ok: 4 components");
    add_file("application.toml");
    assert_eq!(check(&[]).await, "ok: 4 components");
}

#[tokio::test]
async fn a_variable_that_is_not_utf8_is_a_fault_only_if_it_is_read() {
    let check = async |name: &str, arguments: &[&str]| {
        let mut app = fixture(&["--check"]).await;
        app.args(arguments).env(name, OsStr::from_bytes(b"caf\xe9"));
        Process::start(&mut app).wait_for_exit().await
    };
    let cases: [(&str, &[&str]); 5] = [
        ("APP_DB_URL", &[]),
        ("APP_CONTAINER_SHUTDOWN_DELAY", &[]),
        ("APP_CONTAINER_EXCLUDE_0", &[]),
        ("DB_HOST", &["--set", "db.url=pg://${DB_HOST:localhost}"]),
        ("APP_DB_HOST", &["--set", "db.url=${db.host:localhost}"]),
    ];
    for (name, arguments) in cases {
        let (code, output) = check(name, arguments).await;
        assert_eq!(code, Some(1), "{output}");
        assert_says!(output, format!("variable {name} is not UTF-8"));
    }

    for (name, arguments) in [("DB_HOST", &[][..]), ("APP_DB_URL", &["--set", "db.url=a"])] {
        let (code, output) = check(name, arguments).await;
        assert_eq!((code, output.as_str()), (Some(0), "ok: 4 components"));
    }
}

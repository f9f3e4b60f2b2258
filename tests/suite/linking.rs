//! The link-time table across crates, in each profile and on each back end.

use std::path::PathBuf;

use crate::support::process::{Process, command, repository, succeeds};

/// Builds the fixture by itself, so that it has none of the features that the tests turn on.
pub(crate) async fn build_fixture(profile: &str, features: &str) -> PathBuf {
    let target = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("fixtures");
    // Cargo gives each of these builds the same path, so one at a time builds and copies.
    static TURN: tokio::sync::Mutex<()> = tokio::sync::Mutex::const_new(());
    let _turn = TURN.lock().await;
    let mut cargo = command(env!("CARGO"));
    cargo.args([
        "build",
        "--locked",
        "--quiet",
        "-p",
        "fixture-app",
        "--examples",
        "--profile",
        profile,
        "--features",
        features,
    ]);
    cargo
        .arg("--target-dir")
        .arg(&target)
        .env("CARGO_PROFILE_RELEASE_LTO", "fat")
        .env("CARGO_PROFILE_RELEASE_OPT_LEVEL", "1");
    let built = cargo.output().await.unwrap();
    assert!(
        built.status.success(),
        "{}",
        String::from_utf8_lossy(&built.stderr)
    );
    let folder = target
        .join(if profile == "dev" { "debug" } else { profile })
        .join("examples");
    let with_suffix = |name: String| folder.join(name + std::env::consts::EXE_SUFFIX);
    let own = with_suffix(format!("fixture-app-with-{features}"));
    let _ = std::fs::remove_file(&own);
    std::fs::hard_link(with_suffix("fixture-app".into()), &own).unwrap();
    own
}

async fn links_the_same(profile: &str, features: &str) {
    let program = build_fixture(profile, features).await;
    let graph = succeeds(command(&program).arg("--graph")).await;
    let names: Vec<&str> = graph
        .lines()
        .filter(|line| !line.starts_with(' '))
        .filter_map(|line| line.split(':').next())
        .collect();
    assert_eq!(
        names,
        ["database", "plugin", "plugin_label", "worker"],
        "{graph}"
    );

    let (code, told) =
        Process::start(command(&program).args(["--check", "--scan", "fixture_unnamed"]))
            .ends()
            .await;
    assert_eq!(code, Some(1));
    assert_says!(told, "use fixture_unnamed as _;");
}

#[tokio::test]
#[ignore = "slow: builds the fixture four times, twice with LTO"]
async fn both_back_ends_agree_in_dev_and_in_release_with_lto() {
    for profile in ["dev", "release"] {
        for features in ["default", "inventory"] {
            links_the_same(profile, features).await;
        }
    }
}

#[tokio::test]
async fn without_default_features_no_network_crate_is_built() {
    let mut tree = command(env!("CARGO"));
    tree.args([
        "tree",
        "--locked",
        "-p",
        "wirebean",
        "--no-default-features",
        "-e",
        "normal",
        "--prefix",
        "none",
    ]);
    let tree = succeeds(tree.current_dir(repository())).await;
    assert_says!(tree, "wirebean-container");
    for unwanted in ["wirebean-remote", "hyper", "socket2", "rustls"] {
        assert!(!tree.contains(unwanted), "{unwanted} is in:\n{tree}");
    }
}

#[tokio::test]
#[ignore = "slow: builds the fixture with one protocol"]
async fn the_key_of_a_protocol_that_is_not_linked_names_its_feature() {
    const SERVES: &str = "--set=remote.listen.wire=127.0.0.1:0";
    const STYLE: &str = "--set=remote.exports.Ledger.rmi_style=plain";
    let program = build_fixture("dev", "wire").await;
    let check = |arguments: &[&str]| {
        let mut check = command(&program);
        check.arg("--check").args(arguments);
        check
    };
    let mut by_variable = check(&[SERVES]);
    by_variable.env("APP_REMOTE_EXPORTS_LEDGER_RMI_STYLE", "plain");

    for (mut check, feature) in [
        (check(&[SERVES, STYLE]), "rmi"),
        (by_variable, "rmi"),
        (check(&["--set=remote.dwr.debug=true"]), "dwr"),
        (check(&["--set=remote.session.max=1"]), "jsonrpc"),
        (
            check(&["--set=remote.clients.Ledger.url=dns+hessian+http://a"]),
            "hessian",
        ),
    ] {
        let (code, told) = Process::start(&mut check).ends().await;
        assert_eq!(code, Some(1));
        assert_says!(
            told,
            "1 problem",
            format!("turn on wirebean's feature `{feature}`")
        );
    }
    let misspelled = "--set=remote.exports.Ledger.rmi_stile=plain";
    let (_, told) = Process::start(&mut check(&[misspelled])).ends().await;
    assert_says!(told, "did you mean `rmi_style`?");

    // A process that serves nothing may share its file with a server that has the protocol.
    succeeds(&mut check(&[STYLE])).await;
    let blank = "--set=remote.exports.Ledger.rmi_style=${STYLE:}";
    succeeds(&mut check(&[SERVES, blank])).await;
}

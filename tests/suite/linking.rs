//! The link-time table finds components across crates, in each profile and with each back end.

use std::path::PathBuf;

use crate::support::process::{Process, command, repository, run_to_success};

/// Builds the fixture application and returns its path. It is built separately, so that it has none
/// of the features that the tests turn on.
pub(crate) async fn build_fixture(profile: &str, features: &str) -> PathBuf {
    // Cargo writes each build to the same path, so hold a lock until the program has its own name.
    static BUILD_LOCK: tokio::sync::Mutex<()> = tokio::sync::Mutex::const_new(());
    let _guard = BUILD_LOCK.lock().await;

    let target = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("fixtures");
    let mut cargo = command(env!("CARGO"));
    cargo
        .args(["build", "--locked", "--quiet"])
        .args(["-p", "fixture-app", "--examples"])
        .args(["--profile", profile, "--features", features])
        .arg("--target-dir")
        .arg(&target)
        .env("CARGO_PROFILE_RELEASE_LTO", "fat")
        .env("CARGO_PROFILE_RELEASE_OPT_LEVEL", "1");
    let built = cargo.output().await.unwrap();
    let errors = String::from_utf8_lossy(&built.stderr);
    assert!(built.status.success(), "{errors}");

    let profile_folder = if profile == "dev" { "debug" } else { profile };
    let folder = target.join(profile_folder).join("examples");
    let with_suffix = |name: String| folder.join(name + std::env::consts::EXE_SUFFIX);
    let program = with_suffix(format!("fixture-app-with-{features}"));
    let _ = std::fs::remove_file(&program);
    std::fs::hard_link(with_suffix("fixture-app".into()), &program).unwrap();
    program
}

async fn assert_links_all_components(profile: &str, features: &str) {
    let program = build_fixture(profile, features).await;
    let graph = run_to_success(command(&program).arg("--graph")).await;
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

    let (code, output) =
        Process::start(command(&program).args(["--check", "--scan", "fixture_unnamed"]))
            .wait_for_exit()
            .await;
    assert_eq!(code, Some(1));
    assert_says!(output, "use fixture_unnamed as _;");
}

#[tokio::test]
#[ignore = "slow: builds the fixture four times, twice with LTO"]
async fn both_back_ends_agree_in_dev_and_in_release_with_lto() {
    for profile in ["dev", "release"] {
        for features in ["default", "inventory"] {
            assert_links_all_components(profile, features).await;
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
    let tree = run_to_success(tree.current_dir(repository())).await;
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
        let (code, output) = Process::start(&mut check).wait_for_exit().await;
        assert_eq!(code, Some(1));
        assert_says!(
            output,
            "1 problem",
            format!("turn on wirebean's feature `{feature}`")
        );
    }
    let misspelled = "--set=remote.exports.Ledger.rmi_stile=plain";
    let (_, output) = Process::start(&mut check(&[misspelled]))
        .wait_for_exit()
        .await;
    assert_says!(output, "did you mean `rmi_style`?");

    // A process that serves nothing may share its file with a server that has the protocol.
    run_to_success(&mut check(&[STYLE])).await;
    let blank = "--set=remote.exports.Ledger.rmi_style=${STYLE:}";
    run_to_success(&mut check(&[SERVES, blank])).await;
}

//! The link-time table finds components across crates, in each profile and with each back end.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use wirebean::extend::{Definition, Needs};

use crate::support::empty_builder;
use crate::support::process::{Process, command, repository, run_to_success};

/// Builds the fixture application and returns its path. It is built separately, so that it has none
/// of the features that the tests turn on.
pub(crate) async fn build_fixture(profile: &str, features: &str) -> PathBuf {
    let file = format!("fixture-app{}", std::env::consts::EXE_SUFFIX);
    build_example("fixture-app", &file, profile, features).await
}

/// Builds an example of the fixture's package, and returns the path of the `file` that it gives.
async fn build_example(example: &str, file: &str, profile: &str, features: &str) -> PathBuf {
    // Cargo writes each build to the same path, so hold a lock until the file has its own name.
    static BUILD_LOCK: tokio::sync::Mutex<()> = tokio::sync::Mutex::const_new(());
    let _guard = BUILD_LOCK.lock().await;

    let target = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("fixtures");
    let mut cargo = command(env!("CARGO"));
    cargo
        .args(["build", "--locked", "--quiet"])
        .args(["-p", "fixture-app", "--example", example])
        .args(["--profile", profile, "--features", features])
        // Small modules would otherwise share an object file, and a C linker keep them by chance.
        .arg("--config=profile.dev.package.fixture-app.codegen-units=256")
        .arg("--config=profile.dev.package.fixture-plugin.codegen-units=256")
        .arg("--target-dir")
        .arg(&target)
        .env("CARGO_PROFILE_RELEASE_LTO", "fat")
        .env("CARGO_PROFILE_RELEASE_OPT_LEVEL", "1");
    let built = cargo.output().await.unwrap();
    let errors = String::from_utf8_lossy(&built.stderr);
    assert!(built.status.success(), "{errors}");

    let profile_folder = if profile == "dev" { "debug" } else { profile };
    let folder = target.join(profile_folder).join("examples");
    let renamed = folder.join(format!("{}-{file}", features.replace(',', "-")));
    let _ = std::fs::remove_file(&renamed);
    std::fs::hard_link(folder.join(file), &renamed).unwrap();
    renamed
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

/// Links the fixture's C program with `library`, runs it and returns its output. `flags` go before
/// the library. The link line is the one in the manual.
#[cfg(target_os = "linux")]
async fn run_from_c(library: &Path, flags: &[&str]) -> String {
    let folder = tempfile::tempdir().unwrap();
    let program = folder.path().join("embedded");
    let mut compiler = command("cc");
    compiler
        .arg("tests/fixtures/app/embedded/main.c")
        .args(flags)
        .arg(library)
        .args(["-Wl,--no-whole-archive", "-lpthread", "-ldl", "-lm", "-o"])
        .arg(&program);
    run_to_success(&mut compiler).await;
    run_to_success(&mut command(&program)).await
}

#[cfg(target_os = "linux")]
#[tokio::test]
#[ignore = "slow: builds a static library with each back end, and needs a C compiler"]
async fn a_static_library_needs_whole_archive_and_says_so() {
    for features in ["linking", "linking,inventory"] {
        let library = build_example("embedded", "libembedded.a", "dev", features).await;

        let whole = run_from_c(&library, &["-Wl,--whole-archive"]).await;
        assert_says!(whole, "own:", "plugin:", "warnings: []", "the scan is ok");

        let partial = run_from_c(&library, &[]).await;
        let (warning, fault) = partial.split_once("matches nothing").expect(&partial);
        assert_says!(warning, "no component is linked", "`--whole-archive`");
        assert_says!(fault, "`--whole-archive`");
    }
}

#[test]
fn a_missing_provider_names_whole_archive_if_its_crate_has_no_component() {
    struct Own;

    fn fault_for<T: Send + Sync + 'static>() -> String {
        let mut needs = Needs::new();
        needs.inject::<Arc<T>>("held");
        let holder = Definition::from_fn("holder", needs, |_| Ok(Arc::new(0_u8)));
        let checked = empty_builder().define(holder).check();
        checked.unwrap_err().to_string()
    }

    assert_says!(fault_for::<tempfile::TempDir>(), "`--whole-archive`");
    for fault in [fault_for::<Own>(), fault_for::<String>()] {
        assert_says!(fault, "no component provides");
        assert!(!fault.contains("--whole-archive"), "{fault}");
    }
}

/// Copies the container's manifest into `folder`, with another `version`. Cargo
/// refuses two releases before it reads any source, so the code is left out.
fn copy_container_as(version: &str, folder: &Path) {
    let manifest = std::fs::read_to_string(repository().join("container/Cargo.toml")).unwrap();
    let package = manifest.split("\n[").next().unwrap().lines();
    let own_keys = package.filter(|line| !line.contains(".workspace"));
    let manifest = Vec::from_iter(own_keys).join("\n");

    std::fs::create_dir_all(folder.join("src")).unwrap();
    let manifest = format!("{manifest}\nversion = '{version}'\nedition = '2024'\n");
    std::fs::write(folder.join("Cargo.toml"), manifest).unwrap();
    std::fs::write(folder.join("src/lib.rs"), "").unwrap();
    std::fs::copy(
        repository().join("container/build.rs"),
        folder.join("build.rs"),
    )
    .unwrap();
}

#[tokio::test]
async fn cargo_refuses_two_releases() {
    const MANIFEST: &str = "
        package = { name = 'app', edition = '2024' }
        [dependencies]
        older = { package = 'wirebean-container', path = '../older' }
        newer = { package = 'wirebean-container', path = '../newer' }";
    let folder = tempfile::tempdir().unwrap();
    copy_container_as("0.2.0", &folder.path().join("older"));
    copy_container_as("0.3.0", &folder.path().join("newer"));
    let app = folder.path().join("app");
    std::fs::create_dir_all(app.join("src")).unwrap();
    std::fs::write(app.join("Cargo.toml"), MANIFEST).unwrap();
    std::fs::write(app.join("src/lib.rs"), "").unwrap();

    let mut cargo = command(env!("CARGO"));
    cargo
        .args(["check", "--offline", "--manifest-path"])
        .arg(app.join("Cargo.toml"));
    let (code, output) = Process::start(&mut cargo).wait_for_exit().await;
    assert_eq!(code, Some(101), "{output}");
    assert_says!(
        output,
        "wirebean-allows-only-one-release-in-a-build",
        "0.2.0",
        "0.3.0"
    );
}

#[tokio::test]
#[ignore = "slow: builds a program that has the table twice"]
async fn the_first_release_beside_this_one_is_a_fault() {
    let file = format!("two-releases{}", std::env::consts::EXE_SUFFIX);
    let program = build_example("two-releases", &file, "dev", "linking").await;
    let (code, output) = Process::start(&mut command(&program)).wait_for_exit().await;
    assert_eq!(code, Some(1), "{output}");
    assert_says!(
        output,
        "two versions of wirebean",
        "cargo tree --duplicates"
    );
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

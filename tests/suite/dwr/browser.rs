//! Pages in Chromium. The scenarios are in `tests/peers/dwr`.

use super::Site;
use crate::support::http;
use crate::support::process::{Process, command, example, repository, run_script, run_to_success};

async fn run_scenarios(address: impl std::fmt::Display, scenarios: &str) {
    let url = format!("http://{address}/");
    let arguments = Vec::from_iter([url.as_str()].into_iter().chain(scenarios.split(' ')));
    run_script("dwr/run.js", &arguments).await;
}

#[tokio::test]
#[ignore = "needs Chromium; tests/run installs it"]
async fn an_old_page_and_a_new_one_make_their_calls() {
    let site = Site::start("remote.limits.batch_size = 20").await;
    run_scenarios(
        site.address,
        "values callbacks order errors badInput badReplies bundledEngines loadOrders",
    )
    .await;
}

#[tokio::test]
#[ignore = "needs Chromium; tests/run installs it"]
async fn util_and_the_test_pages_work() {
    let site = Site::start("remote.dwr.debug = true").await;
    run_scenarios(
        site.address,
        "fields lists smallHelpers loadingMessage testPages",
    )
    .await;
}

#[tokio::test]
#[ignore = "needs Chromium; tests/run installs it"]
async fn each_browser_has_its_own_session_and_another_site_cannot_call() {
    let site = Site::start("").await;
    run_scenarios(site.address, "sessions anotherSite").await;
    assert_eq!(site.journal.count("deleted"), 0);
}

#[tokio::test]
#[ignore = "needs Chromium; tests/run installs it"]
async fn pushes_and_files_arrive() {
    let site = Site::start("remote.dwr.upload_size = '1 MiB'").await;
    run_scenarios(
        site.address,
        "piggyback helpers audiences lostConnection files",
    )
    .await;
}

#[tokio::test]
#[ignore = "needs Chromium; tests/run installs it"]
async fn a_page_can_report_its_load_and_its_unload() {
    let site = Site::start("").await;
    run_scenarios(site.address, "comingAndGoing").await;
    assert_eq!(site.pages.all().sessions().len(), 1);
}

#[tokio::test]
#[ignore = "needs Chromium; tests/run installs it"]
async fn the_stock_board_is_live_under_a_strict_policy() {
    let mut board = Process::start(example("board").env("PORT", "0"));
    run_scenarios(board.wait_for_line("is listening on ").await, "board").await;
}

#[tokio::test]
#[ignore = "needs tsc; tests/run installs it"]
async fn typescript_accepts_right_calls_and_refuses_wrong_ones() {
    let site = Site::start("").await;
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("interface")).unwrap();
    for file in [
        "engine.d.mts",
        "interface/Desk.d.mts",
        "interface/Desk.d.ts",
    ] {
        let response = http::get(site.address, &format!("/dwr/{file}"), &[]).await;
        assert_eq!(response.status, 200, "{file}");
        let path = folder.path().join(file.replace("Desk.d.ts", "Global.d.ts"));
        std::fs::write(path, response.body).unwrap();
    }
    let program = repository().join("tests/peers/dwr/typed.mts");
    std::fs::copy(program, folder.path().join("typed.mts")).unwrap();

    let mut tsc = command(repository().join("node_modules/.bin/tsc"));
    tsc.args("--noEmit --strict --target es2023 --module nodenext typed.mts".split(' '));
    run_to_success(tsc.current_dir(&folder)).await;
}

//! Pages in Chromium. The scenarios are in `tests/peers/dwr`.

use super::Site;
use crate::support::http;
use crate::support::process::{Process, command, example, repository, run_script, succeeds};

async fn run(address: impl std::fmt::Display, scenarios: &str) {
    let url = format!("http://{address}/");
    let arguments = Vec::from_iter([url.as_str()].into_iter().chain(scenarios.split(' ')));
    run_script("dwr/run.js", &arguments).await;
}

#[tokio::test]
#[ignore = "needs Chromium; tests/run installs it"]
async fn an_old_page_and_a_new_one_make_their_calls() {
    let site = Site::start("remote.limits.batch_size = 20").await;
    run(
        site.address,
        "values callbacks order errors badInput badReplies bundledEngines loadOrders",
    )
    .await;
}

#[tokio::test]
#[ignore = "needs Chromium; tests/run installs it"]
async fn util_and_the_test_pages_work() {
    let site = Site::start("remote.dwr.debug = true").await;
    run(
        site.address,
        "fields lists smallHelpers loadingMessage testPages",
    )
    .await;
}

#[tokio::test]
#[ignore = "needs Chromium; tests/run installs it"]
async fn each_browser_has_its_session_and_another_site_has_nothing() {
    let site = Site::start("").await;
    run(site.address, "sessions anotherSite").await;
    assert_eq!(site.journal.count("deleted"), 0);
}

#[tokio::test]
#[ignore = "needs Chromium; tests/run installs it"]
async fn pushes_and_files_arrive() {
    let site = Site::start("remote.dwr.upload_size = '1 MiB'").await;
    run(
        site.address,
        "piggyback helpers audiences lostConnection files",
    )
    .await;
}

#[tokio::test]
#[ignore = "needs Chromium; tests/run installs it"]
async fn a_page_can_say_that_it_has_come_and_that_it_has_gone() {
    let site = Site::start("").await;
    run(site.address, "comingAndGoing").await;
    assert_eq!(site.pages.all().sessions().len(), 1);
}

#[tokio::test]
#[ignore = "needs Chromium; tests/run installs it"]
async fn the_stock_board_is_live_under_a_strict_policy() {
    let mut board = Process::start(example("board").env("PORT", "0"));
    run(board.says("is listening on ").await, "board").await;
}

#[tokio::test]
#[ignore = "needs tsc; tests/run installs it"]
async fn typescript_accepts_right_calls_and_refuses_wrong_ones() {
    let (site, folder) = (Site::start("").await, tempfile::tempdir().unwrap());
    std::fs::create_dir(folder.path().join("interface")).unwrap();
    for file in [
        "engine.d.mts",
        "interface/Desk.d.mts",
        "interface/Desk.d.ts",
    ] {
        let declarations = http::get(site.address, &format!("/dwr/{file}"), &[])
            .await
            .body;
        std::fs::write(
            folder.path().join(file.replace("Desk.d.ts", "Global.d.ts")),
            declarations,
        )
        .unwrap();
    }
    std::fs::copy(
        repository().join("tests/peers/dwr/typed.mts"),
        folder.path().join("typed.mts"),
    )
    .unwrap();
    let mut tsc = command(repository().join("node_modules/.bin/tsc"));
    succeeds(
        tsc.current_dir(&folder)
            .args("--noEmit --strict --target es2023 --module nodenext typed.mts".split(' ')),
    )
    .await;
}

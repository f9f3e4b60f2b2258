//! The console, in a real browser.

use std::sync::Arc;

use super::Agent;
use super::beans::{CACHE, Gauge};
use crate::support::process::{Process, example, run_script};

async fn browse(scenario: &str, agent: &Agent) {
    run_script(
        "console.js",
        &[scenario, &format!("http://{}/", agent.address)],
    )
    .await;
}

#[tokio::test]
#[ignore = "needs Chromium and Node.js; tests/run installs them"]
async fn the_console_works_by_keyboard_alone() {
    let agent = Agent::start("").await;
    browse("keyboard", &agent).await;
    assert_eq!(
        agent.server.get::<i32>(CACHE, "MaxSize").await.unwrap(),
        7654
    );
}

#[tokio::test]
#[ignore = "needs Chromium and Node.js; tests/run installs them"]
async fn markup_is_shown_as_text_and_secrets_are_masked() {
    let agent = Agent::start("db = { password = 'hunter2', note = '<img src=x>' }").await;
    agent
        .server
        .register(
            "a:type=\"<img src=x onerror=alert(1)>\"",
            Arc::new(Gauge(1.0)),
        )
        .unwrap();
    browse("markup", &agent).await;
}

#[tokio::test]
#[ignore = "needs Chromium and Node.js; tests/run installs them"]
async fn a_page_on_another_site_can_do_nothing() {
    let agent = Agent::start("").await;
    browse("foreign", &agent).await;
    assert_eq!(agent.server.get::<i32>(CACHE, "MaxSize").await.unwrap(), 10);
}

#[tokio::test]
#[ignore = "needs Chromium and Node.js; tests/run installs them"]
async fn each_page_of_the_shop_fits_wide_and_narrow_screens() {
    let mut shop = Process::start(example("shop").arg("console").env("PORT", "0"));
    run_script(
        "console.js",
        &["shop", &shop.wait_for_line("The console is at ").await],
    )
    .await;
}

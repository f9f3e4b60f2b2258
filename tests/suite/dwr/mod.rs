//! DWR: calls from pages, pushes to pages, and file transfers.

mod browser;
mod desk;
mod files;
mod plaincall;
mod pushes;

use std::net::SocketAddr;
use std::sync::Arc;

use wirebean::Container;
use wirebean::dwr::ScriptSessions;
use wirebean::remote::local_addr;

use crate::support::http::{self, Response};
use crate::support::process::repository;
use crate::support::{Journal, builder};

/// A server with the services of `desk`, and with the pages that use them.
struct Site {
    app: Container,
    address: SocketAddr,
    journal: Arc<Journal>,
    pages: Arc<ScriptSessions>,
}

impl Site {
    async fn start(toml: &str) -> Self {
        let journal = Journal::new();
        let pages = repository().join("tests/peers/dwr/pages");
        let app = builder("suite::dwr::desk")
            .config_str("[remote]\nprotocols = ['dwr', 'jsonrpc']\nlisten.http = '127.0.0.1:0'\nexports.Basket.names.dwr = 'shop.Basket'")
            .config_str(toml)
            .set("remote.static_dir", pages.to_str().unwrap())
            .replace(journal.clone());
        let app = app.start().await.unwrap();
        Self {
            address: local_addr(&app, "http").unwrap(),
            pages: app.get().unwrap(),
            journal,
            app,
        }
    }

    /// Posts `body` to a route under `/dwr/call`, such as `plaincall`.
    async fn post(
        &self,
        route: &str,
        headers: &[&str],
        body: &(impl AsRef<[u8]> + ?Sized),
    ) -> Response {
        http::send(
            self.address,
            &format!("POST /dwr/call/{route}/Desk.any.dwr"),
            headers,
            body,
        )
        .await
    }
}

/// Returns the body of a batch with one call to `Desk`.
fn batch(method: &str, arguments: &[&str]) -> String {
    let lines = arguments
        .iter()
        .enumerate()
        .map(|(position, value)| format!("c0-param{position}={value}\n"));
    format!(
        "callCount=1\nbatchId=3\nc0-scriptName=Desk\nc0-methodName={method}\nc0-id=0\n{}",
        String::from_iter(lines)
    )
}

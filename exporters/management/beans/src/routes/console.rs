//! Serves the console's files, which are embedded in the binary.

use std::sync::Arc;

use axum::Router;
use axum::http::header::{CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::routing::get;

use super::ListenerState;

/// The content security policy. The console loads nothing from other origins, runs no inline
/// script, and cannot be shown in a frame.
const POLICY: &str =
    "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

const HTML: &str = "text/html; charset=utf-8";
const CSS: &str = "text/css; charset=utf-8";
const SVG: &str = "image/svg+xml";
const JAVASCRIPT: &str = "text/javascript; charset=utf-8";

/// Expands to the entry in `FILES` for a file in the folder `console`.
macro_rules! file_entry {
    ($name:literal, $content_type:expr) => {
        (
            concat!("/console/", $name),
            $content_type,
            include_str!(concat!("../../console/", $name)),
        )
    };
}

/// The URL path, the content type and the content of each file.
const FILES: &[(&str, &str, &str)] = &[
    ("/", HTML, include_str!("../../console/index.html")),
    file_entry!("style.css", CSS),
    file_entry!("icon.svg", SVG),
    file_entry!("main.js", JAVASCRIPT),
    file_entry!("dom.js", JAVASCRIPT),
    file_entry!("jolokia.js", JAVASCRIPT),
    file_entry!("tree.js", JAVASCRIPT),
    file_entry!("bean.js", JAVASCRIPT),
    file_entry!("operations.js", JAVASCRIPT),
    file_entry!("chart.js", JAVASCRIPT),
    file_entry!("graph.js", JAVASCRIPT),
    file_entry!("configuration.js", JAVASCRIPT),
    file_entry!("services.js", JAVASCRIPT),
];

pub(super) fn routes() -> Router<Arc<ListenerState>> {
    let mut router = Router::new();
    for &(path, content_type, body) in FILES {
        let serve = async move || {
            let headers = [
                (CONTENT_TYPE, content_type),
                (CONTENT_SECURITY_POLICY, POLICY),
            ];
            (headers, body)
        };
        router = router.route(path, get(serve));
    }
    router
}

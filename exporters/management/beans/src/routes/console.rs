//! The console's files, which are part of the binary.

use std::sync::Arc;

use axum::Router;
use axum::http::header::{CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::routing::get;

use super::Faces;

/// Nothing is loaded from outside, no inline script runs, and no other site can frame it.
const POLICY: &str =
    "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

macro_rules! files {
    ($($content_type:literal: $($name:literal)*;)*) => {
        [$($((concat!("/console/", $name), $content_type, include_str!(concat!("../../console/", $name))),)*)*]
    };
}

pub(super) fn routes() -> Router<Arc<Faces>> {
    let page = (
        "/",
        "text/html; charset=utf-8",
        include_str!("../../console/index.html"),
    );
    let files = files! {
        "text/css; charset=utf-8": "style.css";
        "image/svg+xml": "icon.svg";
        "text/javascript; charset=utf-8":
            "main.js" "dom.js" "jolokia.js" "tree.js" "bean.js" "operations.js" "chart.js" "graph.js"
            "configuration.js" "services.js";
    };
    [page]
        .into_iter()
        .chain(files)
        .fold(Router::new(), |router, (path, content_type, body)| {
            router.route(
                path,
                get(async move || {
                    (
                        [
                            (CONTENT_TYPE, content_type),
                            (CONTENT_SECURITY_POLICY, POLICY),
                        ],
                        body,
                    )
                }),
            )
        })
}

//! Internal to [wirebean](https://docs.rs/wirebean): the one HTTP server and client under every
//! HTTP protocol.
//!
//! Depend on `wirebean` instead. Only what it re-exports is kept stable.
//!
//! A protocol adds routes to the listener and sends requests through the client. Limits, origins,
//! sessions and draining are handled here, once.
//!
//! Read the modules in this order. Each uses only those before it.
//!
//! 1. `arrival`, `body`, `failure`, `headers`, `cookies`, `compression`: the parts of one request
//!    or response.
//! 2. `client`: the client of one endpoint.
//! 3. `patient`, `origin`, `connection`: the server of one connection, which management uses alone.
//! 4. `session`, `pages`, `posted`: browser sessions, the routes of the application, and one path
//!    for each export.
//! 5. `site`: the `http` listener, which puts these together.

mod arrival;
mod body;
mod client;
#[cfg(feature = "posted")]
mod compression;
mod connection;
pub mod cookies;
mod failure;
mod headers;
mod origin;
mod pages;
mod patient;
#[cfg(feature = "posted")]
mod posted;
mod session;
mod site;

pub use axum;

pub use self::body::read_body;
pub use self::client::{
    HttpClient, HttpRequest, HttpResponse, begin_exchange, read_response, schemes,
};
#[cfg(feature = "posted")]
pub use self::compression::inflate;
pub use self::connection::HttpServer;
pub use self::failure::{failure_response, mark_failure};
pub use self::headers::caller_of;
pub use self::origin::{Origins, Provenance};
#[cfg(feature = "posted")]
pub use self::posted::{Posted, binary_response, export_path, export_routes, is_for_http};
pub use self::site::{LISTENER, add_routes, add_routes_with, router};

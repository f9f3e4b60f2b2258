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
//! 1. `connection_info`, `body`, `failure`, `headers`, `cookies`, `compression`: the parts of one request
//!    or response.
//! 2. `client`: the client of one endpoint.
//! 3. `write_timeout`, `origin`, `connection`: the server of one connection, which management uses alone.
//! 4. `session`, `app_routes`, `export_routes`: browser sessions, the routes of the application, and one path
//!    for each export.
//! 5. `listener`: the `http` listener, which puts these together.

mod app_routes;
mod body;
mod client;
#[cfg(feature = "posted")]
mod compression;
mod connection;
mod connection_info;
pub mod cookies;
#[cfg(feature = "posted")]
mod export_routes;
mod failure;
mod headers;
mod listener;
mod origin;
mod session;
mod write_timeout;

pub use axum;

pub use self::body::read_body;
pub use self::client::{
    HttpClient, HttpRequest, HttpResponse, begin_exchange, read_response, schemes,
};
#[cfg(feature = "posted")]
pub use self::compression::inflate;
pub use self::connection::HttpServer;
#[cfg(feature = "posted")]
pub use self::export_routes::{Posted, binary_response, export_path, export_routes, is_for_http};
pub use self::failure::{failure_response, mark_failure};
pub use self::headers::caller_of;
pub use self::listener::{LISTENER, add_routes, add_routes_with, router};
pub use self::origin::{Origins, Provenance};

//! Internal to [wirebean](https://docs.rs/wirebean): the one HTTP server and client under every
//! HTTP protocol.
//!
//! Depend on `wirebean` instead. Only what it re-exports is kept stable.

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

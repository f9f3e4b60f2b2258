//! Internal to [wirebean](https://docs.rs/wirebean): the one HTTP server and client under every
//! HTTP protocol.
//!
//! Depend on `wirebean` instead. Only what it re-exports is kept stable.

mod body;
mod client;
mod connection;
mod failure;
mod headers;
mod origin;
mod pages;
mod patient;
mod session;
mod site;

pub use self::body::read_body;
pub use self::client::HttpClient;
pub use self::connection::HttpServer;
pub use self::failure::{failure_response, mark_failure};
pub use self::headers::caller_of;
pub use self::origin::{Origins, Provenance};
pub use self::site::{LISTENER, Routes, define, router};

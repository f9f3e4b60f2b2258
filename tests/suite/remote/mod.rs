//! Remote services: the protocols, their security, and where services are exported.

mod allocations;
mod anonymous;
mod conformance;
mod jsonrpc;
pub(crate) mod lab;
mod placement;
mod roots;
mod security;
mod stubs;
mod tls;
mod upgrades;
mod web;
mod wire;

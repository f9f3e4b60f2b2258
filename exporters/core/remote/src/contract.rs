//! What `#[service]` implements for a trait, and both sides of a call build on.

use std::sync::Arc;

use crate::Service;
use crate::client::Client;
use crate::invocation::{Invocation, Invoked};

/// Implemented by `#[service]` for `dyn Trait`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a service",
    label = "only a service can be exported",
    note = "put `#[service]` on the trait"
)]
pub trait Contract: Send + Sync + 'static {
    /// The trait's description.
    fn service() -> &'static Service;

    /// Calls one method of `this`.
    fn invoke(this: Arc<Self>, invocation: Invocation) -> Invoked;

    /// An implementation that sends each call through `client`.
    fn proxy(client: Client) -> Arc<Self>;
}

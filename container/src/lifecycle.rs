//! The hooks that the container calls as an application starts and stops.

use async_trait::async_trait;
use tokio::time::Instant;

use crate::BoxError;

/// Work that a component does once it is built, and before it is dropped.
///
/// Implement it with plain `async fn`, and without `#[async_trait]`. The container notices the
/// implementation by itself. Both methods are optional.
///
/// A factory that returns `Arc<dyn Trait>` hides the concrete type, and with it this trait. Let it
/// return the concrete type instead, with `#[factory(provides(dyn Trait))]`.
///
/// ```
/// use wirebean::prelude::*;
///
/// #[derive(Component)]
/// struct Spool(#[value("${spool.folder}")] std::path::PathBuf);
///
/// impl Lifecycle for Spool {
///     async fn start(&self) -> Result<(), BoxError> {
///         Ok(std::fs::create_dir_all(&self.0)?)
///     }
/// }
/// ```
pub trait Lifecycle: Send + Sync + 'static {
    /// Runs after everything that the component holds has started, and before anything gets it.
    ///
    /// It should return soon: background work goes through [`Tasks`](crate::Tasks). If it fails,
    /// or is dropped because the start of the application was given up, `stop` is not called.
    fn start(&self) -> impl Future<Output = Result<(), BoxError>> + Send {
        async { Ok(()) }
    }

    /// Runs after the component's dependents and its own tasks have stopped, and before its
    /// dependencies do.
    fn stop(&self) -> impl Future<Output = Result<(), BoxError>> + Send {
        async { Ok(()) }
    }
}

/// A component through which work enters the application, such as a server or a queue's consumer.
///
/// Listeners open after every singleton has started, and drain before any of them stops. Declare
/// one with `provides(dyn Listener)`. Each step is taken for all listeners before the next: on the
/// way up one at a time by `order`, and on the way down together.
#[async_trait]
pub trait Listener: Send + Sync + 'static {
    /// Starts to take work.
    async fn open(&self) -> Result<(), BoxError>;

    /// Tells others where to find the application. Every listener is open by now.
    async fn announce(&self) -> Result<(), BoxError> {
        Ok(())
    }

    /// Takes the announcement back. `container.shutdown.delay` follows, while work is still taken.
    async fn withdraw(&self) -> Result<(), BoxError> {
        Ok(())
    }

    /// Takes no more work, finishes what is in flight, and abandons the rest at `deadline`.
    async fn drain(&self, deadline: Instant) -> Result<(), BoxError>;
}

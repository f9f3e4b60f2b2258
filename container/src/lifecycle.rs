//! The hooks that the container calls as an application starts and stops.

use async_trait::async_trait;
use tokio::time::Instant;

use crate::BoxError;

/// Hooks that run after a component is built and before it is dropped.
///
/// Implement this trait with plain `async fn`, without `#[async_trait]`. Both methods are optional.
/// `#[derive(Component)]` and `#[factory]` detect the implementation automatically.
///
/// They cannot detect it if a factory returns `Arc<dyn Trait>`, which hides the concrete type.
/// Return the concrete type instead, and declare the trait with `#[factory(provides(dyn Trait))]`.
///
/// # Examples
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
    /// Runs after the component's dependencies have started, and before the component is injected
    /// anywhere.
    ///
    /// This method should return quickly. Spawn long-running work with [`Tasks`](crate::Tasks).
    ///
    /// If this method fails, or is cancelled because the application's start was aborted,
    /// [`stop`](Self::stop) is not called.
    fn start(&self) -> impl Future<Output = Result<(), BoxError>> + Send {
        async { Ok(()) }
    }

    /// Runs after the component's dependents and its own tasks have stopped, and before its
    /// dependencies stop.
    ///
    /// An error is reported, but does not prevent other components from stopping.
    fn stop(&self) -> impl Future<Output = Result<(), BoxError>> + Send {
        async { Ok(()) }
    }
}

/// A component through which work enters the application, such as a server or a queue consumer.
///
/// Declare one with `#[component(provides(dyn Listener))]`, and implement this trait with
/// `#[async_trait]`. A listener has to be a singleton.
///
/// Listeners open after the singletons have started, and drain before any component stops. The
/// container completes each step for all listeners before it begins the next:
///
/// 1. At start, [`open`](Self::open) and then [`announce`](Self::announce), one listener at a time
///    by `order`.
/// 2. At shutdown, [`withdraw`](Self::withdraw) and then [`drain`](Self::drain), for all listeners
///    concurrently.
#[async_trait]
pub trait Listener: Send + Sync + 'static {
    /// Starts accepting work.
    async fn open(&self) -> Result<(), BoxError>;

    /// Tells others where to find the application, for example by registering it for discovery.
    /// Every listener is open when this is called.
    async fn announce(&self) -> Result<(), BoxError> {
        Ok(())
    }

    /// Undoes [`announce`](Self::announce).
    ///
    /// The listener should keep accepting work. The container waits for `container.shutdown.delay`
    /// before it calls [`drain`](Self::drain), so that clients have time to notice.
    async fn withdraw(&self) -> Result<(), BoxError> {
        Ok(())
    }

    /// Stops accepting work, and waits for the work in progress. Work that has not finished by
    /// `deadline` should be abandoned.
    async fn drain(&self, deadline: Instant) -> Result<(), BoxError>;
}

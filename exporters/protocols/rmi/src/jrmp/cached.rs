//! Caches a remote object until a call shows that it is stale.

use std::sync::Arc;

use tokio::sync::Mutex;
use wirebean_remote::RemoteError;

/// A cache for one remote object.
///
/// The lock is held during a lookup, so that concurrent first calls share one lookup.
pub struct Cached<Object>(Mutex<Option<Arc<Object>>>);

impl<Object> Default for Cached<Object> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<Object> Cached<Object> {
    /// Returns the object, and whether this call had to run `look_up` to get it.
    ///
    /// To replace an object that no longer works, pass it as `stale`. It is evicted if it is still
    /// in the cache, and is never returned.
    pub async fn get<Lookup: Future<Output = Result<Object, RemoteError>>>(
        &self,
        stale: Option<&Arc<Object>>,
        look_up: impl FnOnce() -> Lookup,
    ) -> Result<(Arc<Object>, bool), RemoteError> {
        let mut cached = self.0.lock().await;
        cached.take_if(|cached| stale.is_some_and(|stale| Arc::ptr_eq(cached, stale)));
        if let Some(object) = &*cached {
            return Ok((object.clone(), false));
        }

        let object = Arc::new(Box::pin(look_up()).await?);
        Ok((cached.insert(object).clone(), true))
    }

    pub(crate) async fn clear(&self) {
        *self.0.lock().await = None;
    }
}

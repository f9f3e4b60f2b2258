//! A remote object that is kept until it turns out to be stale.

use std::sync::Arc;

use tokio::sync::Mutex;
use wirebean_remote::RemoteError;

/// It is locked while its object is looked up, so that many first calls make just one lookup.
pub struct Cached<Object>(Mutex<Option<Arc<Object>>>);

impl<Object> Default for Cached<Object> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<Object> Cached<Object> {
    /// The object, and whether `look_up` has only now given it. It is never `stale`.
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

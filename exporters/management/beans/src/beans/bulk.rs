//! Reads many attributes at once.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use futures_util::{FutureExt, StreamExt, stream};
use parking_lot::Mutex;
use serde_json::Value;

use super::access::BlockingCall;
use super::{Arguments, Bean, Call};
use crate::{BeanError, BeanServer};

/// How long the getters may run one after another before one of them is taken to be stuck.
const SWEEP_TIME: Duration = Duration::from_millis(50);

const READS_AT_ONCE: usize = 64;

impl BeanServer {
    /// The values, in the order asked.
    ///
    /// Handing a getter to a thread costs far more than most getters do, so one thread first sweeps
    /// through all that it can. What is left is read singly and side by side, each with its own
    /// timeout: the asynchronous ones, those that failed, and all behind one that is stuck.
    pub(crate) async fn read_all(
        &self,
        attributes: Vec<(&Arc<Bean>, &str)>,
    ) -> Vec<Result<Value, BeanError>> {
        let mut swept = sweep(&attributes).await.into_iter();
        let (mut values, mut reads) = (Vec::with_capacity(attributes.len()), Vec::new());
        for (position, (bean, attribute)) in attributes.into_iter().enumerate() {
            let value = swept.next().flatten();
            if value.is_none() {
                reads.push(
                    self.read(bean, attribute)
                        .map(move |value| (position, value))
                        .boxed(),
                );
            }
            values.push(Ok(value.unwrap_or_default()));
        }
        let mut reads = stream::iter(reads).buffer_unordered(READS_AT_ONCE);
        while let Some((position, value)) = reads.next().await {
            values[position] = value;
        }
        values
    }
}

/// As many of the values as one thread gets in the time.
async fn sweep(attributes: &[(&Arc<Bean>, &str)]) -> Vec<Option<Value>> {
    let place_of = |bean: &Bean, name: &str| {
        bean.info
            .attributes
            .iter()
            .position(|attribute| attribute.name == name)
    };
    let jobs: Vec<_> = attributes
        .iter()
        .map(|(bean, name)| (Arc::clone(bean), place_of(bean, name)))
        .collect();
    let values = Arc::new(Mutex::new(Some(Vec::with_capacity(jobs.len()))));
    let shared = values.clone();
    let sweeping = tokio::task::spawn_blocking(move || {
        for (bean, position) in jobs {
            let value = position.and_then(|position| read_at_once(&bean, position));
            shared.lock().as_mut()?.push(value);
        }
        Some(())
    });
    let _ = tokio::time::timeout(SWEEP_TIME, sweeping).await;
    // Taking them tells the thread to stop.
    values.lock().take().unwrap_or_default()
}

fn read_at_once(bean: &Arc<Bean>, position: usize) -> Option<Value> {
    let Call::Sync(getter) = bean.info.attributes[position].getter? else {
        return None;
    };
    let (instance, _counted) = (bean.source.built()?, BlockingCall::begin(bean, position)?);
    catch_unwind(AssertUnwindSafe(|| {
        getter(instance, Arguments(Vec::new().into_iter()))
    }))
    .ok()?
    .ok()
}

//! A copy of one group's records, kept up by one watch however many proxies follow it.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::de::IgnoredAny;
use serde_json::json;
use tokio::sync::{Mutex, watch};
use tokio::time::{Instant, sleep, timeout_at};
use wirebean_container::wording::excerpt_of;
use wirebean_remote::{Found, Record, RemoteError};

use crate::gateway::{Gateway, Member};
use crate::messages::{Changes, Entry, Range, Streamed, range_of};
use crate::record::{self, Group};

const RETRY_PAUSE: Duration = Duration::from_millis(300);
/// A member that has frozen looks like one with no news, so it is asked something this often.
const CHECK_PAUSE: Duration = Duration::from_secs(3);
/// When etcd loses its data or wakes from a pause, the records of healthy servers vanish together.
/// So the last servers of a service are kept for this long, in which they announce again.
const GRACE: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(crate) struct Mirror {
    copy: watch::Sender<Snapshot>,
    /// Held by the one follower that does the work for all.
    keeper: Mutex<()>,
}

#[derive(Default)]
struct Snapshot {
    /// None until etcd has been asked; an error while it cannot be.
    status: Option<Result<(), RemoteError>>,
    by_key: BTreeMap<String, Record>,
}

impl Snapshot {
    fn put(&mut self, entry: &Entry) {
        let key = String::from_utf8_lossy(&entry.key).into_owned();
        match record::read(&entry.value) {
            Ok(record) => _ = self.by_key.insert(key, record),
            Err(reason) => {
                tracing::warn!(
                    "the record `{}` in etcd is skipped: {reason}",
                    excerpt_of(&key, 300)
                );
                self.by_key.remove(&key);
            }
        }
    }

    fn under(&self, prefix: &str) -> Vec<Record> {
        let from_prefix = self.by_key.range(prefix.to_owned()..);
        from_prefix
            .take_while(|(key, _)| key.starts_with(prefix))
            .map(|(_, record)| record.clone())
            .collect()
    }
}

impl Mirror {
    /// Lists, watches from the next revision, and starts over whenever that ends. It never resumes,
    /// as the history may have been compacted, or be that of an etcd which has lost its data.
    pub(crate) async fn keep_up(&self, gateway: &Gateway, group: &Group) {
        let _keeper = self.keeper.lock().await;
        loop {
            match gateway.ask("kv/range", &range_of(&group.prefix)).await {
                Ok((range, member)) => {
                    let revision = self.replace(range);
                    tokio::select! {
                        _ = self.watch(member, group, revision) => {}
                        () = silence_of(member, group) => {}
                    }
                }
                Err(error) => self.copy.send_modify(|copy| {
                    if !matches!(copy.status, Some(Err(_))) {
                        tracing::warn!("etcd cannot be asked, so proxies keep the servers that they know: {error}");
                    }
                    copy.status = Some(Err(error));
                }),
            }
            sleep(RETRY_PAUSE.mul_f64(0.5 + fastrand::f64())).await;
        }
    }

    fn replace(&self, range: Range) -> i64 {
        let mut copy = Snapshot {
            status: Some(Ok(())),
            by_key: BTreeMap::new(),
        };
        range.kvs.iter().for_each(|entry| copy.put(entry));
        self.copy.send_replace(copy);
        range.header.revision
    }

    async fn watch(&self, member: &Member, group: &Group, revision: i64) -> Option<()> {
        let mut request = range_of(&group.prefix);
        request["start_revision"] = revision.saturating_add(1).to_string().into();
        let mut lines = member
            .stream("watch", &json!({ "create_request": request }))
            .await
            .ok()?;
        loop {
            // The stream stays open after it is canceled.
            let changes = lines
                .next::<Streamed<Changes>>()
                .await?
                .result
                .filter(|changes| !changes.canceled)?;
            self.copy.send_modify(|copy| {
                for event in &changes.events {
                    match event.kind.as_deref() {
                        Some("DELETE") => {
                            _ = copy.by_key.remove(&*String::from_utf8_lossy(&event.kv.key))
                        }
                        _ => copy.put(&event.kv),
                    }
                }
            });
        }
    }

    /// Tells `found` of each change under `prefix`.
    pub(crate) async fn tell(&self, prefix: &str, found: &Found) {
        let mut copy = self.copy.subscribe();
        let (mut told, mut has_failed, mut kept_until) = (None::<Vec<Record>>, false, None);
        loop {
            let news = {
                let copy = copy.borrow_and_update();
                copy.status
                    .clone()
                    .map(|status| status.map(|()| copy.under(prefix)))
            };
            let has_emptied = matches!((&news, &told), (Some(Ok(now)), Some(before)) if now.is_empty() && !before.is_empty());
            kept_until = has_emptied.then(|| kept_until.unwrap_or_else(|| Instant::now() + GRACE));
            let waiting_until = kept_until.filter(|until| *until > Instant::now());
            match news {
                Some(Ok(records))
                    if waiting_until.is_none()
                        && (has_failed || told.as_ref() != Some(&records)) =>
                {
                    found.replace(told.insert(records).clone());
                    has_failed = false;
                }
                Some(Err(error)) => {
                    found.fail(error);
                    has_failed = true;
                }
                _ => {}
            }
            match waiting_until {
                Some(until) => _ = timeout_at(until, copy.changed()).await,
                None => _ = copy.changed().await,
            }
        }
    }
}

/// Completes once `member` fails to answer.
async fn silence_of(member: &Member, group: &Group) {
    let request = json!({ "key": range_of(&group.prefix)["key"], "count_only": true });
    loop {
        sleep(CHECK_PAUSE).await;
        if member
            .ask::<IgnoredAny>("kv/range", &request)
            .await
            .is_err()
        {
            return;
        }
    }
}

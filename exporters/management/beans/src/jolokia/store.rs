//! Keeps notifications for Jolokia's clients until they fetch them.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tokio::sync::Notify;
use wirebean_derive::managed;

use super::Failure;
use crate::beans::DELEGATE;
use crate::health::mask_texts;
use crate::{BeanServer, Notification, ObjectName, Subscription};

const MOST_CLIENTS: usize = 100;
const MOST_LISTENERS: usize = 100;
const MOST_ENTRIES: usize = 100;
/// For a listener's filter and handback together.
const LARGEST_LISTENER: usize = 4096;
const CLIENT_LIFETIME: Duration = Duration::from_secs(15 * 60);

#[derive(Deserialize, Serialize)]
#[serde(tag = "command", rename_all = "lowercase")]
pub(super) enum Command {
    Register,
    Unregister {
        client: String,
    },
    Ping {
        client: String,
    },
    List {
        client: String,
    },
    Add {
        client: String,
        #[serde(flatten)]
        wish: Wish,
    },
    Remove {
        client: String,
        handle: String,
    },
    Open {
        client: String,
    },
}

#[derive(Clone, Deserialize, Serialize)]
pub(super) struct Wish {
    mode: Mode,
    mbean: ObjectName,
    /// Beginnings of kinds.
    filter: Option<Vec<String>>,
    #[serde(default)]
    handback: Value,
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Mode {
    Pull,
    Sse,
}

impl Command {
    pub(super) fn from_json(entry: Value) -> Result<Self, Failure> {
        serde_json::from_value(entry).map_err(|error| {
            Failure::bad_request(wirebean_container::wording::excerpt(&error.to_string()))
        })
    }

    pub(super) fn from_path(segments: impl Iterator<Item = String>) -> Result<Self, Failure> {
        let segments: Vec<String> = segments.collect();
        let names: &[&str] = match segments.first().map(String::as_str) {
            Some("add") => &[
                "command", "client", "mode", "mbean", "filter", "config", "handback",
            ],
            _ => &["command", "client", "handle"],
        };
        let member = |(&name, text): (&&'static str, String)| match name {
            "filter" => (
                name,
                text.split(',')
                    .map(str::trim)
                    .filter(|kind| !kind.is_empty())
                    .collect(),
            ),
            _ => (name, Value::from(text)),
        };
        Self::from_json(names.iter().zip(segments).map(member).collect())
    }
}

#[derive(Default)]
pub(crate) struct Store {
    clients: Mutex<HashMap<String, Arc<Client>>>,
}

pub(super) struct Client {
    last_seen: Mutex<Instant>,
    listeners: Mutex<(u64, BTreeMap<String, Listener>)>,
    pub(super) news: Arc<Notify>,
}

struct Listener {
    wish: Wish,
    queue: Arc<Mutex<Queue>>,
    _subscription: Subscription,
}

#[derive(Default)]
struct Queue {
    entries: VecDeque<Value>,
    dropped: u64,
}

/// Holds notifications until Jolokia's clients fetch them.
#[managed]
impl Store {
    pub(crate) const NAME: &str = "jolokia:type=NotificationStore";

    /// Gives the notifications that a listener has gathered since the last time.
    #[operation]
    async fn pull(&self, client: String, handle: String) -> Result<Value, String> {
        let client = self
            .client(&client)
            .map_err(|_| "there is no such client; register again")?;
        let listeners = client.listeners.lock();
        Ok(listeners
            .1
            .get(&handle)
            .ok_or("there is no such handle")?
            .take(&handle))
    }
}

impl Store {
    pub(super) fn answer(&self, command: &Command, server: &BeanServer) -> Result<Value, Failure> {
        Ok(match command {
            Command::Register => self.register()?,
            Command::Ping { client } => self.client(client).map(|_| Value::Null)?,
            Command::Unregister { client } => {
                let removed = self
                    .clients
                    .lock()
                    .remove(client)
                    .ok_or_else(no_such_client)?;
                removed.news.notify_one();
                Value::Null
            }
            Command::List { client } => self
                .client(client)?
                .listeners
                .lock()
                .1
                .iter()
                .map(|(handle, it)| (handle.clone(), json!(it.wish)))
                .collect(),
            Command::Add { client, wish } => self.client(client)?.add(wish, server)?.into(),
            Command::Remove { client, handle } => {
                let removed = self.client(client)?.listeners.lock().1.remove(handle);
                removed
                    .map(|_| Value::Null)
                    .ok_or_else(|| Failure::bad_request("there is no such handle"))?
            }
            Command::Open { .. } => return Err(Failure::bad_request("a stream is opened by GET")),
        })
    }

    pub(super) fn client(&self, id: &str) -> Result<Arc<Client>, Failure> {
        let client = self
            .clients
            .lock()
            .get(id)
            .cloned()
            .ok_or_else(no_such_client)?;
        *client.last_seen.lock() = Instant::now();
        Ok(client)
    }

    fn register(&self) -> Result<Value, Failure> {
        let mut clients = self.clients.lock();
        clients.retain(|_, client| client.last_seen.lock().elapsed() < CLIENT_LIFETIME);
        if clients.len() >= MOST_CLIENTS {
            return Err(Failure::bad_request(format!(
                "{MOST_CLIENTS} clients are registered; unregister one, or let it expire"
            )));
        }
        // The id is all that it takes to fetch a client's notifications.
        let mut random = [0; 16];
        getrandom::fill(&mut random).map_err(|error| Failure::bad_request(error.to_string()))?;
        let id = format!("{:032x}", u128::from_be_bytes(random));
        let client = Client {
            last_seen: Mutex::new(Instant::now()),
            listeners: Mutex::default(),
            news: Arc::default(),
        };
        clients.insert(id.clone(), Arc::new(client));
        let sse = json!({ "backChannel.contentType": "text/event-stream", "backChannel.encoding": "UTF-8" });
        Ok(
            json!({ "id": id, "backend": { "pull": { "store": Self::NAME, "maxEntries": MOST_ENTRIES }, "sse": sse } }),
        )
    }
}

fn no_such_client() -> Failure {
    Failure::bad_request("there is no such client; register again")
}

impl Client {
    fn add(&self, wish: &Wish, server: &BeanServer) -> Result<String, Failure> {
        let mut listeners = self.listeners.lock();
        if listeners.1.len() >= MOST_LISTENERS || json!(wish).to_string().len() > LARGEST_LISTENER {
            return Err(Failure::bad_request(format!(
                "a client has up to {MOST_LISTENERS} listeners, of {LARGEST_LISTENER} bytes each"
            )));
        }
        let is_delegate = wish.mbean.canonical() == DELEGATE;
        if !is_delegate && !wish.mbean.is_pattern() {
            server.bean(&wish.mbean)?;
        }
        let queue = Arc::new(Mutex::new(Queue::default()));
        let (own_queue, news, kinds, config) = (
            queue.clone(),
            self.news.clone(),
            wish.filter.clone().unwrap_or_default(),
            server.config().clone(),
        );
        let hear = move |notification: &Notification| {
            let kind = notification.kind();
            let is_registration =
                [Notification::REGISTERED, Notification::UNREGISTERED].contains(&kind);
            if is_registration == is_delegate
                && (kinds.is_empty() || kinds.iter().any(|start| kind.starts_with(start)))
            {
                let mut entry = to_json(notification, is_registration);
                mask_texts(&mut entry, &config);
                own_queue.lock().push(entry);
                news.notify_one();
            }
        };
        let _subscription = server.subscribe(
            if is_delegate {
                "*:*"
            } else {
                wish.mbean.canonical()
            },
            hear,
        )?;
        listeners.0 += 1;
        let handle = listeners.0.to_string();
        listeners.1.insert(
            handle.clone(),
            Listener {
                wish: wish.clone(),
                queue,
                _subscription,
            },
        );
        Ok(handle)
    }

    /// What the listeners in the mode `sse` have gathered.
    pub(super) fn take_events(&self) -> Vec<Value> {
        let listeners = self.listeners.lock();
        let due = listeners
            .1
            .iter()
            .filter(|(_, it)| it.wish.mode == Mode::Sse && !it.queue.lock().entries.is_empty());
        due.map(|(handle, listener)| listener.take(handle))
            .collect()
    }
}

impl Queue {
    fn push(&mut self, entry: Value) {
        if self.entries.len() == MOST_ENTRIES {
            self.entries.pop_front();
            self.dropped += 1;
        }
        self.entries.push_back(entry);
    }
}

impl Listener {
    fn take(&self, handle: &str) -> Value {
        let Queue { entries, dropped } = std::mem::take(&mut *self.queue.lock());
        json!({ "handle": handle, "handback": self.wish.handback, "dropped": dropped, "notifications": entries })
    }
}

fn to_json(notification: &Notification, is_registration: bool) -> Value {
    let bean = json!({ "objectName": notification.bean().map(ObjectName::canonical) });
    let millis = notification
        .time()
        .duration_since(SystemTime::UNIX_EPOCH)
        .unwrap_or_default()
        .as_millis() as u64;
    let mut json = json!({
        "type": notification.kind(),
        "message": notification.message(),
        "sequenceNumber": notification.sequence(),
        "timeStamp": millis,
        "source": bean,
        "userData": null,
    });
    match &notification.data {
        _ if is_registration => {
            (json["mBeanName"], json["source"]) = (bean, json!({ "objectName": DELEGATE }))
        }
        Value::Object(change) if notification.kind() == Notification::ATTRIBUTE_CHANGED => {
            change
                .iter()
                .for_each(|(name, value)| json[name] = value.clone());
        }
        data => json["userData"] = data.clone(),
    }
    json
}

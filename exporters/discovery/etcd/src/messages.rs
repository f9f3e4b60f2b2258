//! What the gateway says. It gives 64-bit numbers as text, and leaves out whatever is zero or empty.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::{Deserialize, Deserializer, de};
use serde_json::{Value, json};

pub(crate) fn encoded(bytes: impl AsRef<[u8]>) -> String {
    STANDARD.encode(bytes)
}

/// The range of all keys that start with `prefix`, which ends with a slash.
pub(crate) fn range_of(prefix: &str) -> Value {
    // The digit zero comes right after the slash.
    let end = format!("{}0", &prefix[..prefix.len() - 1]);
    json!({ "key": encoded(prefix), "range_end": encoded(end) })
}

fn number<'de, D: Deserializer<'de>>(deserializer: D) -> Result<i64, D::Error> {
    String::deserialize(deserializer)?
        .parse()
        .map_err(de::Error::custom)
}

fn bytes<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<u8>, D::Error> {
    STANDARD
        .decode(String::deserialize(deserializer)?)
        .map_err(de::Error::custom)
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Range {
    pub(crate) header: Header,
    pub(crate) kvs: Vec<Entry>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Header {
    #[serde(deserialize_with = "number")]
    pub(crate) revision: i64,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Entry {
    #[serde(deserialize_with = "bytes")]
    pub(crate) key: Vec<u8>,
    #[serde(deserialize_with = "bytes")]
    pub(crate) value: Vec<u8>,
}

/// One message of a stream, which has no result if it is an error.
#[derive(Deserialize)]
pub(crate) struct Streamed<Message> {
    pub(crate) result: Option<Message>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Changes {
    pub(crate) canceled: bool,
    pub(crate) events: Vec<Event>,
}

#[derive(Deserialize)]
pub(crate) struct Event {
    /// `DELETE`, or none for a put.
    #[serde(rename = "type")]
    pub(crate) kind: Option<String>,
    pub(crate) kv: Entry,
}

/// A lease that has expired has no time to live.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Granted {
    #[serde(rename = "ID", deserialize_with = "number")]
    pub(crate) id: i64,
    #[serde(rename = "TTL", deserialize_with = "number")]
    pub(crate) seconds: i64,
}

#[derive(Deserialize)]
pub(crate) struct Login {
    pub(crate) token: String,
}

#[derive(Deserialize)]
pub(crate) struct Refusal {
    /// gRPC's.
    pub(crate) code: u8,
    #[serde(default)]
    pub(crate) message: String,
}

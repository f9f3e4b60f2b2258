//! The JSON messages of etcd's gateway.
//!
//! The gateway writes 64-bit numbers as strings and bytes as base64. It leaves out every field that
//! is zero or empty.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::{Deserialize, Deserializer, de};
use serde_json::{Value, json};

pub(crate) fn to_base64(bytes: impl AsRef<[u8]>) -> String {
    STANDARD.encode(bytes)
}

/// Returns the range of all keys that start with `prefix`, which has to end with a slash.
pub(crate) fn range_of(prefix: &str) -> Value {
    // The end of a range is exclusive, and `0` is the character after `/` in ASCII.
    let end = format!("{}0", &prefix[..prefix.len() - 1]);
    json!({ "key": to_base64(prefix), "range_end": to_base64(end) })
}

fn from_decimal_string<'de, D: Deserializer<'de>>(deserializer: D) -> Result<i64, D::Error> {
    String::deserialize(deserializer)?
        .parse()
        .map_err(de::Error::custom)
}

fn from_base64<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<u8>, D::Error> {
    STANDARD
        .decode(String::deserialize(deserializer)?)
        .map_err(de::Error::custom)
}

/// The response to `kv/range`.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Range {
    pub(crate) header: Header,
    pub(crate) kvs: Vec<Entry>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Header {
    #[serde(deserialize_with = "from_decimal_string")]
    pub(crate) revision: i64,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Entry {
    #[serde(deserialize_with = "from_base64")]
    pub(crate) key: Vec<u8>,
    #[serde(deserialize_with = "from_base64")]
    pub(crate) value: Vec<u8>,
}

/// One message of a stream. `result` is `None` if the message is an error.
#[derive(Deserialize)]
pub(crate) struct Streamed<Message> {
    pub(crate) result: Option<Message>,
}

/// One message of a watch.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Changes {
    pub(crate) canceled: bool,
    pub(crate) events: Vec<Event>,
}

#[derive(Deserialize)]
pub(crate) struct Event {
    /// `DELETE`, or `None` for a put.
    #[serde(rename = "type")]
    pub(crate) kind: Option<String>,
    pub(crate) kv: Entry,
}

/// A lease that was granted or renewed.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Granted {
    #[serde(rename = "ID", deserialize_with = "from_decimal_string")]
    pub(crate) id: i64,
    /// The time to live, which is zero if the lease has expired.
    #[serde(rename = "TTL", deserialize_with = "from_decimal_string")]
    pub(crate) seconds: i64,
}

#[derive(Deserialize)]
pub(crate) struct Login {
    pub(crate) token: String,
}

/// The gRPC status codes that have an `ErrorKind` of their own.
pub(crate) mod grpc_code {
    pub(crate) const INVALID_ARGUMENT: u8 = 3;
    pub(crate) const NOT_FOUND: u8 = 5;
    pub(crate) const PERMISSION_DENIED: u8 = 7;
    pub(crate) const UNAUTHENTICATED: u8 = 16;
}

#[derive(Deserialize)]
pub(crate) struct ErrorResponse {
    /// The gRPC status code.
    pub(crate) code: u8,
    #[serde(default)]
    pub(crate) message: String,
}

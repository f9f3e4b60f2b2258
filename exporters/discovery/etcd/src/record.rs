//! The format of the keys and values in etcd.
//!
//! Every later release has to be able to read this format, which `docs/deployment.md` describes.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde::{Deserialize, Serialize};
use wirebean_remote::Record;

/// The version of the format. Increase it only for a change that this release would misread. Adding
/// a field is not such a change.
const VERSION: u64 = 1;
const MAX_RECORD_SIZE: usize = 4096;
/// The characters that are percent-encoded in a segment of a key.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_');

/// A record as JSON. `Text` is `&str` for writing and `String` for reading.
#[derive(Serialize, Deserialize)]
struct StoredRecord<Text> {
    version: u64,
    service: Text,
    url: Text,
    instance: Option<Text>,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<Text>,
}

/// A namespace in etcd. Services can only find others in the same group.
pub(crate) struct Group {
    /// The start of every key in the group: `/wirebean/<group>/`.
    pub(crate) prefix: String,
}

impl Group {
    /// Returns the group that the path of a registry's URL names, or `None` if the path has no name
    /// or has a query.
    pub(crate) fn from_url_path(path: &str) -> Option<Self> {
        let name = percent_decode_str(path.trim_matches('/')).decode_utf8_lossy();
        if name.is_empty() || path.contains('?') {
            return None;
        }
        let prefix = format!("/wirebean/{}/", utf8_percent_encode(&name, ESCAPED));
        Some(Self { prefix })
    }

    pub(crate) fn prefix_of(&self, service: &str) -> String {
        format!("{}{}/", self.prefix, utf8_percent_encode(service, ESCAPED))
    }

    pub(crate) fn key_of(&self, record: &Record) -> String {
        format!(
            "{}{}/{}",
            self.prefix_of(record.service()),
            record.protocol(),
            record.instance().unwrap_or_default()
        )
    }
}

pub(crate) fn encode(record: &Record) -> String {
    let stored = StoredRecord {
        version: VERSION,
        service: record.service(),
        url: record.url(),
        instance: record.instance(),
        name: record.name(),
    };
    serde_json::to_string(&stored).unwrap_or_default()
}

/// Parses a value from etcd.
///
/// The error says why the value has to be skipped. It quotes no part of the value, which another
/// program may have written and which could be a secret.
pub(crate) fn decode(value: &[u8]) -> Result<Record, String> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u64,
    }

    if value.len() > MAX_RECORD_SIZE {
        return Err(format!("it is larger than {MAX_RECORD_SIZE} bytes"));
    }
    let Versioned { version } =
        serde_json::from_slice(value).map_err(|_| "it is not JSON with a `version`")?;
    if version != VERSION {
        return Err(format!(
            "it has the version {version}, and this release of wirebean reads {VERSION}"
        ));
    }

    let stored: StoredRecord<String> = serde_json::from_slice(value)
        .map_err(|_| "its `service` and its `url` have to be strings")?;
    let mut record = Record::new(stored.service, stored.url);
    if let Some(instance) = stored.instance {
        record = record.with_instance(instance);
    }
    if let Some(name) = stored.name {
        record = record.with_name(name);
    }
    Ok(record)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn group(path: &str) -> Group {
        Group::from_url_path(path).unwrap()
    }

    #[test]
    fn a_slash_in_a_name_does_not_put_one_group_inside_another() {
        assert!(!group("/a/b").prefix.starts_with(&group("/a").prefix));
    }

    proptest! {
        #[test]
        fn a_record_survives_a_round_trip(service in ".{1,6}", name in ".{1,6}", url in ".{0,20}") {
            let record = Record::new(service, url).with_instance("1").with_name(name);
            prop_assert_eq!(decode(encode(&record).as_bytes()), Ok(record));
        }

        // The small alphabet makes it common for one name to be a prefix of the other.
        #[test]
        fn a_key_is_only_under_the_prefix_of_its_own_service(
            service in "[a/]{1,3}",
            other in "[a/]{1,3}",
        ) {
            let group = group("/shop");
            let key = group.key_of(&Record::new(&service, "wire://lab:1").with_instance("1"));
            prop_assert!(key.starts_with(&group.prefix_of(&service)));
            prop_assert_eq!(key.starts_with(&group.prefix_of(&other)), service == other);
        }
    }
}

//! The keys and the values in etcd. Every later release has to read them; see `docs/deployment.md`.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde::{Deserialize, Serialize};
use wirebean_remote::Record;

/// It rises only for a change that this release would misread. A new field is none.
const VERSION: u64 = 1;
const LARGEST_RECORD: usize = 4096;
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_');

#[derive(Serialize, Deserialize)]
struct Stored<Text> {
    version: u64,
    service: Text,
    url: Text,
    instance: Option<Text>,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<Text>,
}

/// The services that can find each other.
pub(crate) struct Group {
    pub(crate) prefix: String,
}

impl Group {
    pub(crate) fn in_path(path: &str) -> Option<Self> {
        let name = percent_decode_str(path.trim_matches('/')).decode_utf8_lossy();
        let prefix = format!("/wirebean/{}/", utf8_percent_encode(&name, ESCAPED));
        (!name.is_empty() && !path.contains('?')).then_some(Self { prefix })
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

pub(crate) fn write(record: &Record) -> String {
    let stored = Stored {
        version: VERSION,
        service: record.service(),
        url: record.url(),
        instance: record.instance(),
        name: record.name(),
    };
    serde_json::to_string(&stored).unwrap_or_default()
}

/// The error says why it is skipped. It shows none of the value, which could be anybody's secret.
pub(crate) fn read(value: &[u8]) -> Result<Record, String> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u64,
    }
    if value.len() > LARGEST_RECORD {
        return Err(format!("it is larger than {LARGEST_RECORD} bytes"));
    }
    let Versioned { version } =
        serde_json::from_slice(value).map_err(|_| "it is not JSON with a `version`")?;
    if version != VERSION {
        return Err(format!(
            "it has the version {version}, and this release of wirebean reads {VERSION}"
        ));
    }
    let stored: Stored<String> = serde_json::from_slice(value)
        .map_err(|_| "its `service` and its `url` have to be texts")?;
    let record = stored.instance.into_iter().fold(
        Record::new(stored.service, stored.url),
        Record::with_instance,
    );
    Ok(stored.name.into_iter().fold(record, Record::with_name))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn a_record_reads_back_and_stays_under_its_own_prefix(service in ".{1,6}", other in ".{1,6}", url in ".{0,20}") {
            let record = Record::new(&service, url).with_instance("1").with_name(&other);
            prop_assert_eq!(read(write(&record).as_bytes()), Ok(record.clone()));
            let group = Group::in_path("/a/b").unwrap();
            prop_assert_eq!(group.key_of(&record).starts_with(&group.prefix_of(&other)), service == other);
            prop_assert!(!group.prefix.starts_with(&Group::in_path("/a").unwrap().prefix));
        }
    }
}

//! A request in DWR's `plaincall` format, which our own engine sends too.

mod resolve;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::collections::HashMap;

use percent_encoding::percent_decode_str;
use wirebean_remote::{Limits, RemoteError};

use crate::malformed::malformed;
use crate::value::VALUE_WEIGHT;

/// Of a name or an id, all of which may be kept or sent back.
const LONGEST_NAME: usize = 1024;

pub(crate) struct Batch<'a> {
    values: HashMap<&'a str, Cow<'a, str>>,
}

pub(crate) struct Call<'a> {
    pub(crate) id: &'a str,
    pub(crate) service: &'a str,
    pub(crate) method: &'a str,
    /// As they are written.
    pub(crate) arguments: Vec<&'a str>,
}

/// As Java's `URLDecoder` does, to which `+` is a space.
fn decode(text: &str) -> String {
    percent_decode_str(&text.replace('+', " "))
        .decode_utf8_lossy()
        .into_owned()
}

impl<'a> Batch<'a> {
    pub(crate) fn parse(body: &'a str, limits: &Limits) -> Result<Self, RemoteError> {
        let body = body.trim();
        let is_form = !body.contains('\n');
        let mut values = HashMap::new();
        for line in body.split(if is_form { '&' } else { '\n' }) {
            if values.len() > limits.message_size() / VALUE_WEIGHT {
                return Err(limits.too_large("the request, written out,"));
            }
            let (key, value) = line.split_once('=').unwrap_or((line, ""));
            let (key, value) = (key.trim(), value.trim_end_matches('\r'));
            // A real form encodes a value once more, and so the colon after its type too.
            let is_encoded_twice =
                is_form && (key.contains("-param") || key.contains("-e")) && !value.contains(':');
            values.insert(
                key,
                if is_encoded_twice {
                    decode(value).into()
                } else {
                    value.into()
                },
            );
        }
        Ok(Self { values })
    }

    /// One that is too long counts as absent.
    pub(crate) fn name(&self, key: &str) -> Option<&str> {
        self.values
            .get(key)
            .map(|value| value.trim())
            .filter(|value| value.len() <= LONGEST_NAME)
    }

    /// The path of the page that sent it.
    pub(crate) fn page(&self) -> String {
        let page = self.name("page").unwrap_or_default();
        if page.starts_with('/') {
            page.to_owned()
        } else {
            decode(page)
        }
    }

    /// What a page sets with the option `attributes`.
    pub(crate) fn attributes(&self) -> impl Iterator<Item = (String, String)> {
        let named = self
            .values
            .iter()
            .filter_map(|(key, value)| Some((key.strip_prefix("a-")?, value)));
        named.map(|(name, value)| (decode(name), decode(value)))
    }

    pub(crate) fn calls(&self, limits: &Limits) -> Result<Vec<Call<'_>>, RemoteError> {
        let count = self
            .name("callCount")
            .and_then(|count| count.parse::<usize>().ok());
        match count.ok_or_else(|| malformed("it needs a number as its `callCount`"))? {
            count if count > limits.batch_size() => Err(limits.batch_too_large()),
            count => (0..count).map(|position| self.call(position)).collect(),
        }
    }

    fn call(&self, position: usize) -> Result<Call<'_>, RemoteError> {
        let part = |part| {
            let key = format!("c{position}-{part}");
            self.name(&key)
                .ok_or_else(|| malformed(format_args!("it has no `{key}`")))
        };
        let arguments = (0..).map_while(|number| {
            self.values
                .get(format!("c{position}-param{number}").as_str())
        });
        Ok(Call {
            service: part("scriptName")?,
            method: part("methodName")?,
            id: part("id").unwrap_or("0"),
            arguments: arguments.map(AsRef::as_ref).collect(),
        })
    }
}

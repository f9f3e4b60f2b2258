//! Warns of text that converts, but probably not to what its author meant.

use std::net::Ipv6Addr;

use super::cursor::Cursor;
use super::text::{split_list, toml_items};
use crate::config::doubts::DOUBTFUL_VALUE;
use crate::wording::excerpt;
use crate::{Fault, Warning};

impl Cursor<'_> {
    /// Warns if `text`, which was read as a duration, has the unit `M`.
    pub(super) fn doubt_duration(&self, text: &str) {
        let mut units = text.split(|character: char| !character.is_alphabetic());
        if units.any(|unit| unit == "M") {
            self.doubt(
                "where `M` means months",
                "for minutes write `m` or `min`, as in \"5m\"; for months write `months`",
            );
        }
    }

    /// Warns if `text`, which was split into a list, leaves brackets or quotes in the items.
    pub(super) fn doubt_list(&self, text: &str) {
        let text = text.trim();
        if toml_items(text).is_some() {
            return;
        }
        let help = "write \"a, b\", or an array whose items are quoted: [\"a\", \"b\"]";
        if looks_like_an_array(text) {
            self.doubt("whose brackets become part of its items", help);
        } else if split_list(text).iter().any(|item| is_quoted(item)) {
            self.doubt("whose quotes become part of its items", help);
        }
    }

    fn doubt(&self, problem: &str, help: &str) {
        self.context.note(|record| {
            let headline = format!("{} is {}, {problem}", self.subject(), self.display());
            let fault = Fault::new(headline).help(help);
            let subject = excerpt(&self.name_in_messages());
            record
                .warnings
                .push(Warning::new(DOUBTFUL_VALUE, subject, fault));
        });
    }
}

/// Returns whether one pair of brackets encloses all of `text`, and not an IPv6 address.
fn looks_like_an_array(text: &str) -> bool {
    let Some(inner) = text
        .strip_prefix('[')
        .and_then(|rest| rest.strip_suffix(']'))
    else {
        return false;
    };
    let closes_early = inner
        .split('[')
        .next()
        .is_some_and(|start| start.contains(']'));
    !closes_early && inner.parse::<Ipv6Addr>().is_err()
}

fn is_quoted(item: &str) -> bool {
    let mut quotes = ['"', '\''].into_iter();
    item.len() > 1 && quotes.any(|quote| item.starts_with(quote) && item.ends_with(quote))
}

//! Settles which value a field gets when it is set under two of its names.
//!
//! serde reports only that the field is set twice, and does not say which names are its aliases.
//! They are the two keys without either of which the error goes away.

use super::error::DeError;
use super::pass::{Change, OfferedMember};
use super::reader::Reader;
use crate::config::key::KeyPath;
use crate::config::tree::Value;
use crate::config::value::subject;
use crate::wording::excerpt;
use crate::{ConfigError, Fault};

impl Reader<'_> {
    /// Records which of the two keys for `field`, at or under `table`, gives way to the other.
    ///
    /// Fails if both are in one layer. Also fails for tables, because all keys of the one that
    /// gives way would be lost.
    pub(super) fn settle_aliases(
        &self,
        field: &'static str,
        table: &KeyPath,
    ) -> Result<(), ConfigError> {
        let offered = std::mem::take(&mut self.context.pass.borrow_mut().members);
        let mut aliases = self.find_aliases(field, table, &offered);
        aliases.sort_by_key(|member| member.precedence);

        if let [earlier, later] = aliases[..]
            && self.let_one_give_way(earlier, later)
        {
            return Ok(());
        }

        let place = match table.segments() {
            [] => "the configuration".to_owned(),
            _ => format!("`{}`", excerpt(&table.to_string())),
        };
        let notes = aliases.iter().map(|member| match &member.origin {
            Some(origin) => format!("as {}", subject(&member.key, Some(origin))),
            None => format!("as {} (environment variables)", subject(&member.key, None)),
        });
        let fault = Fault::new(format!("{place} sets `{field}` under more than one name"))
            .notes(notes)
            .help("use one of its names everywhere");
        Err(ConfigError::invalid(fault))
    }

    /// Returns `false` if neither member may give way.
    fn let_one_give_way(&self, earlier: &OfferedMember, later: &OfferedMember) -> bool {
        let mut hints = self.context.hints.borrow_mut();
        // A member without an origin has no value of its own. It may only seem to be set, as
        // `APP_DB_HOST_FILE` seems to set `db.host`, and so must not displace one that has.
        for (member, other) in [(earlier, later), (later, earlier)] {
            if member.origin.is_none() && !self.is_table(other) {
                return hints.mark_absent(&member.key);
            }
        }

        let gives_way = earlier.precedence < later.precedence && !self.is_table(earlier);
        if gives_way {
            hints.mark_overridden(&earlier.key);
        }
        gives_way
    }

    fn is_table(&self, member: &OfferedMember) -> bool {
        match member.node {
            Some(id) => matches!(self.context.config.collection_at(id), Some(Value::Table(_))),
            None => member.origin.is_none(),
        }
    }

    fn find_aliases<'a>(
        &self,
        field: &str,
        table: &KeyPath,
        offered: &'a [OfferedMember],
    ) -> Vec<&'a OfferedMember> {
        let is_in_table = |member: &&OfferedMember| {
            let depth = member
                .key
                .segments()
                .len()
                .saturating_sub(table.segments().len());
            member.key.starts_with(table) && (depth == 1 || (depth > 1 && member.is_buffered))
        };

        // Each member without which the error changes, and whether it leaves a field missing.
        let mut involved = Vec::new();
        for member in offered.iter().filter(is_in_table) {
            if !self.is_cheap() {
                break;
            }
            let (outcome, pass) = self.trial(&member.key, Change::Omit);
            // With a third alias the error stays, but it comes at a later key.
            let is_at_same_key = member.is_buffered || last_key(&pass.members) == last_key(offered);
            let is_same_error = matches!(
                &outcome,
                Err(DeError::Duplicate { field: its_field, table: Some(its_table) })
                    if *its_field == field && its_table == table
            );
            if !(is_same_error && is_at_same_key) {
                involved.push((member, matches!(outcome, Err(DeError::MissingField(_)))));
            }
        }

        // An enum's tag, and a table around the aliases, change the error too.
        let keys = Vec::from_iter(involved.iter().map(|(member, _)| &member.key));
        let encloses_another = |key: &KeyPath| {
            keys.iter()
                .any(|other| *other != key && other.starts_with(key))
        };
        involved.retain(|(member, _)| !encloses_another(&member.key));
        let unbuffered = involved.iter().filter(|(member, _)| !member.is_buffered);
        if unbuffered.count() == 2 {
            involved.retain(|(member, _)| !member.is_buffered);
        } else if involved.len() > 2 {
            involved.retain(|(_, leaves_field_missing)| !leaves_field_missing);
        }
        involved.into_iter().map(|(member, _)| member).collect()
    }
}

fn last_key(members: &[OfferedMember]) -> Option<&KeyPath> {
    members.last().map(|member| &member.key)
}

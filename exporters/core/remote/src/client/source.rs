//! One URL of a proxy's `url`, and the servers that it stands for.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::EndpointState;
use super::destination::Destination;
use super::plan::ProxyPlan;
use crate::{Record, Registry, RemoteError};

#[derive(Clone)]
pub(crate) struct Source {
    pub(crate) registry: Arc<dyn Registry>,
    /// Its URL, without credentials.
    pub(crate) label: String,
    /// It stands for one server, for good.
    pub(crate) is_fixed: bool,
}

/// What a source has said.
#[derive(Default)]
pub(super) struct Listing {
    pub(super) has_answered: bool,
    error: Option<RemoteError>,
    /// So that each record is read, and warned of, once.
    known: HashMap<Record, Option<Arc<Destination>>>,
    pub(super) destinations: Vec<Arc<Destination>>,
}

impl Listing {
    pub(super) fn hear(
        &mut self,
        news: Result<Vec<Record>, RemoteError>,
        source: &Source,
        plan: &ProxyPlan,
    ) {
        self.has_answered = true;
        let mut records = match news {
            Ok(records) => records,
            Err(error) => return self.error = Some(error),
        };
        // All proxies agree on this order, which `first` goes by.
        records.sort_by_cached_key(|record| {
            let protocol = plan.reader.protocols.named(record.protocol());
            let preference = protocol.map_or(0, |protocol| protocol.preference());
            (
                Reverse(preference),
                record.url().to_owned(),
                record.address(),
            )
        });
        let (mut earlier, mut instances) = (std::mem::take(self).known, HashSet::new());
        for record in records {
            let destination = earlier
                .remove(&record)
                .unwrap_or_else(|| read(&record, source, plan));
            if let Some(destination) = &destination
                && record
                    .instance()
                    .is_none_or(|instance| instances.insert(instance.to_owned()))
            {
                self.destinations.push(destination.clone());
            }
            self.known.insert(record, destination);
        }
        self.has_answered = true;
    }

    /// Why it is of no use at the moment, if so.
    pub(super) fn trouble(&self, source: &Source, service: &str) -> Option<String> {
        let label = &source.label;
        Some(match (&self.error, self.known.len()) {
            (Some(error), _) => format!(
                "{label} cannot be asked for `{service}`: {}",
                error.message()
            ),
            _ if !self.destinations.is_empty() => return None,
            _ if !self.has_answered => format!("{label} has not yet said where `{service}` is"),
            (None, 0) => format!("{label} lists no server of `{service}`"),
            (None, count) => format!(
                "{label} lists {count} URLs of `{service}`, and this proxy can call none of them"
            ),
        })
    }

    pub(super) fn state(&self, source: &Source, service: &str) -> EndpointState {
        let error = self.trouble(source, service);
        let state = match (&self.error, &error) {
            (Some(_), _) => "down",
            (None, Some(_)) => "empty",
            (None, None) => "following",
        };
        EndpointState {
            url: source.label.clone(),
            state: state.to_owned(),
            in_flight: 0,
            error,
        }
    }
}

fn read(record: &Record, source: &Source, plan: &ProxyPlan) -> Option<Arc<Destination>> {
    let reader = &plan.reader;
    let is_wanted = plan
        .settings
        .protocol
        .as_deref()
        .is_none_or(|wanted| wanted == record.protocol());
    // A server may well offer protocols that this binary lacks.
    let is_for_us = || {
        reader
            .protocols
            .named(record.protocol())
            .is_some_and(|protocol| protocol.check(plan.service).is_ok())
    };
    let read = reader.read(record, plan.service, &format!("{}.url", plan.table));
    if let Err(fault) = &read
        && is_for_us()
    {
        tracing::warn!(
            "{} lists {record:?}, which is skipped: {fault}",
            source.label
        );
    }
    read.ok()
        .filter(|_| is_wanted || source.is_fixed)
        .map(Arc::new)
}

//! Internal to [wirebean](https://docs.rs/wirebean): service discovery through DNS.
//!
//! Depend on `wirebean` instead.
//!
//! The prefix `dns+` can be put before the URL of any protocol, as in `dns+wire://name:port`. Each
//! IP address of the name is then treated as a separate server, which suits a headless Kubernetes
//! service.

use std::collections::BTreeSet;
use std::io;
use std::net::IpAddr;
use std::time::Duration;

use async_trait::async_trait;
use wirebean_container::BoxError;
use wirebean_remote::{
    Discovery, ErrorKind, Found, Location, Record, Registry, RemoteError, Scheme,
};

/// The time between lookups. It is fixed because the system's resolver does not report a TTL.
const REFRESH_INTERVAL: Duration = Duration::from_secs(2);
const LOOKUP_TIMEOUT: Duration = Duration::from_secs(10);

struct Dns;

wirebean_remote::discovery!(Dns);

impl Discovery for Dns {
    fn schemes(&self) -> Vec<Scheme> {
        Vec::new()
    }

    fn prefix(&self) -> Option<&'static str> {
        Some("dns")
    }

    fn registry(&self, location: Location) -> Result<Box<dyn Registry>, BoxError> {
        let ([member], Some(url), None) = (
            location.members(),
            location.url_after_prefix(),
            location.credentials(),
        ) else {
            return Err("write it with one name, as in dns+wire://name:port; for several names use a list of URLs, and for credentials use `username` and `password`".into());
        };
        Ok(Box::new(DnsName {
            host: member.host().to_owned(),
            url,
        }))
    }
}

/// A registry whose servers are the addresses of one host name.
struct DnsName {
    host: String,
    /// The URL without `dns+`, which is used for every address.
    url: String,
}

#[async_trait]
impl Registry for DnsName {
    async fn follow(&self, service: &str, found: Found) {
        let record = Record::new(service, &self.url);
        poll_addresses(&record, &found, || resolve(&self.host)).await;
    }
}

async fn resolve(host: &str) -> io::Result<BTreeSet<IpAddr>> {
    let lookup = tokio::net::lookup_host((host, 0));
    let addresses = tokio::time::timeout(LOOKUP_TIMEOUT, lookup).await??;
    Ok(addresses.map(|address| address.ip()).collect())
}

/// Calls `look_up` repeatedly, and gives `found` a copy of `record` for each address.
///
/// Every failure is reported. Addresses are reported when they have changed, and after a failure.
async fn poll_addresses<Lookup>(record: &Record, found: &Found, mut look_up: impl FnMut() -> Lookup)
where
    Lookup: Future<Output = io::Result<BTreeSet<IpAddr>>>,
{
    let mut last_reported = None;
    loop {
        let outcome = look_up().await;
        match &outcome {
            Ok(addresses) if last_reported.as_ref() == Some(addresses) => {}
            Ok(addresses) => {
                let records = addresses
                    .iter()
                    .map(|address| record.clone().with_address(*address));
                found.replace(records.collect());
            }
            Err(error) => found.fail(RemoteError::new(ErrorKind::Unavailable, error.to_string())),
        }
        last_reported = outcome.ok();
        tokio::time::sleep(REFRESH_INTERVAL).await;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn each_change_of_the_addresses_is_reported_once() {
        // Each report is the number of records, or `None` for a failure.
        let (sender, reports) = std::sync::mpsc::channel();
        let found = Found::new(move |update| {
            let record_count = update.ok().map(|records| records.len());
            sender.send(record_count).unwrap();
        });

        // The number of addresses that each lookup finds. All later lookups find three.
        let mut address_counts = [Some(1), Some(1), Some(3), None].into_iter();
        let look_up = || {
            let outcome = match address_counts.next().unwrap_or(Some(3)) {
                Some(count) => Ok((0..count)
                    .map(|last| IpAddr::from([127, 0, 0, last]))
                    .collect()),
                None => Err(io::ErrorKind::NotFound.into()),
            };
            std::future::ready(outcome)
        };

        let record = Record::new("Lab", "wire://lab:1");
        let polling = poll_addresses(&record, &found, look_up);
        let _ = tokio::time::timeout(REFRESH_INTERVAL * 9, polling).await;
        assert_eq!(
            Vec::from_iter(reports.try_iter()),
            [Some(1), Some(3), None, Some(3)]
        );
    }
}

//! Internal to [wirebean](https://docs.rs/wirebean): service discovery by the addresses of a name.
//!
//! Depend on `wirebean` instead.
//!
//! `dns+` can stand before the URL of any protocol, as in `dns+wire://name:port`. Each address of
//! the name is then a server, as with a headless Kubernetes service.

use std::collections::BTreeSet;
use std::io;
use std::net::IpAddr;
use std::time::Duration;

use async_trait::async_trait;
use wirebean_container::BoxError;
use wirebean_remote::{
    Discovery, ErrorKind, Found, Location, Record, Registry, RemoteError, Scheme,
};

/// The system's resolver does not tell how long an answer holds.
const REFRESH_PAUSE: Duration = Duration::from_secs(2);
const LOOKUP_TIME: Duration = Duration::from_secs(10);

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
        match (location.members(), location.url_after_prefix(), location.credentials()) {
            ([name], Some(url), None) => Ok(Box::new(Name { host: name.host().to_owned(), url })),
            _ => Err("write it with one name, as in dns+wire://name:port; several names are a list of URLs, and credentials are `username` and `password`".into()),
        }
    }
}

struct Name {
    host: String,
    /// The URL without `dns+`, which is used for every address.
    url: String,
}

#[async_trait]
impl Registry for Name {
    async fn follow(&self, service: &str, found: Found) {
        let record = Record::new(service, &self.url);
        follow(&record, &found, || addresses_of(&self.host)).await;
    }
}

async fn addresses_of(name: &str) -> io::Result<BTreeSet<IpAddr>> {
    let addresses = tokio::time::timeout(LOOKUP_TIME, tokio::net::lookup_host((name, 0))).await??;
    Ok(addresses.map(|address| address.ip()).collect())
}

async fn follow<Lookup>(record: &Record, found: &Found, mut look_up: impl FnMut() -> Lookup)
where
    Lookup: Future<Output = io::Result<BTreeSet<IpAddr>>>,
{
    let mut known = None;
    loop {
        let outcome = look_up().await;
        match &outcome {
            Ok(addresses) if known.as_ref() == Some(addresses) => {}
            Ok(addresses) => found.replace(
                addresses
                    .iter()
                    .map(|address| record.clone().with_address(*address))
                    .collect(),
            ),
            Err(error) => found.fail(RemoteError::new(ErrorKind::Unavailable, error.to_string())),
        }
        known = outcome.ok();
        tokio::time::sleep(REFRESH_PAUSE).await;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn each_change_of_the_addresses_is_told_once() {
        let (sender, heard) = std::sync::mpsc::channel();
        let found =
            Found::new(move |news| sender.send(news.ok().map(|records| records.len())).unwrap());
        let mut counts = [Some(1), Some(1), Some(3), None].into_iter();
        let look_up = || {
            let addresses = |count| {
                (0..count)
                    .map(|last| IpAddr::from([127, 0, 0, last]))
                    .collect()
            };
            std::future::ready(
                counts
                    .next()
                    .unwrap_or(Some(3))
                    .map(addresses)
                    .ok_or(io::ErrorKind::NotFound.into()),
            )
        };
        let record = Record::new("Lab", "wire://lab:1");
        let _ = tokio::time::timeout(REFRESH_PAUSE * 9, follow(&record, &found, look_up)).await;
        assert_eq!(
            Vec::from_iter(heard.try_iter()),
            [Some(1), Some(3), None, Some(3)]
        );
    }
}

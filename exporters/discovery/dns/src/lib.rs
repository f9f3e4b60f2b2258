//! `dns+wire://name:port`: each address of a name is a server, as with a headless Kubernetes service.

use std::collections::BTreeSet;
use std::io;
use std::net::IpAddr;
use std::time::Duration;

use async_trait::async_trait;
use wirebean_container::BoxError;
use wirebean_remote::{
    Discovery, Endpoint, ErrorKind, Found, Location, Record, Registry, RemoteError, Scheme,
};

/// The system's resolver does not tell how long an answer holds.
const REFRESH_PAUSE: Duration = Duration::from_secs(2);
const LOOKUP_TIME: Duration = Duration::from_secs(10);

struct Dns;

wirebean_remote::discovery!(Dns);

impl Discovery for Dns {
    fn schemes(&self) -> Vec<Scheme> {
        vec![Scheme::plain("dns+wire"), Scheme::tls("dns+wire+tls")]
    }

    fn registry(&self, location: Location) -> Result<Box<dyn Registry>, BoxError> {
        match location.members() {
            [name] if name.path() == "/" && name.options().is_empty() && location.credentials().is_none() => Ok(Box::new(Name(name.clone()))),
            _ => Err("write it as dns+wire://name:port; several names are a list of URLs, and credentials are `username` and `password`".into()),
        }
    }
}

struct Name(Endpoint);

#[async_trait]
impl Registry for Name {
    async fn follow(&self, service: &str, found: Found) {
        let scheme = if self.0.is_tls() { "wire+tls" } else { "wire" };
        let record = Record::new(service, format!("{scheme}://{}", self.0.authority()));
        follow(&record, &found, || addresses_of(self.0.host())).await;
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

//! Internal to [wirebean](https://docs.rs/wirebean): service discovery in etcd.
//!
//! Depend on `wirebean` instead.
//!
//! This crate uses etcd's JSON gateway, because the gRPC clients need `protoc` to build.
//!
//! A server stores its records under a lease, so that they expire if the server dies. A client
//! keeps a local copy of the records, which a single watch keeps up to date.
//!
//! Read the modules in this order. Each uses only those before it.
//!
//! 1. `messages`, `record`: the gateway's JSON messages, and the keys and values stored in etcd.
//! 2. `gateway`: requests to the cluster, with failover between its members.
//! 3. `lease`, `mirror`: announcing this process's services, and following those of others.

mod gateway;
mod lease;
mod messages;
mod mirror;
mod record;

use std::time::Duration;

use async_trait::async_trait;
use wirebean_container::BoxError;
use wirebean_remote::{Discovery, Found, Location, Record, Registry, RemoteError, Scheme};

use self::gateway::Gateway;
use self::lease::Lease;
use self::mirror::Mirror;
use self::record::Group;

struct Etcd;

wirebean_remote::discovery!(Etcd);

impl Discovery for Etcd {
    fn schemes(&self) -> Vec<Scheme> {
        let schemes = [Scheme::plain("etcd"), Scheme::tls("etcd+tls")];
        schemes.map(|scheme| scheme.default_port(2379)).into()
    }

    fn registry(&self, location: Location) -> Result<Box<dyn Registry>, BoxError> {
        let first = &location.members()[0];
        let group = match Group::from_url_path(first.path()) {
            Some(group) if first.options().is_empty() => group,
            _ => {
                return Err(
                    "end it with the name of the group, as in etcd://127.0.0.1:2379/shop".into(),
                );
            }
        };
        Ok(Box::new(Cluster {
            group,
            lease: Lease::new(location.ttl()),
            mirror: Mirror::default(),
            gateway: Gateway::new(&location)?,
        }))
    }
}

/// The registry for one group of services in one etcd cluster.
struct Cluster {
    gateway: Gateway,
    group: Group,
    lease: Lease,
    mirror: Mirror,
}

#[async_trait]
impl Registry for Cluster {
    async fn follow(&self, service: &str, found: Found) {
        let prefix = self.group.prefix_of(service);
        tokio::join!(
            self.mirror.keep_in_sync(&self.gateway, &self.group),
            self.mirror.report_changes(&prefix, &found)
        );
    }

    async fn announce(&self, records: &[Record]) -> Result<Duration, RemoteError> {
        self.lease
            .keep_alive(&self.gateway, &self.group, records)
            .await
    }

    async fn withdraw(&self) -> Result<(), RemoteError> {
        self.lease.revoke(&self.gateway).await
    }
}

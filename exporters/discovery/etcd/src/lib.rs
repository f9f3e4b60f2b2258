//! Internal to [wirebean](https://docs.rs/wirebean): service discovery in etcd.
//!
//! Depend on `wirebean` instead. It speaks to etcd's JSON gateway, as the clients for gRPC need
//! `protoc` to build.
//!
//! A server keeps its records under a lease, and a client follows them with one watch.
//!
//! Read the modules in this order. Each uses only those before it.
//!
//! 1. `messages`, `record`: what etcd says, and what is stored in it.
//! 2. `gateway`: requests to the cluster.
//! 3. `lease`, `mirror`: announcing, and following.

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
        let group = Group::in_path(first.path()).filter(|_| first.options().is_empty());
        Ok(Box::new(Cluster {
            group: group
                .ok_or("end it with the name of the group, as in etcd://127.0.0.1:2379/shop")?,
            lease: Lease::new(location.ttl()),
            mirror: Mirror::default(),
            gateway: Gateway::new(&location)?,
        }))
    }
}

/// One group in one etcd.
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
            self.mirror.keep_up(&self.gateway, &self.group),
            self.mirror.tell(&prefix, &found)
        );
    }

    async fn announce(&self, records: &[Record]) -> Result<Duration, RemoteError> {
        self.lease.hold(&self.gateway, &self.group, records).await
    }

    async fn withdraw(&self) -> Result<(), RemoteError> {
        self.lease.revoke(&self.gateway).await
    }
}

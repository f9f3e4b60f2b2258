//! A registry that always lists the one URL that is written in the configuration.

use async_trait::async_trait;

use super::{Found, Record, Registry};

pub(crate) struct FixedRegistry(pub(crate) String);

#[async_trait]
impl Registry for FixedRegistry {
    async fn follow(&self, service: &str, found: Found) {
        found.replace(vec![Record::new(service, &self.0)]);
    }
}

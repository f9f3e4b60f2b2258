//! The simplest registry: a URL that is written in the configuration.

use async_trait::async_trait;

use super::{Found, Record, Registry};

pub(crate) struct Fixed(pub(crate) String);

#[async_trait]
impl Registry for Fixed {
    async fn follow(&self, service: &str, found: Found) {
        found.replace(vec![Record::new(service, &self.0)]);
    }
}

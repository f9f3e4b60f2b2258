//! A server and a client with jsonrpsee. The server uses synchronous handlers, its fastest kind.

use jsonrpsee::RpcModule;
use jsonrpsee::core::client::ClientT;
use jsonrpsee::core::params::ArrayParams;
use jsonrpsee::server::Server;
use jsonrpsee_http_client::HttpClient;

use super::load::Client;
use crate::Outcome;
use crate::workload::{Entry, hundred_entries};

pub async fn serve() -> Outcome {
    let mut module = RpcModule::new(hundred_entries());
    module.register_method("add", |parameters, _, _| {
        parameters
            .parse()
            .map(|(left, right): (i64, i64)| left + right)
    })?;
    module.register_method("entries", |_, entries, _| entries.clone())?;
    let server = Server::builder().build("127.0.0.1:0").await?;
    println!("http://{}", server.local_addr()?);
    server.start(module).stopped().await;
    Ok(())
}

pub fn connect(url: &str) -> Outcome<HttpClient> {
    Ok(HttpClient::builder().build(url)?)
}

impl Client for HttpClient {
    async fn add(&mut self, left: i64, right: i64) -> Outcome<i64> {
        Ok(self.request("add", (left, right)).await?)
    }

    async fn entries(&mut self) -> Outcome<i64> {
        let entries: Vec<Entry> = self.request("entries", ArrayParams::new()).await?;
        Ok(entries.iter().map(|entry| entry.id).sum())
    }

    async fn echo(&mut self, _: Vec<u8>) -> Outcome<Vec<u8>> {
        Err("`echo` is not measured over JSON-RPC, because JSON has no type for bytes".into())
    }
}

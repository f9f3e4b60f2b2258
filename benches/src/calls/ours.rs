//! wirebean, with its default configuration.

use std::sync::Arc;

use wirebean::Container;
use wirebean::remote::local_addr;

use super::load::Client;
use crate::Outcome;
use crate::workload::Work;

/// Each of the `settings` is `key=value`. With `copies=N`, it prints the URLs of that many servers.
pub async fn serve(protocol: &str, settings: &[&str]) -> Outcome {
    let listener = if matches!(protocol, "wire" | "rmi") {
        protocol
    } else {
        "http"
    };
    let settings = Vec::from_iter(
        settings
            .iter()
            .filter_map(|setting| setting.split_once('=')),
    );
    let copies = settings
        .iter()
        .find(|(key, _)| *key == "copies")
        .map_or(Ok(1), |(_, count)| count.parse())?;
    let mut running = Vec::new();
    for _ in 0..copies {
        let builder = Container::builder()
            .set("remote.protocols", protocol)
            .set(&format!("remote.listen.{listener}"), "127.0.0.1:0");
        let app = settings
            .iter()
            .fold(builder, |builder, (key, value)| builder.set(key, value))
            .start()
            .await?;
        let address = local_addr(&app, listener).ok_or("it does not listen")?;
        match protocol {
            "wire" => println!("wire://{address}"),
            "jsonrpc" => println!("jsonrpc+http://{address}/rpc"),
            "dwr" => println!("{address}"),
            _ => println!("{}", address.port()),
        }
        running.push(app);
    }
    std::future::pending().await
}

#[derive(Clone)]
pub struct Proxy {
    pub work: Arc<dyn Work>,
    _app: Container,
}

impl Proxy {
    pub async fn to(url: &str) -> Outcome<Self> {
        let app = Container::builder()
            .set("remote.clients.Work.url", url)
            .start()
            .await?;
        Ok(Self {
            work: app.get()?,
            _app: app,
        })
    }
}

impl Client for Proxy {
    async fn add(&mut self, left: i64, right: i64) -> Outcome<i64> {
        Ok(self.work.add(left, right).await?)
    }

    async fn entries(&mut self) -> Outcome<i64> {
        Ok(self
            .work
            .entries()
            .await?
            .iter()
            .map(|entry| entry.id)
            .sum())
    }

    async fn echo(&mut self, bytes: Vec<u8>) -> Outcome<Vec<u8>> {
        Ok(self.work.echo(bytes.into()).await?.into_vec())
    }

    async fn other(&mut self, method: &str) -> Outcome {
        const SLOW_MILLIS: u64 = 50;
        match method {
            "sleep" => Ok(self.work.sleep(SLOW_MILLIS).await?),
            "compute" => Ok(self.work.compute(SLOW_MILLIS).await?),
            "abandon" => match tokio::time::timeout(
                std::time::Duration::from_millis(1),
                self.work.sleep(60_000),
            )
            .await
            {
                Ok(early) => Err(format!("a long sleep gave {early:?}").into()),
                Err(_) => Ok(()),
            },
            _ => Err(format!("it has no `{method}`").into()),
        }
    }
}

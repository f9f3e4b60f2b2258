//! A server and a client with wirebean, in its default configuration.

use std::sync::Arc;
use std::time::Duration;

use wirebean::Container;
use wirebean::remote::local_addr;

use super::load::Client;
use crate::Outcome;
use crate::workload::Work;

/// Starts a server, prints where it listens, and serves until the process is killed.
///
/// Each of `settings` has the form `key=value`, and sets a key of the configuration. `copies=N`
/// starts N servers in this process, and prints one line for each.
pub async fn serve(protocol: &str, settings: &[&str]) -> Outcome {
    let listener = match protocol {
        "wire" | "rmi" => protocol,
        _ => "http",
    };
    let settings: Vec<(&str, &str)> = settings
        .iter()
        .filter_map(|setting| setting.split_once('='))
        .collect();
    let copies = match settings.iter().find(|(key, _)| *key == "copies") {
        Some((_, count)) => count.parse()?,
        None => 1,
    };

    let mut running = Vec::new();
    for _ in 0..copies {
        let mut builder = Container::builder()
            .set("remote.protocols", protocol)
            .set(&format!("remote.listen.{listener}"), "127.0.0.1:0");
        for (key, value) in &settings {
            builder = builder.set(key, value);
        }
        let app = builder.start().await?;

        let address = local_addr(&app, listener).ok_or("the server has opened no listener")?;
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
    /// Dropping the container would shut the proxy down.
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
        let entries = self.work.entries().await?;
        Ok(entries.iter().map(|entry| entry.id).sum())
    }

    async fn echo(&mut self, bytes: Vec<u8>) -> Outcome<Vec<u8>> {
        Ok(self.work.echo(bytes.into()).await?.into_vec())
    }

    async fn other(&mut self, method: &str) -> Outcome {
        const SLOW_MILLIS: u64 = 50;
        match method {
            "sleep" => Ok(self.work.sleep(SLOW_MILLIS).await?),
            "compute" => Ok(self.work.compute(SLOW_MILLIS).await?),
            // Cancels a call while its handler is running.
            "abandon" => {
                let long_call = self.work.sleep(60_000);
                match tokio::time::timeout(Duration::from_millis(1), long_call).await {
                    Ok(result) => Err(format!("a long sleep ended early, with {result:?}").into()),
                    Err(_elapsed) => Ok(()),
                }
            }
            _ => Err(format!("this client has no method `{method}`").into()),
        }
    }
}

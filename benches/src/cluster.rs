//! Discovery through a real etcd: how soon a new server is called, and what a thousand cost.

use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use tempfile::TempDir;

use crate::calls::{interleaved, ours::Proxy};
use crate::peer::{Peer, on_core, this};
use crate::spread::Spread;
use crate::{Outcome, http};

const ROUNDS: usize = 9;

struct Etcd {
    address: String,
    _process: Peer,
    _data: TempDir,
}

impl Etcd {
    async fn start() -> Outcome<Self> {
        let free = || std::net::TcpListener::bind("127.0.0.1:0")?.local_addr();
        let (address, peer, data) = (free()?.to_string(), free()?, tempfile::tempdir()?);
        let arguments = format!(
            "--listen-client-urls http://{address} --advertise-client-urls http://{address} --listen-peer-urls http://{peer} \
             --initial-advertise-peer-urls http://{peer} --initial-cluster default=http://{peer} --data-dir"
        );
        let process = Peer::start(
            Command::new("etcd")
                .args(arguments.split(' '))
                .arg(data.path())
                .stderr(Stdio::null()),
        )?;
        let etcd = Self {
            address,
            _process: process,
            _data: data,
        };
        for _ in 0..300 {
            if etcd.put("ready", "").await.is_ok() {
                return Ok(etcd);
            }
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
        Err("etcd does not start".into())
    }

    async fn put(&self, key: &str, value: &str) -> Outcome {
        let body = format!(
            r#"{{"key":"{}","value":"{}"}}"#,
            STANDARD.encode(key),
            STANDARD.encode(value)
        );
        let response = http::send(
            &self.address,
            "POST /v3/kv/put",
            "application/json",
            body.as_bytes(),
        )
        .await?;
        response
            .contains("revision")
            .then_some(())
            .ok_or(response.into())
    }

    fn url(&self, group: &str) -> String {
        format!("etcd://{}/{group}", self.address)
    }
}

/// The milliseconds from a server's being ready to its first answer, to a client that keeps calling.
async fn first_calls(etcd: &Etcd) -> Outcome<Spread> {
    let (url, mut servers, mut spread) = (etcd.url("growing"), Vec::new(), Spread::default());
    let proxy = Proxy::to(&url).await?;
    for _ in 0..ROUNDS {
        let mut server = Peer::start(&mut this(&[
            "serve",
            "wire",
            "single",
            &format!("remote.discovery.url={url}"),
        ])?)?;
        server.line()?;
        let ready = Instant::now();
        while proxy.work.process().await != Ok(server.id()) {
            tokio::task::yield_now().await;
        }
        spread.add(ready.elapsed().as_secs_f64() * 1e3);
        servers.push(server);
    }
    Ok(spread)
}

/// A process with `count` servers, and a client that finds them.
async fn listed(etcd: &Etcd, count: usize) -> Outcome<[Peer; 2]> {
    let mut servers = Peer::start(&mut on_core(
        0,
        &this(&["serve", "wire", "single", &format!("copies={count}")])?,
    ))?;
    for number in 0..count {
        let record = format!(
            r#"{{"version":1,"service":"Work","url":"{}"}}"#,
            servers.line()?
        );
        etcd.put(&format!("/wirebean/{count}/Work/wire/{number}"), &record)
            .await?;
    }
    let client = this(&["call", "wire", "single", &etcd.url(&count.to_string())])?;
    Ok([servers, Peer::start(&mut on_core(1, &client))?])
}

#[tokio::main]
pub async fn run() -> Outcome {
    let etcd = Etcd::start().await?;
    println!("| Case | Figure |\n|---|---|");
    println!(
        "| a new server: ms from ready to its first answer | {} |",
        first_calls(&etcd).await?
    );
    let ([_few, mut of_few], [_many, mut of_many]) =
        (listed(&etcd, 3).await?, listed(&etcd, 1000).await?);
    let results = interleaved(&mut [&mut of_few, &mut of_many], "add:1")?;
    for ((count, client), [_, median, _]) in [(3, of_few), (1000, of_many)].into_iter().zip(results)
    {
        println!(
            "| {count} servers: median µs of `add`; the client's sockets | {median}; {} |",
            client.sockets()?
        );
    }
    Ok(())
}

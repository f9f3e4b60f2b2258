//! Measures discovery through a real etcd: how soon a client calls a new server, and what a list of
//! a thousand servers costs the client.

use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use tempfile::TempDir;

use crate::calls::{Pair, measure_interleaved, ours::Proxy};
use crate::peer::{Peer, on_core, this_binary};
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
        let free_address = || std::net::TcpListener::bind("127.0.0.1:0")?.local_addr();
        let address = free_address()?.to_string();
        let client_url = format!("http://{address}");
        let peer_url = format!("http://{}", free_address()?);
        let data = tempfile::tempdir()?;

        let mut command = Command::new("etcd");
        command
            .args(["--listen-client-urls", &client_url])
            .args(["--advertise-client-urls", &client_url])
            .args(["--listen-peer-urls", &peer_url])
            .args(["--initial-advertise-peer-urls", &peer_url])
            .args(["--initial-cluster", &format!("default={peer_url}")])
            .arg("--data-dir")
            .arg(data.path())
            .stderr(Stdio::null());
        let process = Peer::start(&mut command)?;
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
        Err("etcd did not accept a write within 30 seconds of its start".into())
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
        if !response.contains("revision") {
            return Err(format!("etcd did not store `{key}`: {response}").into());
        }
        Ok(())
    }

    fn url(&self, group: &str) -> String {
        format!("etcd://{}/{group}", self.address)
    }
}

/// Starts one server after another while a client keeps calling. Returns the milliseconds from when
/// each server is ready until the client receives that server's first answer.
async fn time_first_answers(etcd: &Etcd) -> Outcome<Spread> {
    let url = etcd.url("growing");
    let discovery = format!("remote.discovery.url={url}");
    let mut servers = Vec::new();
    let mut millis = Spread::default();
    let proxy = Proxy::to(&url).await?;

    for _ in 0..ROUNDS {
        let mut server = Peer::start(&mut this_binary(&["serve", "wire", "single", &discovery])?)?;
        // The server prints its URL once it is ready.
        server.read_line()?;
        let ready = Instant::now();
        while proxy.work.process().await != Ok(server.id()) {
            tokio::task::yield_now().await;
        }
        millis.add(ready.elapsed().as_secs_f64() * 1e3);
        servers.push(server);
    }
    Ok(millis)
}

/// Starts one process with `count` servers, lists the servers in etcd, and starts a client of them.
async fn start_cluster(etcd: &Etcd, count: usize) -> Outcome<Pair> {
    let command = this_binary(&["serve", "wire", "single", &format!("copies={count}")])?;
    let mut server = Peer::start(&mut on_core(0, &command))?;
    for number in 0..count {
        let url = server.read_line()?;
        let key = format!("/wirebean/{count}/Work/wire/{number}");
        let record = format!(r#"{{"version":1,"service":"Work","url":"{url}"}}"#);
        etcd.put(&key, &record).await?;
    }

    let command = this_binary(&["call", "wire", "single", &etcd.url(&count.to_string())])?;
    let client = Peer::start(&mut on_core(1, &command))?;
    Ok(Pair { server, client })
}

#[tokio::main]
pub async fn run() -> Outcome {
    const FEW: usize = 3;
    const MANY: usize = 1000;

    let etcd = Etcd::start().await?;
    println!("| Case | Figure |\n|---|---|");
    let millis = time_first_answers(&etcd).await?;
    println!("| a new server: ms from ready to its first answer | {millis} |");

    let mut few = start_cluster(&etcd, FEW).await?;
    let mut many = start_cluster(&etcd, MANY).await?;
    let results = measure_interleaved(&mut [&mut few.client, &mut many.client], "add:1")?;
    for ((count, cluster), [_, median, _]) in [(FEW, &few), (MANY, &many)].into_iter().zip(results)
    {
        let sockets = cluster.client.socket_count()?;
        println!(
            "| {count} servers: median µs of `add`; the client's sockets | {median}; {sockets} |"
        );
    }
    Ok(())
}

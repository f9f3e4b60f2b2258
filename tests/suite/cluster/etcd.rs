//! Runs a member of an etcd cluster, and calls its JSON gateway.

use std::net::SocketAddr;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::process::{Process, command};
use crate::support::{http, within_timeout};

pub(super) struct Etcd {
    pub(super) address: SocketAddr,
    pub(super) process: Option<Process>,
    arguments: Vec<String>,
    data: TempDir,
}

/// Returns an unused address for etcd, which has to be given its ports in advance. Each call uses a
/// new loopback IP address, so that no other test takes the port in the meantime.
fn free_address() -> SocketAddr {
    static NEXT: std::sync::atomic::AtomicU8 = std::sync::atomic::AtomicU8::new(2);
    let host = NEXT.fetch_add(1, std::sync::atomic::Ordering::SeqCst);
    let listener = std::net::TcpListener::bind(format!("127.0.77.{host}:0"))
        .or_else(|_| std::net::TcpListener::bind("127.0.0.1:0"));
    listener.unwrap().local_addr().unwrap()
}

impl Etcd {
    pub(super) async fn start() -> Self {
        let [only] = Self::cluster().await;
        only
    }

    pub(super) async fn cluster<const COUNT: usize>() -> [Self; COUNT] {
        let mut members = Self::unstarted();
        for member in &mut members {
            member.launch();
        }
        for member in &mut members {
            member.wait_until_ready().await;
        }
        members
    }

    /// Returns the members of a cluster without starting them.
    pub(super) fn unstarted<const COUNT: usize>() -> [Self; COUNT] {
        let peers = [(); COUNT].map(|()| format!("http://{}", free_address()));
        let cluster = Vec::from_iter(
            peers
                .iter()
                .enumerate()
                .map(|(number, peer)| format!("m{number}={peer}")),
        )
        .join(",");
        std::array::from_fn(|number| {
            let address = free_address();
            let peer = &peers[number];
            let arguments = format!(
                "--name m{number} --listen-client-urls http://{address} --advertise-client-urls http://{address} \
                 --listen-peer-urls {peer} --initial-advertise-peer-urls {peer} --initial-cluster {cluster}"
            );
            Self {
                address,
                process: None,
                arguments: arguments.split(' ').map(str::to_owned).collect(),
                data: tempfile::tempdir().unwrap(),
            }
        })
    }

    /// Makes the member serve TLS. It moves to 127.0.0.1, which is the address in the certificate.
    pub(super) fn use_tls(&mut self, certificate: String, key: String) {
        let address = std::net::TcpListener::bind("127.0.0.1:0")
            .unwrap()
            .local_addr()
            .unwrap();
        for argument in &mut self.arguments {
            *argument = argument.replace(
                &format!("http://{}", self.address),
                &format!("https://{address}"),
            );
        }
        self.address = address;
        self.arguments
            .extend(["--cert-file".into(), certificate, "--key-file".into(), key]);
    }

    fn launch(&mut self) {
        self.process = Some(Process::start(
            command("etcd")
                .args(&self.arguments)
                .arg("--data-dir")
                .arg(self.data.path().join("data")),
        ));
    }

    async fn wait_until_ready(&mut self) {
        self.process
            .as_mut()
            .unwrap()
            .wait_for_line("ready to serve client requests")
            .await;
    }

    pub(super) async fn restart(&mut self) {
        self.launch();
        self.wait_until_ready().await;
    }

    pub(super) async fn signal(&self, name: &str) {
        self.process.as_ref().unwrap().signal(name).await;
    }

    pub(super) async fn stop_with_signal(&mut self, signal: &str) {
        self.signal(signal).await;
        self.process.take().unwrap().wait_for_exit().await;
    }

    pub(super) fn lose_data(&mut self) {
        self.data = tempfile::tempdir().unwrap();
    }

    pub(super) fn authority(&self) -> String {
        self.address.to_string()
    }

    pub(super) fn url(&self) -> String {
        format!("etcd://{}/shop", self.address)
    }

    /// Sends `request` to the gateway's endpoint `call`, and returns the response.
    pub(super) async fn request(&self, call: &str, request: Value) -> Value {
        let response = http::send(
            self.address,
            &format!("POST /v3/{call}"),
            &[],
            &request.to_string(),
        )
        .await;
        assert_eq!(response.status, 200, "{response:?}");
        response.json()
    }

    pub(super) async fn put(&self, key: &str, value: &str) -> Value {
        self.request(
            "kv/put",
            json!({ "key": STANDARD.encode(key), "value": STANDARD.encode(value) }),
        )
        .await
    }

    /// Writes the record of a server at `port`. The server need not exist.
    pub(super) async fn put_record(&self, port: u16) -> Value {
        let record = format!(
            r#"{{"version":1,"service":"Orders","url":"wire://127.0.0.1:{port}","later":[]}}"#
        );
        self.put(&format!("/wirebean/shop/Orders/wire/{port}"), &record)
            .await
    }

    /// Returns the keys and values of all groups.
    pub(super) async fn records(&self) -> Vec<(String, String)> {
        let start = STANDARD.encode("/wirebean/");
        let end = STANDARD.encode("/wirebean0");
        let range = self
            .request("kv/range", json!({ "key": start, "range_end": end }))
            .await;

        let text = |value: &Value| {
            String::from_utf8(STANDARD.decode(value.as_str().unwrap()).unwrap()).unwrap()
        };
        let entries = range["kvs"].as_array().into_iter().flatten();
        entries
            .map(|entry| (text(&entry["key"]), text(&entry["value"])))
            .collect()
    }

    pub(super) async fn wait_for_records(&self, count: usize) {
        within_timeout(async {
            while self.records().await.len() != count {
                tokio::time::sleep(std::time::Duration::from_millis(20)).await;
            }
        })
        .await;
    }
}

//! A minimal HTTP client, which lets a test control every byte of a request.

use std::net::SocketAddr;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use super::within_timeout;

#[derive(Debug)]
pub(crate) struct Response {
    pub(crate) status: u16,
    pub(crate) body: String,
    pub(crate) bytes: Vec<u8>,
    head: String,
}

impl Response {
    /// Reads a response, up to the end of the connection.
    pub(crate) async fn read(stream: &mut TcpStream) -> Self {
        let mut bytes = Vec::new();
        within_timeout(stream.read_to_end(&mut bytes))
            .await
            .unwrap();
        let text = String::from_utf8_lossy(&bytes);
        let (head, body) = text
            .split_once("\r\n\r\n")
            .unwrap_or_else(|| panic!("no response: {text:?}"));
        Self {
            status: head[9..12].parse().unwrap(),
            body: body.to_owned(),
            bytes: bytes[head.len() + 4..].to_vec(),
            head: head.to_owned(),
        }
    }

    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        self.head
            .lines()
            .find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
    }

    #[track_caller]
    pub(crate) fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.body).unwrap_or_else(|_| panic!("not JSON: {self:?}"))
    }
}

/// Sends one request on a new connection, and reads the response.
pub(crate) async fn send(
    address: SocketAddr,
    method_and_path: &str,
    headers: &[&str],
    body: &(impl AsRef<[u8]> + ?Sized),
) -> Response {
    let body = body.as_ref();
    let mut request = format!(
        "{method_and_path} HTTP/1.1\r\nConnection: close\r\nContent-Length: {}\r\n",
        body.len()
    );
    if !headers.iter().any(|header| header.starts_with("Host:")) {
        request += &format!("Host: {address}\r\n");
    }
    request.extend(headers.iter().map(|header| format!("{header}\r\n")));

    let mut stream = TcpStream::connect(address).await.unwrap();
    stream
        .write_all(&[request.as_bytes(), b"\r\n", body].concat())
        .await
        .unwrap();
    Response::read(&mut stream).await
}

pub(crate) async fn get(address: SocketAddr, path: &str, headers: &[&str]) -> Response {
    send(address, &format!("GET {path}"), headers, "").await
}

/// Returns the `Authorization` header for basic authentication.
pub(crate) fn basic(username: &str, password: &str) -> String {
    format!(
        "Authorization: {}",
        wirebean::remote::Credentials::basic(username, password).to_authorization()
    )
}

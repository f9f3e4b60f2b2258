//! Just enough HTTP: one request on one connection.

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::Outcome;

/// `line` is the method and the path. Gives the whole response.
pub async fn send(address: &str, line: &str, content_type: &str, body: &[u8]) -> Outcome<String> {
    let head = format!(
        "{line} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nContent-Type: {content_type}\r\nContent-Length: {}\r\n\r\n",
        body.len()
    );
    let (mut stream, mut response) = (TcpStream::connect(address).await?, String::new());
    stream.set_nodelay(true)?;
    stream.write_all(head.as_bytes()).await?;
    stream.write_all(body).await?;
    stream.read_to_string(&mut response).await?;
    Ok(response)
}

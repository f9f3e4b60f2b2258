//! An application that serves every protocol on loopback, and the ways to send an input to it.

use std::net::SocketAddr;
use std::sync::LazyLock;

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::http::Request;
use percent_encoding::{AsciiSet, CONTROLS, percent_encode};
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use tokio::runtime::{Builder, Runtime};
use tower::ServiceExt;
use wirebean::{Container, management, remote};

const SETTINGS: &str = r#"
    [remote]
    protocols = ["wire", "jsonrpc", "hessian", "burlap", "invoker", "rmi", "dwr"]
    listen = { wire = "127.0.0.1:0", http = "127.0.0.1:0", rmi = "127.0.0.1:0" }
    [management]
    listen = { http = "127.0.0.1:0", jmx = "127.0.0.1:0" }
"#;

/// The characters that have to be percent-encoded in the path of a request.
const ESCAPED_IN_PATHS: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'#');

/// The server that all inputs share. It starts on first use.
pub static SERVER: LazyLock<Server> = LazyLock::new(Server::start);

pub struct Server {
    pub runtime: Runtime,
    app: Container,
    router: Router,
}

impl Server {
    fn start() -> Self {
        let runtime = Builder::new_current_thread().enable_all().build().unwrap();
        let starting = Container::builder().config_str(SETTINGS).start();
        let app = runtime.block_on(starting).unwrap();
        let router = runtime.block_on(async { remote::router(&app) });
        Self {
            runtime,
            app,
            router,
        }
    }

    /// Returns the address of `jmx`, `jolokia`, or a listener of `remote.listen`.
    pub fn address(&self, listener: &str) -> SocketAddr {
        let address = match listener {
            "jmx" => management::local_addr(&self.app, "jmx"),
            "jolokia" => management::local_addr(&self.app, "http"),
            other => remote::local_addr(&self.app, other),
        };
        address.unwrap()
    }

    /// Sends `input` over a new connection, and reads until the server closes the connection.
    /// If the server does not close it after the end of the input, the fuzzer reports a timeout.
    pub fn send(&self, listener: &str, input: &[u8]) {
        self.runtime.block_on(async {
            let mut stream = TcpStream::connect(self.address(listener)).await.unwrap();
            let _ = stream.write_all(input).await;
            let _ = stream.shutdown().await;
            let _ = tokio::io::copy(&mut stream, &mut tokio::io::sink()).await;
        });
    }

    /// Passes a POST request straight to the router, without a socket, and reads the response.
    pub fn post(&self, path: &str, body: &[u8]) {
        let mut request = Request::post(path).header("Host", "localhost");
        if body.starts_with(b"--") {
            request = request.header("Content-Type", "multipart/form-data; boundary=B");
        }
        let request = request.body(Body::from(body.to_vec())).unwrap();
        self.runtime.block_on(async {
            let response = self.router.clone().oneshot(request).await.unwrap();
            to_bytes(response.into_body(), usize::MAX).await.unwrap();
        });
    }

    /// Sends `input` as the body of a POST if it starts like JSON, and otherwise as a GET's path.
    pub fn send_to_jolokia(&self, input: &[u8]) {
        let (method_and_path, body) = if matches!(input, [b'{' | b'[', ..]) {
            ("POST /jolokia".to_owned(), input)
        } else {
            let path = percent_encode(input, ESCAPED_IN_PATHS);
            (format!("GET /jolokia/{path}"), &[][..])
        };
        let head = format!(
            "{method_and_path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {}\r\n\r\n",
            body.len()
        );

        self.runtime.block_on(async {
            let mut stream = TcpStream::connect(self.address("jolokia")).await.unwrap();
            let _ = stream.write_all(&[head.as_bytes(), body].concat()).await;
            // Wait only for the first byte, because the response may be an endless event stream.
            let _ = stream.peek(&mut [0]).await;
        });
    }
}

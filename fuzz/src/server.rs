//! One application with every listener open, on loopback.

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

pub static SITE: LazyLock<Site> = LazyLock::new(Site::start);

pub struct Site {
    pub runtime: Runtime,
    app: Container,
    router: Router,
}

impl Site {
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

    pub fn address(&self, listener: &str) -> SocketAddr {
        let address = match listener {
            "jmx" => management::local_addr(&self.app, "jmx"),
            "jolokia" => management::local_addr(&self.app, "http"),
            other => remote::local_addr(&self.app, other),
        };
        address.unwrap()
    }

    /// The server has to hang up once the input has ended.
    pub fn send(&self, listener: &str, input: &[u8]) {
        self.runtime.block_on(async {
            let mut stream = TcpStream::connect(self.address(listener)).await.unwrap();
            let _ = stream.write_all(input).await;
            let _ = stream.shutdown().await;
            let _ = tokio::io::copy(&mut stream, &mut tokio::io::sink()).await;
        });
    }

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

    pub fn ask_jolokia(&self, input: &[u8]) {
        const NOT_IN_PATHS: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'#');
        let (line, body) = match input {
            [b'{' | b'[', ..] => ("POST /jolokia".to_owned(), input),
            path => (
                format!("GET /jolokia/{}", percent_encode(path, NOT_IN_PATHS)),
                &[][..],
            ),
        };
        let head = format!(
            "{line} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {}\r\n\r\n",
            body.len()
        );
        self.runtime.block_on(async {
            let mut stream = TcpStream::connect(self.address("jolokia")).await.unwrap();
            let _ = stream.write_all(&[head.as_bytes(), body].concat()).await;
            // Only the start of the answer, which may be a stream of events.
            let _ = stream.peek(&mut [0]).await;
        });
    }
}

//! A web application: its own routes, static pages and a JSON-RPC service on one listener.
//!
//! ```text
//! cargo run --example web     # then open http://127.0.0.1:8080
//! curl 127.0.0.1:8080/hello/you
//! curl 127.0.0.1:8080/rpc -d '{"jsonrpc":"2.0","id":1,"method":"Basket.add","params":["bolt"]}'
//! ```

use std::process::ExitCode;
use std::sync::Mutex;
use std::time::Instant;

use axum::Router;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::routing::get;
use wirebean::prelude::*;
use wirebean::remote::CallContext;

/// There is one for each request, shared by all that asks for it while the request lasts.
#[derive(Component)]
#[component(scope = "request")]
struct Visit {
    #[init(CallContext::current())]
    context: CallContext,
    #[init(Instant::now())]
    began: Instant,
}

impl Visit {
    fn visitor(&self) -> String {
        self.context
            .peer()
            .map_or_else(|| "somewhere".to_owned(), |peer| peer.ip().to_string())
    }
}

impl Lifecycle for Visit {
    async fn stop(&self) -> Result<(), BoxError> {
        tracing::info!(
            "the visit from {} took {:?}",
            self.visitor(),
            self.began.elapsed()
        );
        Ok(())
    }
}

/// The router outlives each visit, so it holds a `Provider`.
#[factory]
fn routes(visit: Provider<Visit>) -> Router {
    Router::new()
        .route("/hello/{name}", get(hello))
        .with_state(visit)
}

async fn hello(
    State(visit): State<Provider<Visit>>,
    Path(name): Path<String>,
) -> Result<String, StatusCode> {
    let visit = visit
        .get()
        .await
        .map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)?;
    Ok(format!("Hello, {name} from {}!\n", visit.visitor()))
}

#[service]
trait Basket {
    /// Adds an item, and gives all that is in the basket.
    async fn add(&self, item: String) -> Result<Vec<String>, RemoteError>;
}

/// There is one for each browser, found again by a cookie.
#[derive(Component)]
#[component(scope = "session")]
struct SessionBasket {
    #[init]
    items: Mutex<Vec<String>>,
}

#[remote]
impl Basket for SessionBasket {
    async fn add(&self, item: String) -> Result<Vec<String>, RemoteError> {
        let mut items = self.items.lock().unwrap();
        items.push(item);
        Ok(items.clone())
    }
}

#[tokio::main]
async fn main() -> ExitCode {
    Container::builder()
        .config_str("remote.listen.http = '127.0.0.1:${PORT:8080}'")
        .set(
            "remote.static_dir",
            concat!(env!("CARGO_MANIFEST_DIR"), "/examples/web/public"),
        )
        .run()
        .await
}

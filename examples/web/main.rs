//! A web application that serves axum routes, static pages and a JSON-RPC service on one port.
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

/// The state of one request. Each request gets its own instance, which is shared by all the code
/// that handles the request.
#[derive(Component)]
#[component(scope = "request")]
struct Visit {
    #[init(CallContext::current())]
    context: CallContext,
    #[init(Instant::now())]
    started_at: Instant,
}

impl Visit {
    /// Returns the client's IP address.
    fn visitor(&self) -> String {
        match self.context.peer() {
            Some(peer) => peer.ip().to_string(),
            None => "somewhere".to_owned(),
        }
    }
}

impl Lifecycle for Visit {
    // A component in the request scope is stopped when its request ends.
    async fn stop(&self) -> Result<(), BoxError> {
        let elapsed = self.started_at.elapsed();
        tracing::info!("the visit from {} took {elapsed:?}", self.visitor());
        Ok(())
    }
}

/// Creates the application's routes. The HTTP listener serves every `Router` component.
///
/// The router outlives each request, so it cannot hold an `Arc<Visit>`. A `Provider` looks up the
/// `Visit` of the current request instead.
#[factory]
fn routes(visits: Provider<Visit>) -> Router {
    Router::new()
        .route("/hello/{name}", get(hello))
        .with_state(visits)
}

async fn hello(
    State(visits): State<Provider<Visit>>,
    Path(name): Path<String>,
) -> Result<String, StatusCode> {
    let visit = visits
        .get()
        .await
        .map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)?;
    Ok(format!("Hello, {name} from {}!\n", visit.visitor()))
}

#[service]
trait Basket {
    /// Adds an item, and returns all the items in the basket.
    async fn add(&self, item: String) -> Result<Vec<String>, RemoteError>;
}

/// The basket of one browser. A cookie identifies the session that owns the instance.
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
    let static_dir = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/web/public");
    Container::builder()
        .config_str("remote.listen.http = '127.0.0.1:${PORT:8080}'")
        .set("remote.static_dir", static_dir)
        .run()
        .await
}

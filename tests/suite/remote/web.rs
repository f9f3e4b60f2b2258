//! The application's own routes and pages, browsers, and sessions.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use axum::Router;
use axum::routing::{get, post};
use wirebean::prelude::*;
use wirebean::remote::{CallContext, local_addr};

use crate::support::Journal;
use crate::support::http::{self, Response};

#[service]
trait Visits {
    async fn count(&self) -> Result<u32, RemoteError>;
}

#[derive(Component)]
#[component(scope = "session")]
struct Counter(Arc<Journal>, #[init] AtomicU32);

#[remote]
impl Visits for Counter {
    async fn count(&self) -> Result<u32, RemoteError> {
        Ok(self.1.fetch_add(1, SeqCst) + 1)
    }
}

impl Lifecycle for Counter {
    async fn stop(&self) -> Result<(), BoxError> {
        self.0.record("session ended");
        Ok(())
    }
}

async fn describe_context() -> String {
    let context = CallContext::current();
    let description = serde_json::json!({
        "peer": context.peer().map(|peer| peer.ip()),
        "seconds_left": context.remaining().map(|left| left.as_secs()),
        "traceparent": context.trace().map(|trace| trace.traceparent()),
        "tenant": context.metadata("tenant"),
    });
    description.to_string()
}

#[factory]
fn routes(visits: Provider<dyn Visits>) -> Router {
    let who = async || {
        CallContext::current()
            .principal()
            .map_or("nobody".to_owned(), |user| user.name().to_owned())
    };
    let count = async move || {
        let visits = visits.get().await.unwrap();
        visits.count().await.unwrap().to_string()
    };
    Router::new()
        .route("/who", get(who))
        .route("/count", get(count))
        .route("/context", get(describe_context))
        .route("/length", post(async |body: String| body.len().to_string()))
        .route("/panic", get(async || assert_eq!("private", "text")))
        .fallback(async || (axum::http::StatusCode::NOT_FOUND, "our own"))
}

#[factory(when = "clash")]
fn clashing() -> Router {
    Router::new().route("/who", get(async || ()))
}

async fn serve(toml: &str) -> (Container, SocketAddr) {
    let builder = app!()
        .replace(Journal::new())
        .set("remote.listen.http", "127.0.0.1:0");
    let app = builder.config_str(toml).start().await.unwrap();
    let address = local_addr(&app, "http").unwrap();
    (app, address)
}

async fn call_count(address: SocketAddr, headers: &[&str]) -> Response {
    http::send(
        address,
        "POST /rpc",
        headers,
        r#"{"jsonrpc":"2.0","id":1,"method":"Visits.count"}"#,
    )
    .await
}

/// Returns a `Cookie` header with the session cookie of `response`, after an unrelated cookie.
fn cookie(response: &Response) -> String {
    let set_cookie = response.header("set-cookie").unwrap();
    format!("Cookie: other=1; {}", set_cookie.split(';').next().unwrap())
}

#[tokio::test]
async fn application_routes_have_the_same_guards_and_limits_as_calls() {
    const USER: &str = "security.users.a.password = 'secret'\n";
    let (_app, address) = serve(USER).await;
    assert_eq!(http::get(address, "/who", &[]).await.status, 401);
    assert_eq!(
        http::get(address, "/who", &[&http::basic("a", "secret")])
            .await
            .body,
        "a"
    );

    let (_app, address) = serve(&format!(
        "{USER}remote.allow_anonymous = ['routes']\nremote.limits.message_size = '3MiB'"
    ))
    .await;
    assert_eq!(
        http::get(address, "/who", &["Authorization: Bearer ours"])
            .await
            .body,
        "nobody"
    );
    assert_eq!(call_count(address, &[]).await.status, 401);
    assert_eq!(
        http::send(address, "POST /length", &[], &"x".repeat(3_000_000))
            .await
            .body,
        "3000000"
    );
    let oversized = http::send(address, "POST /length", &[], &"x".repeat(4_000_000)).await;
    assert_eq!(oversized.status, 413);
    assert_says!(oversized.body, "remote.limits.message_size");

    let panicked = http::get(address, "/panic", &[]).await;
    assert!(panicked.status == 500 && !panicked.body.contains("private"));
}

#[tokio::test]
async fn an_application_route_has_the_context_of_its_caller() {
    const TRACE_ID: &str = "0af7651916cd43dd8448eb211c80319c";
    let (_app, address) = serve("").await;
    let traceparent = format!("traceparent: 00-{TRACE_ID}-b7ad6b7169203331-01");
    let headers = [
        &traceparent,
        "Wirebean-Timeout: 600000",
        "Wirebean-Metadata: tenant=acme",
    ];

    let context = http::get(address, "/context", &headers).await.json();
    assert_eq!(context["peer"], "127.0.0.1");
    assert!(
        (1..=600).contains(&context["seconds_left"].as_u64().unwrap()),
        "{context}"
    );
    assert_says!(context["traceparent"], TRACE_ID);
    assert_eq!(context["tenant"], "acme");
}

#[tokio::test]
async fn routers_that_overlap_are_an_error() {
    let builder = app!()
        .replace(Journal::new())
        .set("remote.listen.http", "127.0.0.1:0")
        .set("clash", "true");
    assert_says!(
        builder.start().await.unwrap_err(),
        "the router `routes` cannot be merged",
        "/who"
    );
}

#[tokio::test]
async fn a_static_folder_is_served_without_hidden_files_or_files_outside_it() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("public")).unwrap();
    for name in ["public/index.html", "public/who", "public/.env", "outside"] {
        std::fs::write(folder.path().join(name), name).unwrap();
    }
    let (_app, address) = serve(&format!(
        "remote.static_dir = '{}'",
        folder.path().join("public").display()
    ))
    .await;
    let index = http::get(address, "/", &[]).await;
    assert_eq!(
        (index.body.as_str(), index.header("content-type")),
        ("public/index.html", Some("text/html"))
    );
    assert_eq!(http::get(address, "/who", &[]).await.body, "nobody");
    for path in [
        "/missing",
        "/.env",
        "/%2Eenv",
        "/../outside",
        "/%2e%2e%2foutside",
    ] {
        assert_eq!(
            http::get(address, path, &[]).await.body,
            "our own",
            "{path}"
        );
    }
    assert_says!(
        app!()
            .replace(Journal::new())
            .set("remote.static_dir", "nowhere")
            .check()
            .unwrap_err(),
        "not a folder"
    );
}

#[tokio::test]
async fn the_exports_can_be_served_by_the_users_own_server() {
    let app = app!().replace(Journal::new()).start().await.unwrap();
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(
        axum::serve(
            listener,
            Router::new().merge(wirebean::remote::router(&app)),
        )
        .into_future(),
    );
    assert_eq!(
        call_count(address, &[&cookie(&call_count(address, &[]).await)])
            .await
            .json()["result"],
        2
    );
    assert_eq!(
        call_count(address, &["Origin: https://evil.example"])
            .await
            .status,
        403
    );
    app.shutdown().await.unwrap();
    assert_eq!(call_count(address, &[]).await.status, 503);
}

#[tokio::test]
async fn browsers_on_other_sites_are_refused_unless_allowed_by_name() {
    let (_app, address) = serve("remote.allowed_origins = ['https://Shop.example:443/']").await;
    let same_origin = format!("Origin: http://{address}");
    let cases: [(&[&str], u16); 9] = [
        (&[&same_origin], 200),
        (&["Host: localhost:1", "Origin: http://localhost:1"], 200),
        (&["Host: shop.example"], 200),
        (&["Origin: https://evil.example"], 403),
        (&["Origin: null"], 403),
        (&["Origin: http://127.0.0.1:1"], 403),
        (&["Origin: https://shop.example.evil.example"], 403),
        (&["Host: evil.example", "Origin: http://evil.example"], 403),
        (&["Sec-Fetch-Site: cross-site"], 403),
    ];
    for (headers, status) in cases {
        assert_eq!(
            call_count(address, headers).await.status,
            status,
            "{headers:?}"
        );
    }

    // Another site may link to a route, but may not load it as a script.
    let link = ["Sec-Fetch-Site: cross-site", "Sec-Fetch-Dest: document"];
    assert_eq!(http::get(address, "/who", &link).await.status, 200);
    let script = ["Sec-Fetch-Site: cross-site", "Sec-Fetch-Dest: script"];
    let refusal = http::get(address, "/who", &script).await;
    assert_eq!(refusal.status, 403);
    assert_says!(refusal.body, "remote.allowed_origins");
}

#[tokio::test]
async fn an_allowed_origin_gets_cors_headers() {
    let (_app, address) = serve("remote.allowed_origins = ['https://Shop.example:443/']").await;
    let preflight_headers = [
        "Origin: https://shop.example",
        "Access-Control-Request-Method: POST",
        "Access-Control-Request-Headers: authorization",
    ];
    let preflight = http::send(address, "OPTIONS /rpc", &preflight_headers, "").await;
    assert_eq!(
        (
            preflight.status,
            preflight.header("access-control-allow-headers")
        ),
        (200, Some("authorization"))
    );
    assert_eq!(
        call_count(address, &preflight_headers[..1])
            .await
            .header("access-control-allow-origin"),
        Some("https://shop.example")
    );
}

#[tokio::test]
async fn a_session_follows_its_cookie_through_calls_and_routes() {
    let (_app, address) = serve("").await;
    // No session is created until a handler uses one.
    let without_session = http::get(address, "/who", &[]).await;
    assert_eq!(without_session.body, "nobody");
    assert_eq!(without_session.header("set-cookie"), None);

    let first = call_count(address, &[]).await;
    assert_says!(
        first.header("set-cookie").unwrap(),
        "HttpOnly",
        "SameSite=Lax"
    );
    assert_eq!(
        call_count(address, &[&cookie(&first)]).await.json()["result"],
        2
    );
    assert_eq!(
        http::get(address, "/count", &[&cookie(&first)]).await.body,
        "3"
    );
    let chosen = call_count(address, &["Cookie: wirebean_session=chosen"]).await;
    assert!(chosen.json()["result"] == 1 && !cookie(&chosen).contains("chosen"));
}

#[tokio::test]
async fn sessions_expire_and_are_limited() {
    let (app, address) = serve("remote.session.timeout = '50ms'").await;
    let expiring = cookie(&call_count(address, &[]).await);
    app.get::<Journal>()
        .unwrap()
        .wait_for("session ended")
        .await;
    assert_eq!(call_count(address, &[&expiring]).await.json()["result"], 1);

    let (_app, address) = serve("remote.session.max = 1").await;
    call_count(address, &[]).await;
    let kept = cookie(&call_count(address, &[]).await);
    assert_eq!(
        call_count(address, &[&kept]).await.json()["result"],
        2,
        "the session whose cookie never came back was evicted"
    );
    let refused = call_count(address, &[]).await;
    assert_eq!(refused.status, 503);
    assert_says!(refused.body, "remote.session.max");
    assert_eq!(
        (
            http::get(address, "/who", &[]).await.status,
            call_count(address, &[&kept]).await.status
        ),
        (200, 200)
    );
}

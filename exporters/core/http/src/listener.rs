//! Puts together what the `http` listener serves.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use async_trait::async_trait;
use axum::Router;
use wirebean_container::{Arguments, BoxError, Container, Definition, Definitions, Fault, Needs};
use wirebean_remote::{
    Connection, Dispatcher, Exports, RemoteError, Server, SharedListener, is_protocol_enabled,
    listener_of, own_routes_dispatcher,
};

use crate::session::{SessionSettings, Sessions};
use crate::{HttpServer, Origins, app_routes};

/// The name of the HTTP listener, for [`Protocol::listener`](wirebean_remote::Protocol::listener).
pub const LISTENER: &str = "http";

wirebean_container::annotate!(
    dyn Server,
    SharedListener {
        name: LISTENER,
        keys: &["allowed_origins", "session", "static_dir"],
        how_to_join: "its protocol has to call `over_http::add_routes` in its `define`, whatever its settings are",
    }
);

/// The component through which an HTTP protocol adds its routes.
struct Routes(Box<dyn Fn(&Dispatcher) -> Router + Send + Sync>);

/// The exports as a router, to merge or nest into a server of your own.
///
/// Credentials, roles, limits, sessions and `remote.allowed_origins` hold in it. Which addresses
/// it can be reached at is up to that server. Serve it with `ConnectInfo<SocketAddr>` for handlers
/// to learn their peer.
///
/// It needs the feature `http`, which each protocol over HTTP turns on.
pub fn router(container: &Container) -> Router {
    let site = container.get::<Site>().ok();
    let exports = site.and_then(|site| {
        site.exports()
            .inspect_err(|fault| tracing::error!("{fault}"))
            .ok()
            .map(|router| site.origins.guard(site.in_sessions(router)))
    });
    exports.unwrap_or_default()
}

struct Site {
    exports: Arc<Exports>,
    protocols: BTreeMap<String, Arc<Routes>>,
    routers: BTreeMap<String, Arc<Router>>,
    static_dir: Option<PathBuf>,
    origins: Origins,
    sessions: Option<Arc<Sessions>>,
    server: OnceLock<HttpServer>,
}

/// Adds the routes of `protocol` to the `http` listener. Call it from
/// [`Protocol::define`](wirebean_remote::Protocol::define).
///
/// `routes` is called with the protocol's dispatcher once the exports are known, if
/// `remote.protocols` or an export enables the protocol. The routes are also part of [`router`].
///
/// The listener does not check credentials for these routes. [`Dispatcher::call`] checks them for a
/// call, and any other route has to use [`Dispatcher::admit`] unless it is meant for everybody.
///
/// The routes share one axum router with those of the application and of the other protocols, so
/// keep them under a path of their own. Two routes with the same pattern and verb make the start
/// fail, and of two patterns that both match a request, axum takes the more specific one.
pub fn add_routes(
    definitions: &mut Definitions,
    protocol: &'static str,
    routes: impl Fn(&Dispatcher) -> Router + Send + Sync + 'static,
) {
    let routes = Arc::new(routes);
    add_routes_with(definitions, protocol, Needs::new(), move |_| {
        let routes = routes.clone();
        Ok(move |dispatcher: &Dispatcher| routes(dispatcher))
    });
}

/// Like [`add_routes`], for routes that use components or configuration.
///
/// `construct` is given what `needs` lists, as the constructor of a component is, and returns the
/// function that makes the routes.
pub fn add_routes_with<MakeRoutes>(
    definitions: &mut Definitions,
    protocol: &'static str,
    needs: Needs,
    construct: impl Fn(Arguments) -> Result<MakeRoutes, BoxError> + Send + Sync + 'static,
) where
    MakeRoutes: Fn(&Dispatcher) -> Router + Send + Sync + 'static,
{
    if listener_of(definitions, protocol) != Some(LISTENER) {
        let headline = format!(
            "routes are added for `{protocol}`, which is no protocol of the listener `{LISTENER}`"
        );
        let remedy = "give `add_routes` the protocol's own `name`, and let its `listener` return `over_http::LISTENER`";
        definitions.report(Fault::new(headline).help(remedy));
    }
    if !definitions.iter().any(Definition::provides::<Site>) {
        define_site(definitions);
    }
    let component = Definition::from_fn(protocol, needs, move |arguments| {
        Ok(Arc::new(Routes(Box::new(construct(arguments)?))))
    });
    definitions.add(component.internal());
}

fn define_site(definitions: &mut Definitions) {
    let origins = Origins::read("remote", definitions);
    let session = SessionSettings::read(definitions);
    let static_dir = app_routes::read_static_dir(definitions);
    let mut needs = Needs::new();
    let (exports, protocols) = (needs.inject("exports"), needs.inject("protocols"));
    let (application, tasks) = (needs.inject("application"), needs.inject("tasks"));
    // Without the listener the application's routers are its own business.
    let routers = definitions
        .config()
        .contains("remote.listen.http")
        .then(|| needs.inject("routers"));
    let site = Definition::from_fn(LISTENER, needs, move |arguments| {
        Ok(Arc::new(Site {
            exports: arguments.take(exports)?,
            protocols: arguments.take(protocols)?,
            routers: routers
                .map(|routers| arguments.take(routers))
                .transpose()?
                .unwrap_or_default(),
            static_dir: static_dir.clone(),
            origins: origins.clone(),
            sessions: Sessions::start(
                session.clone(),
                arguments.take(application)?,
                &arguments.take(tasks)?,
            ),
            server: OnceLock::new(),
        }))
    });
    definitions.add(site.provides::<dyn Server>(|this| this).internal());
}

impl Site {
    fn exports(&self) -> Result<Router, Fault> {
        let mut protocols = self
            .protocols
            .iter()
            .filter(|(name, _)| is_protocol_enabled(&self.exports, name));
        protocols.try_fold(Router::new(), |router, (name, routes)| {
            let own = (routes.0)(&self.exports.dispatcher(name));
            app_routes::merge(router, own, &format!("the protocol `{name}`"))
        })
    }

    fn in_sessions(&self, router: Router) -> Router {
        match &self.sessions {
            Some(sessions) => sessions.wrap(router),
            None => router,
        }
    }
}

#[async_trait]
impl Server for Site {
    fn prepare(&self) -> Result<(), BoxError> {
        let pages = app_routes::build(
            &self.routers,
            self.static_dir.as_deref(),
            own_routes_dispatcher(&self.exports, LISTENER),
        )?;
        let router = app_routes::merge(self.exports()?, pages, "the application's routes")?;
        self.server.get_or_init(|| {
            HttpServer::new(
                self.in_sessions(router),
                Some(self.origins.clone()),
                *self.exports.limits(),
            )
        });
        Ok(())
    }

    async fn serve(&self, connection: Connection) {
        if let Some(server) = self.server.get() {
            server.serve(connection).await;
        }
    }

    async fn refuse(&self, connection: Connection, reason: RemoteError) {
        if let Some(server) = self.server.get() {
            server.refuse(connection, reason).await;
        }
    }
}

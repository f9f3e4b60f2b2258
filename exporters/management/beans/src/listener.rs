//! Registers the built-in beans, and opens what `[management.listen]` names.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;
use wirebean_container::wording::suggest;
use wirebean_container::{
    BoxError, Container, Definition, Definitions, Fault, Graph, Lifecycle, Listener, Needs,
};
use wirebean_http::{HttpServer, Origins};
use wirebean_remote::{
    Acceptor, Exposure, Guard, Server, ServerTls, check_address, check_advertised,
};

use crate::access::Faces;
use crate::beans::DELEGATE;
use crate::builtin::{Delegate, Subjects};
use crate::connector::{Connector, Face, TURN_ON_JMX};
use crate::health::Checks;
use crate::jolokia::Store;
use crate::routes::{self, FACES};
use crate::settings::{JMX, Settings};

/// How long an operator's request may still take when the listeners close.
const LAST_REQUESTS: Duration = Duration::from_secs(1);

/// The address that the listener `management.listen.<name>` is bound to, which tells the port
/// where the configuration said 0. `None` if there is no such listener.
pub fn local_addr(container: &Container, name: &str) -> Option<SocketAddr> {
    container
        .get::<Management>()
        .ok()?
        .acceptor
        .local_addr(name)
}

struct Management {
    settings: Arc<Settings>,
    subjects: Subjects,
    /// `None` if nothing listens.
    faces: Option<Arc<Faces>>,
    origins: Origins,
    tls: Option<ServerTls>,
    connector: Option<Connector>,
    acceptor: Acceptor,
}

pub(crate) fn define(settings: &Arc<Settings>, definitions: &mut Definitions) {
    let config = definitions.config().clone();
    let origins = Origins::read("management", definitions);
    let tls = settings
        .tls
        .server("management", &config)
        .map_err(|fault| definitions.report(fault))
        .ok()
        .flatten();
    let connector = Connector::linked(definitions);
    if connector.is_none() && settings.listen.jmx.is_some() {
        let fault = config.fault(
            "management.listen.jmx",
            "is set, but this binary has no JMX connector",
        );
        definitions.report(fault.help(TURN_ON_JMX));
    }
    let mut needs = Needs::new();
    let subjects = Subjects::needs(&mut needs);
    let listens = settings.listeners().next().is_some();
    let for_faces = listens.then(|| (needs.inject("guard"), needs.inject("checks")));
    let settings = settings.clone();
    let management = Definition::from_fn("management", needs, move |arguments| {
        let subjects = subjects(&arguments)?;
        let faces = match for_faces {
            Some((guard, checks)) => Some(Arc::new(Faces {
                guard: arguments.take(guard)?,
                checks: Checks {
                    all: arguments.take(checks)?,
                    application: subjects.application.clone(),
                    timeout: settings.read_timeout,
                },
                server: subjects.server.clone(),
                metrics: subjects.metrics.clone(),
                settings: settings.clone(),
                in_flight: tokio::sync::Semaphore::new(
                    settings.limits.calls_in_flight().min(1 << 24),
                ),
                closing: CancellationToken::new(),
            })),
            None => None,
        };
        let acceptor = Acceptor::new("management", config.clone(), settings.limits);
        Ok(Arc::new(Management {
            settings: settings.clone(),
            subjects,
            faces,
            origins: origins.clone(),
            tls: tls.clone(),
            connector,
            acceptor,
        }))
    });
    // First, so that the probes can say "not ready" while the other listeners open.
    definitions.add(
        management
            .provides::<dyn Listener>(|this| this)
            .order(i32::MIN)
            .lifecycle()
            .internal(),
    );
}

pub(crate) fn validate(graph: &Graph, settings: &Settings) -> Vec<Fault> {
    let config = graph.config();
    let mut faults = Vec::new();
    for (name, address) in settings.listeners() {
        let exposure = settings.exposure(name, Guard::will_be_active(graph));
        faults.extend(check_address(
            config,
            &format!("management.listen.{name}"),
            address,
            &exposure,
        ));
    }
    let advertised = settings.advertise.jmx.as_deref();
    faults.extend(
        advertised
            .and_then(|address| check_advertised(config, "management.advertise.jmx", address)),
    );
    faults.extend(settings.jmx.void_keys().map(|key| {
        let fault = config.fault(&format!("management.jmx.{key}"), "cannot be zero or empty");
        fault.help("give it a value, or leave it out for the default")
    }));
    let anonymous = [&FACES[..], &["http", JMX]].concat();
    let lists = [
        (
            "management.allow_anonymous",
            settings.allow_anonymous.names(),
            &anonymous[..],
        ),
        (
            "management.tls.listeners",
            settings.tls.listeners(),
            &["http", JMX, "probes"],
        ),
    ];
    for (key, names, known) in lists {
        let unknown = names.iter().filter(|name| !known.contains(&name.as_str()));
        faults.extend(unknown.map(|name| {
            config
                .fault(key, "names something that management does not have")
                .help(suggest(name, known))
        }));
    }
    faults
}

impl Settings {
    fn listeners(&self) -> impl Iterator<Item = (&'static str, &String)> {
        let all = [
            ("http", &self.listen.http),
            (JMX, &self.listen.jmx),
            ("probes", &self.listen.probes),
        ];
        all.into_iter()
            .filter_map(|(name, address)| Some((name, address.as_ref()?)))
    }

    fn exposure(&self, listener: &str, is_guarded: bool) -> Exposure {
        let is_allowed = match listener {
            JMX => self.allows_anonymous(JMX),
            _ => FACES.iter().all(|face| self.allows_anonymous(face)),
        };
        if listener == "probes" || is_guarded || is_allowed || self.tls.is_mutual(listener) {
            Exposure::Anywhere
        } else {
            Exposure::LoopbackOnly("management.allow_anonymous")
        }
    }

    /// An orchestrator's probe has no certificate, so `probes` has TLS only if it is listed.
    fn uses_tls(&self, listener: &str) -> bool {
        self.tls.covers(listener) && (listener != "probes" || !self.tls.listeners().is_empty())
    }
}

impl Management {
    fn server(
        &self,
        listener: &str,
        faces: &Arc<Faces>,
        store: &Arc<Store>,
    ) -> Result<Arc<dyn Server>, BoxError> {
        let (router, origins) = match listener {
            JMX => {
                faces.server.register(DELEGATE, Arc::new(Delegate::new()))?;
                return (self.connector.ok_or(TURN_ON_JMX)?.server)(Face(faces.clone()));
            }
            "probes" => (routes::probes(faces), None),
            _ => (routes::all(faces, store), Some(self.origins.clone())),
        };
        Ok(Arc::new(HttpServer::new(
            router,
            origins,
            self.settings.limits,
        )))
    }
}

#[async_trait]
impl Listener for Management {
    async fn open(&self) -> Result<(), BoxError> {
        self.subjects.register().await?;
        let Some(faces) = &self.faces else {
            return Ok(());
        };
        let store = Arc::new(Store::default());
        if self.settings.listen.http.is_some() {
            faces.server.register(Store::NAME, store.clone())?;
        }
        for (name, address) in self.settings.listeners() {
            let exposure = self.settings.exposure(name, faces.guard.is_active());
            let tls = self.tls.clone().filter(|_| self.settings.uses_tls(name));
            let server = self.server(name, faces, &store)?;
            self.acceptor
                .open(name, address, &exposure, tls, server)
                .await?;
        }
        Ok(())
    }

    /// These listeners stay open while calls drain: that is when an operator wants to look.
    async fn drain(&self, _: Instant) -> Result<(), BoxError> {
        Ok(())
    }
}

impl Lifecycle for Management {
    async fn stop(&self) -> Result<(), BoxError> {
        self.faces.iter().for_each(|faces| faces.closing.cancel());
        self.acceptor.drain(Instant::now() + LAST_REQUESTS).await;
        Ok(())
    }
}

//! The beans that every application has, in the domain `wirebean`.

mod container;
mod delegate;
mod process;
mod services;

use std::sync::Arc;

use wirebean_container::{Application, Arguments, BoxError, Error, LogFilter, Needs, Provider};
use wirebean_remote::{Clients, Exports, Metrics};

use self::container::{Configuration, Container, Logging};
pub(crate) use self::delegate::Delegate;
use self::process::Process;
use self::services::Remote;
use crate::{BeanServer, ObjectName};

/// What they tell of.
pub(crate) struct Subjects {
    pub(crate) server: Arc<BeanServer>,
    pub(crate) application: Application,
    pub(crate) metrics: Option<Arc<Metrics>>,
    log_filter: Option<Arc<LogFilter>>,
    exports: Option<Provider<Exports>>,
    clients: Option<Provider<Clients>>,
    process: Arc<Process>,
}

impl Subjects {
    pub(crate) fn needs(needs: &mut Needs) -> impl Fn(&Arguments) -> Result<Self, Error> + use<> {
        let (server, application, metrics) = (
            needs.inject("server"),
            needs.inject("application"),
            needs.inject("metrics"),
        );
        let (log_filter, exports, clients) = (
            needs.inject("log_filter"),
            needs.inject("exports"),
            needs.inject("clients"),
        );
        move |arguments| {
            Ok(Self {
                server: arguments.take(server)?,
                application: arguments.take(application)?,
                metrics: arguments.take(metrics)?,
                log_filter: arguments.take(log_filter)?,
                exports: arguments.take(exports)?,
                clients: arguments.take(clients)?,
                process: Arc::new(Process::new()),
            })
        }
    }

    pub(crate) async fn register(&self) -> Result<(), BoxError> {
        let server = &self.server;
        server.register(
            "wirebean:type=Container",
            Arc::new(Container(self.application.clone())),
        )?;
        server.register(
            "wirebean:type=Configuration",
            Arc::new(Configuration(self.application.graph().config().clone())),
        )?;
        server.register("wirebean:type=Process", self.process.clone())?;
        if let Some(filter) = &self.log_filter {
            server.register("wirebean:type=Logging", Arc::new(Logging(filter.clone())))?;
        }
        let Some(metrics) = &self.metrics else {
            return Ok(());
        };
        let mut remotes = Vec::new();
        if let Some(exports) = &self.exports {
            remotes.extend(
                Remote::exports(&*exports.get().await?, metrics)
                    .into_iter()
                    .map(|it| ("Export", it)),
            );
        }
        if let Some(clients) = &self.clients {
            remotes.extend(
                Remote::proxies(&clients.get().await?, metrics)
                    .into_iter()
                    .map(|it| ("Proxy", it)),
            );
        }
        for (kind, remote) in remotes {
            let name = format!(
                "wirebean:type={kind},name={}",
                ObjectName::quote_if_needed(&remote.name)
            );
            // Two traits may have one name; their figures are then told as one.
            if server.describe(&name).is_err() {
                server.register(&name, Arc::new(remote))?;
            }
        }
        Ok(())
    }
}

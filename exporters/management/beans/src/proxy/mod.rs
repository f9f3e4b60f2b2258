//! Typed proxies: `#[managed]` on a trait.

mod client;
mod jolokia;
mod target;

use std::sync::Arc;

use heck::ToSnakeCase;
use wirebean_container::wording::suggest;
use wirebean_container::{Config, Definition, Definitions, Fault, Graph, Needs, Precedence};
use wirebean_remote::{ErrorKind, is_table_for};

use self::client::Backend;
pub use self::client::BeanClient;
use self::target::Place;
use crate::ObjectName;
use crate::beans::Signature;
use crate::settings::{ClientSettings, Settings};

/// The annotation that `#[managed]` attaches to `dyn Trait`.
#[derive(Clone)]
pub(crate) struct Declared {
    trait_name: &'static str,
    /// A template; empty if the trait gives none.
    bean: &'static str,
    members: fn() -> Vec<Signature>,
    is_needed_by: fn(&Definition) -> bool,
    define: Arc<dyn Fn(Plan) -> Definition + Send + Sync>,
}

struct Plan {
    trait_name: &'static str,
    bean: Result<ObjectName, Fault>,
    settings: Option<ClientSettings>,
    /// It has an entry, or some component needs it.
    is_asked_for: bool,
    members: fn() -> Vec<Signature>,
    place: Option<Place>,
}

/// Marks a proxy that is asked for and cannot work. It is a fault unless the proxy is replaced.
struct Unusable(Fault);

impl Declared {
    pub(crate) fn of<T: ?Sized + Send + Sync + 'static>(
        trait_name: &'static str,
        bean: &'static str,
        members: fn() -> Vec<Signature>,
        make: fn(BeanClient) -> Arc<T>,
    ) -> Self {
        Self {
            trait_name,
            bean,
            members,
            is_needed_by: Definition::needs::<T>,
            define: Arc::new(move |plan| plan.definition(make)),
        }
    }

    fn bean(
        &self,
        settings: Option<&ClientSettings>,
        config: &Config,
    ) -> Result<ObjectName, Fault> {
        let text = match (
            settings.and_then(|settings| settings.object_name.clone()),
            self.bean,
        ) {
            (Some(configured), _) => configured,
            (None, "") => {
                let remedy = format!(
                    "write `#[managed(name = \"..\")]`, or set `management.clients.{}.object_name`",
                    self.trait_name
                );
                return Err(Fault::new("a proxy names no bean").help(remedy));
            }
            (None, template) => config.resolve(template)?,
        };
        ObjectName::exact(&text).map_err(|error| Fault::new(error.to_string()))
    }
}

impl Plan {
    fn definition<T: ?Sized + Send + Sync + 'static>(
        self,
        make: fn(BeanClient) -> Arc<T>,
    ) -> Definition {
        let (name, is_configured, is_remote) = (
            self.trait_name.to_snake_case(),
            self.settings.is_some(),
            self.place.is_some(),
        );
        let bean = self
            .bean
            .clone()
            .map_or_else(|_| "a bean".to_owned(), |bean| bean.to_string());
        let place = self
            .place
            .as_ref()
            .map(|place| format!(" at {}", place.endpoint))
            .unwrap_or_default();
        let unusable = self.bean.clone().err().map(|fault| {
            Unusable(fault.note(format!("it is the bean of `dyn {}`", self.trait_name)))
        });
        let is_asked_for = self.is_asked_for;
        let mut needs = Needs::new();
        let server = needs.inject("server");
        let plan = Arc::new(self);
        let definition = Definition::from_async_fn(name, needs, move |arguments| {
            let plan = plan.clone();
            async move {
                Ok(make(
                    plan.client(Backend::Local(arguments.take(server)?)).await?,
                ))
            }
        });
        let precedence = if is_configured {
            Precedence::Override
        } else {
            Precedence::Discovered
        };
        let definition = definition
            .precedence(precedence)
            .description(format!("a proxy to {bean}{place}"));
        match (unusable, is_asked_for) {
            (Some(unusable), true) => definition.annotate(unusable).into(),
            (Some(_), false) => definition.lazy().internal().into(),
            (None, false) => definition.internal().into(),
            (None, true) if is_remote => definition.remote().into(),
            (None, true) => definition.into(),
        }
    }

    async fn client(&self, local: Backend) -> Result<BeanClient, wirebean_container::BoxError> {
        let settings = self.settings.clone().unwrap_or_default();
        let backend = match &self.place {
            Some(place) => Backend::Remote(place.agent()?),
            None => local,
        };
        let client = BeanClient {
            bean: self.bean.clone()?,
            timeout: settings.timeout,
            backend,
        };
        if settings.connect_on_startup
            && let Err(error) = client.connect(&(self.members)()).await
        {
            let remedy = match error.kind() {
                ErrorKind::InvalidArgument => "mend the trait",
                ErrorKind::Unauthenticated | ErrorKind::PermissionDenied => {
                    "check `username` and `password`"
                }
                _ => "start that agent first",
            };
            let key = format!("management.clients.{}.connect_on_startup", self.trait_name);
            return Err(format!("{error}; {remedy}, or turn off `{key}`").into());
        }
        Ok(client)
    }
}

pub(crate) fn define(settings: &Settings, definitions: &mut Definitions) {
    let config = definitions.config().clone();
    let traits: Vec<Declared> = definitions
        .linked::<Declared>()
        .map(|(declared, _)| declared.clone())
        .collect();
    let names: Vec<&str> = traits.iter().map(|declared| declared.trait_name).collect();
    for written in settings
        .clients
        .keys()
        .filter(|written| !names.iter().any(|name| is_table_for(written, name)))
    {
        let fault = config.fault(
            &format!("management.clients.{written}"),
            "names no `#[managed]` trait of this binary",
        );
        definitions.report(fault.help(suggest(written, &names)));
    }
    for declared in traits {
        let entry = settings
            .clients
            .iter()
            .find(|(written, _)| is_table_for(written, declared.trait_name));
        let place = entry.map_or(Ok(None), |(written, own)| {
            Place::of(
                &format!("management.clients.{written}"),
                own,
                settings,
                definitions,
            )
        });
        let place = place.map_err(|fault| definitions.report(fault));
        let is_asked_for = entry.is_some() || definitions.iter().any(declared.is_needed_by);
        definitions.add((declared.define)(Plan {
            trait_name: declared.trait_name,
            bean: declared.bean(entry.map(|(_, own)| own), &config),
            settings: entry.map(|(_, own)| own.clone()),
            is_asked_for,
            members: declared.members,
            place: place.ok().flatten(),
        }));
    }
}

pub(crate) fn validate(graph: &Graph) -> Vec<Fault> {
    let unusable = graph
        .definitions()
        .iter()
        .flat_map(Definition::annotations::<Unusable>);
    unusable.map(|unusable| unusable.0.clone()).collect()
}

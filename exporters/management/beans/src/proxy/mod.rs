//! Typed proxies: `#[managed]` on a trait.

mod client;
mod jolokia;
mod target;

use std::sync::Arc;

use heck::ToSnakeCase;
use wirebean_container::wording::suggest;
use wirebean_container::{
    Config, Definition, Definitions, Fault, Graph, Needs, Precedence, add_with_faults,
    suggest_roots,
};
use wirebean_remote::{ErrorKind, TableFaults, is_table_for, member_key};

use self::client::Backend;
pub use self::client::BeanClient;
use self::target::Target;
use crate::beans::Signature;
use crate::settings::{ClientSettings, Settings};
use crate::{BeanServer, ObjectName};

/// The annotation that `#[managed]` attaches to `dyn Trait`.
#[derive(Clone)]
pub(crate) struct Declared {
    trait_name: &'static str,
    /// The bean's name, which may contain placeholders. It is empty if the trait names no bean.
    bean: &'static str,
    members: fn() -> Vec<Signature>,
    /// Returns whether a component depends on the trait.
    is_needed_by: fn(&Definition) -> bool,
    /// Builds the proxy's definition. The closure hides the trait's type.
    define: Arc<dyn Fn(Plan) -> Definition + Send + Sync>,
}

/// Everything that is needed to define and build the proxy for one trait.
struct Plan {
    trait_name: &'static str,
    bean: Result<ObjectName, Fault>,
    settings: Option<ClientSettings>,
    /// Whether the proxy has a table under `management.clients`, or a component depends on it.
    is_requested: bool,
    members: fn() -> Vec<Signature>,
    /// `None` for a bean in this process.
    target: Option<Target>,
}

/// Marks a proxy that is requested but has no valid bean name.
///
/// The fault is only reported during validation, because another component may replace the proxy.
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

    /// Returns the name of the proxy's bean. A configured name overrides the one on the trait.
    fn bean_name(
        &self,
        settings: Option<&ClientSettings>,
        config: &Config,
    ) -> Result<ObjectName, Fault> {
        let configured = settings.and_then(|settings| settings.object_name.clone());
        let text = match (configured, self.bean) {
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
        ObjectName::parse_exact(&text).map_err(|error| Fault::new(error.to_string()))
    }
}

impl Plan {
    fn definition<T: ?Sized + Send + Sync + 'static>(
        self,
        make: fn(BeanClient) -> Arc<T>,
    ) -> Definition {
        let name = self.trait_name.to_snake_case();
        let description = self.description();
        let is_remote = self.target.is_some();
        let is_requested = self.is_requested;
        let precedence = if self.settings.is_some() {
            Precedence::Override
        } else {
            Precedence::Discovered
        };
        let unusable = self.bean.clone().err().map(|fault| {
            Unusable(fault.note(format!("it is the bean of `dyn {}`", self.trait_name)))
        });

        let mut needs = Needs::new();
        let server = needs.inject("server");
        let plan = Arc::new(self);
        let definition = Definition::from_async_fn(name, needs, move |arguments| {
            let plan = plan.clone();
            async move { Ok(make(plan.client(arguments.take(server)?).await?)) }
        });

        let definition = definition.precedence(precedence).description(description);
        match (unusable, is_requested) {
            (Some(unusable), true) => definition.annotate(unusable).into(),
            (Some(_), false) => definition.lazy().internal().into(),
            (None, false) => definition.internal().into(),
            (None, true) if is_remote => definition.remote().into(),
            (None, true) => definition.into(),
        }
    }

    fn description(&self) -> String {
        let bean = match &self.bean {
            Ok(name) => name.to_string(),
            Err(_) => "a bean".to_owned(),
        };
        match &self.target {
            Some(target) => format!("a proxy to {bean} at {}", target.endpoint),
            None => format!("a proxy to {bean}"),
        }
    }

    /// Builds the proxy's client, and connects it if `connect_on_startup` is set. A proxy that has
    /// no URL calls the `local` server.
    async fn client(
        &self,
        local: Arc<BeanServer>,
    ) -> Result<BeanClient, wirebean_container::BoxError> {
        let settings = self.settings.clone().unwrap_or_default();
        let limits = *local.account.limits();
        let backend = match &self.target {
            Some(target) => Backend::Remote(target.agent()?),
            None => Backend::Local(local),
        };
        let client = BeanClient {
            bean: self.bean.clone()?,
            timeout: settings.timeout,
            limits,
            backend,
        };

        if settings.connect_on_startup
            && let Err(error) = client.connect(&(self.members)()).await
        {
            let remedy = match error.kind() {
                ErrorKind::InvalidArgument => "change the trait to match the bean",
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

/// Adds a proxy for each `#[managed]` trait in this binary.
pub(crate) fn define(settings: &Settings, unreadable: &TableFaults, definitions: &mut Definitions) {
    let traits: Vec<Declared> = definitions
        .linked::<Declared>()
        .map(|(declared, _)| declared.clone())
        .collect();
    report_unknown_tables(&traits, settings, definitions);

    for declared in traits {
        let (plan, fault) = plan_proxy(&declared, settings, unreadable, definitions);
        add_with_faults(definitions, (declared.define)(plan), fault);
    }
}

/// Reports each table under `management.clients` that belongs to none of `traits`.
fn report_unknown_tables(traits: &[Declared], settings: &Settings, definitions: &mut Definitions) {
    let trait_names: Vec<&str> = traits.iter().map(|declared| declared.trait_name).collect();
    for table_name in settings.clients.keys() {
        if trait_names
            .iter()
            .any(|name| is_table_for(table_name, name))
        {
            continue;
        }
        let fault = definitions.config().fault(
            &format!("management.clients.{table_name}"),
            "names no `#[managed]` trait of this binary",
        );
        definitions.report(fault.help(suggest(table_name, &trait_names)));
    }
}

/// Combines a trait's declaration with its table, if it has one. Also returns any fault in it.
fn plan_proxy(
    declared: &Declared,
    settings: &Settings,
    unreadable: &TableFaults,
    definitions: &Definitions,
) -> (Plan, Option<Fault>) {
    let table = settings
        .clients
        .iter()
        .find(|(table_name, _)| is_table_for(table_name, declared.trait_name));

    let mut target = None;
    let mut table_fault = None;
    if let Some((table_name, client_settings)) = table {
        let faults = unreadable.of(&member_key("management.clients", table_name));
        table_fault = faults.first().cloned();
        let key = format!("management.clients.{table_name}");
        match Target::from_settings(&key, client_settings, settings, definitions) {
            Ok(configured) => target = configured,
            Err(fault) => table_fault = Some(fault),
        }
    }

    let client_settings = table.map(|(_, client_settings)| client_settings);
    let plan = Plan {
        trait_name: declared.trait_name,
        bean: declared.bean_name(client_settings, definitions.config()),
        settings: client_settings.cloned(),
        is_requested: table.is_some() || definitions.iter().any(declared.is_needed_by),
        members: declared.members,
        target,
    };
    (plan, table_fault)
}

/// Returns the faults of the unusable proxies that no other component has replaced.
pub(crate) fn validate(graph: &Graph) -> Vec<Fault> {
    let mut faults = Vec::new();
    for (component, definition) in graph.definitions().iter().enumerate() {
        for Unusable(fault) in definition.annotations::<Unusable>() {
            faults.push(suggest_roots(graph, component, fault.clone()));
        }
    }
    faults
}

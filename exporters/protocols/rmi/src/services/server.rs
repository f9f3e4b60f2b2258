//! Serves the exports as remote objects.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use async_trait::async_trait;
use rustc_hash::FxBuildHasher;
use wirebean_container::{BoxError, Definition, Needs};
use wirebean_java::{JavaType, Primitive};
use wirebean_java_rpc::{self as java, Overloads};
use wirebean_remote::{
    Answer, Connection, Dispatcher, Export, Exports, Method, RemoteError, Server,
};

use super::keys::{self, RmiStyle};
use super::{GET_TARGET_INTERFACE_NAME, INVOKE, NAME, SPRING_HANDLER, operation_of};
use crate::jrmp::{self, Binding, ObjectId, Objects, Refusal, Request, Site, exceptions};
use crate::spring;

struct RmiServer {
    exports: Arc<Exports>,
    /// By the names of their listeners.
    tables: OnceLock<HashMap<String, Table>>,
}

pub(super) fn definition() -> Definition {
    let mut needs = Needs::new();
    let exports = needs.inject("exports");
    let server = Definition::from_fn(NAME, needs, move |arguments| {
        Ok(Arc::new(RmiServer {
            exports: arguments.take(exports)?,
            tables: OnceLock::new(),
        }))
    });
    server.provides::<dyn Server>(|this| this).internal().into()
}

/// The host and the port to put in the stubs of `listener`, as far as they are configured.
pub(super) fn advertised<'a>(
    exports: &'a Exports,
    listener: &str,
) -> (Option<&'a str>, Option<u16>) {
    let (host, port) = exports.advertised(NAME).unzip();
    (host, port.filter(|_| listener == NAME))
}

/// What `export` is in a registry.
pub(super) fn binding_of(export: &Export) -> Binding {
    let interfaces = match (
        keys::style(export.settings()),
        java::interface(export.service()),
    ) {
        (RmiStyle::Plain, Some(interface)) => vec![interface, "java.rmi.Remote"],
        _ => vec![SPRING_HANDLER],
    };
    Binding {
        name: export.name().to_owned(),
        // A stub that Java holds has this number, so how it is made can never change.
        id: ObjectId::lasting(&format!("{} {}", interfaces[0], export.name())),
        interfaces: interfaces.into_iter().map(str::to_owned).collect(),
    }
}

impl RmiServer {
    fn site(&self, connection: &Connection) -> Site {
        let advertised = advertised(&self.exports, connection.listener_name());
        Site::of(connection, advertised, *self.exports.limits())
    }
}

#[async_trait]
impl Server for RmiServer {
    fn prepare(&self) -> Result<(), BoxError> {
        let dispatcher = self.exports.dispatcher(NAME);
        let mut tables = HashMap::from([(NAME.to_owned(), Table::new(&dispatcher))]);
        for methods in Overloads::of_each(&dispatcher, |_| Vec::new()) {
            let listener = methods.export().listener();
            let table = tables.entry(listener.to_owned());
            table
                .or_insert_with(|| Table::new(&dispatcher))
                .add(methods);
        }
        self.tables.get_or_init(|| tables);
        Ok(())
    }

    /// Java's `Naming.lookup` knows no TLS, though the stub that it gets does.
    fn accepts_plain_beside_tls(&self) -> bool {
        true
    }

    async fn serve(&self, connection: Connection) {
        let site = self.site(&connection);
        if let Some(table) = self
            .tables
            .get()
            .and_then(|all| all.get(connection.listener_name()))
        {
            jrmp::serve(connection, &site, table).await;
        }
    }

    async fn refuse(&self, connection: Connection, reason: RemoteError) {
        let site = self.site(&connection);
        jrmp::refuse(connection, &site, &reason).await;
    }
}

/// The exports of one listener.
struct Table {
    dispatcher: Dispatcher,
    bindings: Vec<Binding>,
    objects: HashMap<ObjectId, Object, FxBuildHasher>,
}

struct Object {
    methods: Overloads,
    /// None in Spring's style.
    by_hash: Option<HashMap<i64, PlainMethod, FxBuildHasher>>,
}

struct PlainMethod {
    position: usize,
    parameters: Vec<Option<Primitive>>,
}

impl Table {
    fn new(dispatcher: &Dispatcher) -> Self {
        Self {
            dispatcher: dispatcher.clone(),
            bindings: Vec::new(),
            objects: HashMap::default(),
        }
    }

    fn add(&mut self, methods: Overloads) {
        let binding = binding_of(methods.export());
        let signatures = methods
            .export()
            .service()
            .methods()
            .iter()
            .map(java::signature);
        let hashed = signatures.enumerate().filter_map(|(position, signature)| {
            let parameters = signature
                .parameter_types()
                .map(JavaType::as_primitive)
                .collect();
            Some((
                operation_of(signature).hash()?,
                PlainMethod {
                    position,
                    parameters,
                },
            ))
        });
        let by_hash = (binding.interfaces != [SPRING_HANDLER]).then(|| hashed.collect());
        self.objects.insert(binding.id, Object { methods, by_hash });
        self.bindings.push(binding);
    }

    async fn call_plain(
        &self,
        request: Request<'_>,
        methods: &Overloads,
        method: &PlainMethod,
    ) -> Result<Vec<u8>, Refusal> {
        let (caller, limits) = (request.site.caller.clone(), self.dispatcher.limits());
        let (heap, arguments, watch) = request.arguments(&method.parameters).await?;
        let target = methods.target(method.position);
        let read = move |method| java::read_arguments(method, &heap, &arguments, limits);
        let method = target.method();
        let outcome = watch
            .over(self.dispatcher.call(target, caller, read))
            .await?;
        Ok(self.encode(RmiStyle::Plain, method, outcome))
    }

    async fn call_spring(
        &self,
        request: Request<'_>,
        methods: &Overloads,
    ) -> Result<Vec<u8>, Refusal> {
        let caller = request.site.caller.clone();
        let (heap, arguments, watch) = request.arguments(&[None]).await?;
        let invoking = spring::invoke((&self.dispatcher, methods), caller, (heap, arguments[0]));
        let (method, outcome) = watch.over(invoking).await?;
        Ok(self.encode(RmiStyle::Spring, method, outcome))
    }

    fn encode(
        &self,
        style: RmiStyle,
        method: Option<&'static Method>,
        outcome: Result<Answer, RemoteError>,
    ) -> Vec<u8> {
        if let Err(failure) = &outcome
            && failure.kind().never_ran()
        {
            return exceptions::refusal(failure);
        }
        let declared = match (style, method) {
            (RmiStyle::Plain, Some(method)) => java::signature(method).return_type(),
            _ => &JavaType::OBJECT,
        };
        spring::encode_outcome(
            method,
            outcome,
            self.dispatcher.limits(),
            |outcome, tree| {
                let mut writer = if outcome.is_ok() {
                    jrmp::returning()
                } else {
                    jrmp::throwing()
                };
                match (outcome, style) {
                    (Ok(value), _) => writer.value(declared, *value, tree)?,
                    (Err(thrown), RmiStyle::Spring) => {
                        spring::write_thrown(&mut writer, thrown, tree)?
                    }
                    (Err(thrown), RmiStyle::Plain) => {
                        writer.exception(thrown.exception, thrown.cargo.as_deref(), tree)?
                    }
                }
                Ok(writer.finish())
            },
        )
    }
}

impl Objects for Table {
    fn bindings(&self) -> &[Binding] {
        &self.bindings
    }

    async fn call(&self, request: Request<'_>) -> Result<Vec<u8>, Refusal> {
        let Object { methods, by_hash } = self
            .objects
            .get(&request.object)
            .ok_or_else(Refusal::no_such_object)?;
        let hash = request.operation.hash();
        match (by_hash, request.operation) {
            (Some(by_hash), _) if let Some(method) = hash.and_then(|hash| by_hash.get(&hash)) => {
                self.call_plain(request, methods, method).await
            }
            (None, INVOKE) => self.call_spring(request, methods).await,
            (None, GET_TARGET_INTERFACE_NAME) => {
                let mut writer = jrmp::returning();
                writer.optional_text(java::interface(methods.export().service()));
                Ok(writer.finish())
            }
            _ => Err(Refusal::no_such_method(methods.export().name())),
        }
    }
}

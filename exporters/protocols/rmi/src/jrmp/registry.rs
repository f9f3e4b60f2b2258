//! The registry, on both sides.

use wirebean_container::wording::{excerpt, excerpt_of};
use wirebean_java::View;
use wirebean_java_io::Writer;
use wirebean_remote::{ErrorKind, RemoteError};

use super::exceptions::{self, NOT_BOUND};
use super::{
    Client, Failure, ObjectId, Operation, Refusal, Remote, Request, Returned, Returns, Stub,
    returning, throwing,
};

const fn operation(number: i32) -> Operation {
    Operation {
        number,
        hash: 4905912898345647071,
    }
}

const BIND: Operation = operation(0);
const LIST: Operation = operation(1);
const LOOKUP: Operation = operation(2);
const REBIND: Operation = operation(3);
const UNBIND: Operation = operation(4);

/// A client that has no generated stub for the registry names its methods as it does any others.
const SIGNATURES: [(Operation, &str); 5] = [
    (BIND, "bind(Ljava/lang/String;Ljava/rmi/Remote;)V"),
    (LIST, "list()[Ljava/lang/String;"),
    (LOOKUP, "lookup(Ljava/lang/String;)Ljava/rmi/Remote;"),
    (REBIND, "rebind(Ljava/lang/String;Ljava/rmi/Remote;)V"),
    (UNBIND, "unbind(Ljava/lang/String;)V"),
];

/// One name in our registry.
#[derive(Debug, Clone)]
pub struct Binding {
    /// The name.
    pub name: String,
    /// What its stub implements.
    pub interfaces: Vec<String>,
    /// Its object.
    pub id: ObjectId,
}

impl Binding {
    /// Its stub, for an object at `address`.
    pub fn stub(&self, address: super::Address) -> Stub {
        Stub {
            interfaces: self.interfaces.clone(),
            address,
            id: self.id,
        }
    }
}

pub(super) async fn answer(request: Request<'_>, bindings: &[Binding]) -> Result<Vec<u8>, Refusal> {
    let (site, given, mut writer) = (request.site, request.operation, returning());
    let is_meant = |(operation, signature): &(_, &str)| {
        *operation == given || Operation::named(signature) == given
    };
    match SIGNATURES.into_iter().find(is_meant) {
        Some((LIST, _)) => writer.texts(&Vec::from_iter(bindings.iter().map(|it| &it.name))),
        Some((LOOKUP, _)) => {
            let (heap, arguments, _) = request.arguments(&[None]).await?;
            let name = heap.view(arguments[0]).text().unwrap_or_default();
            match bindings.iter().find(|binding| binding.name == name) {
                Some(binding) => binding.stub(site.advertised.clone()).write(&mut writer),
                None => {
                    writer = throwing();
                    exceptions::write_plain(&mut writer, NOT_BOUND, &excerpt_of(name, 400), None);
                }
            }
        }
        Some(_) => {
            return Err(Refusal::denied(
                "this registry holds only its own exports; nothing can be bound or unbound",
            ));
        }
        None => return Err(Refusal::no_such_method("Registry")),
    }
    Ok(writer.finish())
}

impl Client {
    /// Looks `name` up in the registry, and takes a lease on its object.
    pub async fn lookup(&self, name: &str) -> Result<Remote, RemoteError> {
        let looking = async {
            let returned = self
                .ask(LOOKUP, Returns::Object, |writer| writer.text(name))
                .await?;
            match returned.outcome() {
                Ok(_) => self.adopt(&returned).await,
                Err(thrown) if thrown.class() == Some(NOT_BOUND.0) => {
                    Err(self.not_bound(name).await)
                }
                Err(thrown) => Err(self.refused(thrown)),
            }
        };
        self.within_connect_time(looking).await
    }

    /// Binds `stub` in the registry, in place of whatever has that name.
    pub async fn rebind(&self, name: &str, stub: &Stub) -> Result<(), RemoteError> {
        let asking = self.ask(REBIND, Returns::Nothing, |writer| {
            writer.text(name);
            stub.write(writer);
        });
        let returned = self.within_connect_time(asking).await?;
        returned
            .outcome()
            .map(drop)
            .map_err(|thrown| self.refused(thrown))
    }

    /// Unbinds `name`, unless a successor has taken it.
    pub async fn unbind(&self, name: &str, stub: &Stub) -> Result<(), RemoteError> {
        let unbinding = async {
            let bound = self
                .ask(LOOKUP, Returns::Object, |writer| writer.text(name))
                .await?;
            let bound = bound.outcome().ok().and_then(Stub::read);
            if bound.is_some_and(|bound| (&bound.address, bound.id) == (&stub.address, stub.id)) {
                self.ask(UNBIND, Returns::Nothing, |writer| writer.text(name))
                    .await?;
            }
            Ok(())
        };
        self.within_connect_time(unbinding).await
    }

    async fn ask(
        &self,
        operation: Operation,
        returns: Returns,
        arguments: impl FnOnce(&mut Writer),
    ) -> Result<Returned, RemoteError> {
        let mut writer = operation.begin(ObjectId::REGISTRY);
        arguments(&mut writer);
        let asked = self
            .exchange(self.registry(), &writer.finish(), returns)
            .await;
        asked.map_err(|failure| match failure {
            Failure::Unsent(error) => error,
            // The call that this is on the way to has not been sent.
            Failure::Other(error) => self.endpoint().unreachable(error.message()),
        })
    }

    async fn not_bound(&self, name: &str) -> RemoteError {
        const MOST_SHOWN: usize = 1000;
        let listed = self.ask(LIST, Returns::Object, |_| {}).await.ok();
        let names = listed
            .as_ref()
            .and_then(|listed| listed.outcome().ok()?.elements());
        let names = names
            .into_iter()
            .flatten()
            .take(MOST_SHOWN)
            .filter_map(View::text);
        let remedy = match Vec::from_iter(names.map(excerpt)).as_slice() {
            [] => "the registry is empty".to_owned(),
            names => wirebean_container::wording::suggest(name, names),
        };
        let message = format!("nothing is bound at {}; {remedy}", self.endpoint());
        RemoteError::new(ErrorKind::NotFound, message)
    }

    fn refused(&self, thrown: View<'_>) -> RemoteError {
        let thrown = exceptions::unwrapped(thrown);
        let cargo = exceptions::cargo(thrown);
        let carried = cargo
            .and_then(|cargo| wirebean_java_rpc::carried_failure(cargo, self.endpoint().limits()));
        carried.unwrap_or_else(|| {
            let reason = exceptions::describe(thrown);
            self.endpoint()
                .unreachable(format_args!("the registry threw {reason}"))
        })
    }
}

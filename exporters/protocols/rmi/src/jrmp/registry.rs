//! The RMI registry, which maps names to stubs: our read-only server, and the client's calls.

use wirebean_container::wording::{excerpt, excerpt_of, suggest};
use wirebean_java::View;
use wirebean_java_io::Writer;
use wirebean_remote::{ErrorKind, RemoteError};

use super::exceptions::{self, NOT_BOUND};
use super::{
    Address, CallError, Client, ObjectId, Operation, Refusal, RemoteObject, Reply, Request,
    ReturnKind, Stub, begin_exception_return, begin_value_return,
};

/// Returns the operation at index `number` of `java.rmi.registry.Registry`.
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

/// The signature of each operation. A client that has no generated stub for the registry identifies
/// a method by the hash of its signature, as it does for any other object.
const SIGNATURES: [(Operation, &str); 5] = [
    (BIND, "bind(Ljava/lang/String;Ljava/rmi/Remote;)V"),
    (LIST, "list()[Ljava/lang/String;"),
    (LOOKUP, "lookup(Ljava/lang/String;)Ljava/rmi/Remote;"),
    (REBIND, "rebind(Ljava/lang/String;Ljava/rmi/Remote;)V"),
    (UNBIND, "unbind(Ljava/lang/String;)V"),
];

/// One entry in our registry.
#[derive(Debug, Clone)]
pub struct Binding {
    /// The name that clients look up.
    pub name: String,
    /// The interfaces that the stub implements.
    pub interfaces: Vec<String>,
    /// The id of the remote object.
    pub id: ObjectId,
}

impl Binding {
    /// Creates a stub that tells clients to call the object at `address`.
    pub fn stub(&self, address: Address) -> Stub {
        Stub {
            interfaces: self.interfaces.clone(),
            address,
            id: self.id,
        }
    }
}

/// Answers a call to our registry, which holds `bindings`.
pub(super) async fn answer(request: Request<'_>, bindings: &[Binding]) -> Result<Vec<u8>, Refusal> {
    match registry_operation(request.operation) {
        Some(LIST) => Ok(answer_list(bindings)),
        Some(LOOKUP) => answer_lookup(request, bindings).await,
        Some(_) => Err(Refusal::access_denied(
            "this registry holds only its own exports; nothing can be bound or unbound",
        )),
        None => Err(Refusal::no_such_method("Registry")),
    }
}

/// Returns the registry's operation that `called` identifies, whether by index or by method hash.
fn registry_operation(called: Operation) -> Option<Operation> {
    for (operation, signature) in SIGNATURES {
        if called == operation || called == Operation::from_signature(signature) {
            return Some(operation);
        }
    }
    None
}

fn answer_list(bindings: &[Binding]) -> Vec<u8> {
    let names: Vec<&String> = bindings.iter().map(|binding| &binding.name).collect();
    let mut writer = begin_value_return();
    writer.texts(&names);
    writer.finish()
}

async fn answer_lookup(request: Request<'_>, bindings: &[Binding]) -> Result<Vec<u8>, Refusal> {
    let connection = request.connection;
    let (heap, arguments, _) = request.read_arguments(&[None]).await?;
    let name = heap.view(arguments[0]).text().unwrap_or_default();

    let Some(binding) = bindings.iter().find(|binding| binding.name == name) else {
        let mut writer = begin_exception_return();
        exceptions::write_plain(&mut writer, NOT_BOUND, &excerpt_of(name, 400), None);
        return Ok(writer.finish());
    };

    let stub = binding.stub(connection.advertised.clone());
    let mut writer = begin_value_return();
    stub.write(&mut writer);
    Ok(writer.finish())
}

impl Client {
    /// Looks `name` up in the registry, and takes a lease on the object that is bound to it.
    pub async fn lookup(&self, name: &str) -> Result<RemoteObject, RemoteError> {
        let looking_up = async {
            let reply = self.send_lookup(name).await?;
            match reply.outcome() {
                Ok(_) => self.lease_object(&reply).await,
                Err(exception) if exception.class() == Some(NOT_BOUND.name) => {
                    Err(self.not_bound_error(name).await)
                }
                Err(exception) => Err(self.registry_error(exception)),
            }
        };
        self.with_connect_timeout(looking_up).await
    }

    /// Binds `stub` to `name` in the registry, replacing any existing binding.
    pub async fn rebind(&self, name: &str, stub: &Stub) -> Result<(), RemoteError> {
        let rebinding = self.call_registry(REBIND, ReturnKind::Void, |writer| {
            writer.text(name);
            stub.write(writer);
        });
        let reply = self.with_connect_timeout(rebinding).await?;
        match reply.outcome() {
            Ok(_) => Ok(()),
            Err(exception) => Err(self.registry_error(exception)),
        }
    }

    /// Unbinds `name` if it is still bound to `stub`. Another server may have rebound it.
    pub async fn unbind(&self, name: &str, stub: &Stub) -> Result<(), RemoteError> {
        let unbinding = async {
            let reply = self.send_lookup(name).await?;
            let bound = reply.outcome().ok().and_then(Stub::read);
            if bound.is_some_and(|bound| bound.address == stub.address && bound.id == stub.id) {
                self.call_registry(UNBIND, ReturnKind::Void, |writer| writer.text(name))
                    .await?;
            }
            Ok(())
        };
        self.with_connect_timeout(unbinding).await
    }

    async fn send_lookup(&self, name: &str) -> Result<Reply, RemoteError> {
        self.call_registry(LOOKUP, ReturnKind::Object, |writer| writer.text(name))
            .await
    }

    async fn call_registry(
        &self,
        operation: Operation,
        returns: ReturnKind,
        write_arguments: impl FnOnce(&mut Writer),
    ) -> Result<Reply, RemoteError> {
        let mut writer = operation.begin_call(ObjectId::REGISTRY);
        write_arguments(&mut writer);
        let call = writer.finish();

        match self.exchange(self.registry(), &call, returns).await {
            Ok(reply) => Ok(reply),
            Err(CallError::NotDelivered(error)) => Err(error),
            // The user's call, for which the registry was asked, has not been sent. Report a
            // failure to connect, so that the user's call can be retried.
            Err(CallError::Other(error)) => Err(self.endpoint().unreachable(error.message())),
        }
    }

    /// Builds the error for a `name` that is not bound, with a suggestion from the bound names.
    async fn not_bound_error(&self, name: &str) -> RemoteError {
        const MAX_CANDIDATES: usize = 1000;

        let reply = self.call_registry(LIST, ReturnKind::Object, |_| {}).await;
        let mut bound_names = Vec::new();
        if let Ok(reply) = &reply
            && let Some(names) = reply.outcome().ok().and_then(View::elements)
        {
            bound_names.extend(
                names
                    .take(MAX_CANDIDATES)
                    .filter_map(View::text)
                    .map(excerpt),
            );
        }

        let hint = if bound_names.is_empty() {
            "the registry listed no other names".to_owned()
        } else {
            suggest(name, &bound_names)
        };
        let message = format!("nothing is bound at {}; {hint}", self.endpoint());
        RemoteError::new(ErrorKind::NotFound, message)
    }

    /// Converts an exception that the registry threw.
    fn registry_error(&self, exception: View<'_>) -> RemoteError {
        let endpoint = self.endpoint();
        let exception = exceptions::strip_server_wrapper(exception);
        if let Some(error_json) = exceptions::error_json(exception)
            && let Some(failure) =
                wirebean_java_rpc::failure_from_json(error_json, endpoint.limits())
        {
            return failure;
        }

        let description = exceptions::describe(exception);
        endpoint.unreachable(format_args!("the registry threw {description}"))
    }
}

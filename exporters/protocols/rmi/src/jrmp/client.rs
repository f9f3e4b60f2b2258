//! Calls remote objects.

use std::sync::Arc;

use tokio_util::task::AbortOnDropHandle;
use wirebean_java::{Error, Heap, JavaType, Primitive, Value, View};
use wirebean_java_io::{Parser, Stream, Writer};
use wirebean_java_rpc as java;
use wirebean_remote::{Endpoint, ErrorKind, RemoteError, split_address};

use super::dgc::Holder;
use super::exceptions::NO_SUCH_OBJECT;
use super::link::{Broken, Link};
use super::pool::Pool;
use super::{
    Address, ObjectId, Operation, RETURNS_EXCEPTION, RETURNS_VALUE, Stub, UID_LENGTH, message,
};

/// What a method gives.
#[derive(Debug, Clone, Copy)]
pub enum Returns {
    /// It is `void`.
    Nothing,
    /// A value of that type.
    Primitive(Primitive),
    /// An object.
    Object,
}

impl From<&JavaType> for Returns {
    fn from(declared: &JavaType) -> Self {
        match declared {
            JavaType::Void => Self::Nothing,
            JavaType::Primitive(primitive) => Self::Primitive(*primitive),
            _ => Self::Object,
        }
    }
}

/// Why a call has no return.
#[derive(Debug)]
pub enum Failure {
    /// It did not reach its object, whose stub may be stale.
    Unsent(RemoteError),
    /// Anything else.
    Other(RemoteError),
}

impl From<Failure> for RemoteError {
    fn from((Failure::Unsent(error) | Failure::Other(error)): Failure) -> Self {
        error
    }
}

/// What came back.
#[derive(Debug)]
pub struct Returned {
    heap: Heap,
    value: Value,
    is_thrown: bool,
    /// Where it came from, and what it is called there.
    origin: Option<(Address, [u8; UID_LENGTH])>,
}

impl Returned {
    /// The result, or else the exception.
    pub fn outcome(&self) -> Result<View<'_>, View<'_>> {
        match self.is_thrown {
            true => Err(self.heap.view(self.value)),
            false => Ok(self.heap.view(self.value)),
        }
    }

    fn thrown_class(&self) -> Option<&str> {
        self.outcome().err()?.class()
    }
}

/// A remote object, whose lease is renewed for as long as this lives.
#[derive(Debug)]
pub struct Remote {
    stub: Stub,
    _lease: AbortOnDropHandle<()>,
}

impl Remote {
    /// Whether its stub implements `interface`, or is of that class.
    pub fn is_a(&self, interface: &str) -> bool {
        self.stub.interfaces.iter().any(|own| own == interface)
    }

    /// Begins a call. Its arguments are to follow.
    pub fn begin(&self, operation: Operation) -> Writer {
        operation.begin(self.stub.id)
    }
}

impl Operation {
    pub(super) fn begin(self, object: ObjectId) -> Writer {
        let mut out = Vec::with_capacity(1024);
        out.push(message::CALL);
        let mut writer = Writer::new(out, Stream::Rmi);
        writer.data(&object.0);
        writer.data(&self.number.to_be_bytes());
        writer.data(&self.hash.to_be_bytes());
        writer
    }
}

/// The client of one registry and of the objects that it leads to. It is a cheap `Clone`.
#[derive(Clone)]
pub struct Client(Arc<Shared>);

struct Shared {
    pool: Pool,
    registry: Address,
    /// The host, and perhaps the port, to dial whatever a stub says.
    dial: Option<(String, Option<u16>)>,
    holder: Holder,
}

impl Client {
    /// The registry is at `endpoint`. It connects when it is first used.
    pub fn new(endpoint: Endpoint) -> Result<Self, String> {
        let dial = match endpoint.options() {
            "" => None,
            options => Some(options.strip_prefix("dial=").and_then(host_and_port).ok_or_else(|| {
                format!("{endpoint} has an unknown option after its `#`; there is `dial=host` or `dial=host:port`")
            })?),
        };
        let tls_name = dial
            .as_ref()
            .map_or(endpoint.host(), |(host, _)| host)
            .to_owned();
        Ok(Self(Arc::new(Shared {
            registry: Address {
                host: endpoint.host().to_owned(),
                port: endpoint.port(),
                is_tls: endpoint.is_tls(),
            },
            pool: Pool::new(endpoint, tls_name),
            dial,
            holder: Holder::default(),
        })))
    }

    /// Its URL.
    pub fn endpoint(&self) -> &Endpoint {
        self.0.pool.endpoint()
    }

    pub(super) fn registry(&self) -> &Address {
        &self.0.registry
    }

    pub(super) fn holder(&self) -> &Holder {
        &self.0.holder
    }

    /// Closes the connections that are idle.
    pub fn disconnect(&self) {
        self.0.pool.clear();
    }

    /// Closes them, and keeps none from now on.
    pub fn close(&self) {
        self.0.pool.close();
    }

    /// Gives up on `work` after `connect_time`.
    pub async fn within_connect_time<Output>(
        &self,
        work: impl Future<Output = Result<Output, RemoteError>>,
    ) -> Result<Output, RemoteError> {
        let timed = tokio::time::timeout(self.endpoint().limits().connect_time(), work).await;
        timed.unwrap_or_else(|_| Err(self.endpoint().too_slow_to_connect()))
    }

    /// Takes a lease on the object whose stub was returned.
    pub async fn adopt(&self, returned: &Returned) -> Result<Remote, RemoteError> {
        let endpoint = self.endpoint();
        let stub = returned.outcome().ok().and_then(Stub::read);
        let mut stub = stub.ok_or_else(|| endpoint.unreachable("what it gave is not a stub"))?;
        if endpoint.is_tls() && !stub.address.is_tls {
            return Err(
                endpoint.unreachable("its registry uses TLS, but the stub that it gave does not")
            );
        }
        if let Some((host, port)) = &self.0.dial {
            stub.address.host.clone_from(host);
            stub.address.port = port.unwrap_or(stub.address.port);
        }
        let leased = self
            .within_connect_time(self.lease(&stub.address, stub.id))
            .await;
        let pause = leased.map_err(|error| self.stub_unreachable(&stub.address, error))?;
        self.acknowledge(returned).await;
        let renewing = self
            .clone()
            .keep_lease(stub.address.clone(), stub.id, pause);
        Ok(Remote {
            stub,
            _lease: AbortOnDropHandle::new(tokio::spawn(renewing)),
        })
    }

    /// Until it hears this, or five minutes pass, Java holds on to the objects of a return.
    async fn acknowledge(&self, returned: &Returned) {
        if let Some((address, uid)) = &returned.origin
            && let Ok(mut link) = self.0.pool.take(address).await
            && link
                .send(&[&[message::ACKNOWLEDGEMENT][..], uid].concat())
                .await
                .is_ok()
        {
            self.0.pool.give_back(address, link);
        }
    }

    fn stub_unreachable(&self, address: &Address, error: RemoteError) -> RemoteError {
        if self.0.dial.is_some() || address == self.registry() {
            return error;
        }
        let remedy = "to dial elsewhere, end the URL with `#dial=host` or `#dial=host:port`";
        let message = format!("{}; its stub says {address}; {remedy}", error.message());
        RemoteError::new(error.kind(), message)
    }

    /// Sends `call`, which [`Remote::begin`] has begun.
    pub async fn call(
        &self,
        remote: &Remote,
        call: &[u8],
        returns: Returns,
    ) -> Result<Returned, Failure> {
        let returned = self.exchange(&remote.stub.address, call, returns).await?;
        if returned.thrown_class() == Some(NO_SUCH_OBJECT.0) {
            return Err(Failure::Unsent(
                self.endpoint()
                    .unreachable("its stub is for an object that is gone"),
            ));
        }
        Ok(returned)
    }

    pub(super) async fn exchange(
        &self,
        address: &Address,
        call: &[u8],
        returns: Returns,
    ) -> Result<Returned, Failure> {
        let (endpoint, pool) = (self.endpoint(), &self.0.pool);
        if call.len() > endpoint.limits().message_size() {
            return Err(Failure::Other(endpoint.limits().too_large("the call")));
        }
        let mut link = pool.take(address).await.map_err(Failure::Unsent)?;
        // A server runs no call of which it has only a part.
        let sent = link.send(call).await;
        sent.map_err(|error| Failure::Unsent(endpoint.unreachable(error)))?;
        let returned = self.receive(&mut link, address, returns).await;
        let returned = returned.map_err(|broken| Failure::Other(self.failure(broken)))?;
        // After one of RMI's own exceptions, the server may not have read the whole call.
        if !returned.thrown_class().is_some_and(|class| {
            class.starts_with("java.rmi.") && class != "java.rmi.NotBoundException"
        }) {
            pool.give_back(address, link);
        }
        Ok(returned)
    }

    async fn receive(
        &self,
        link: &mut Link,
        from: &Address,
        returns: Returns,
    ) -> Result<Returned, Broken> {
        if link.byte().await? != message::RETURN {
            return Err(Error::new("it is not a return of RMI").into());
        }
        let mut parser = Parser::new(java::heap(self.endpoint().limits()));
        let [kind] = link.data(&mut parser).await?;
        let uid: [u8; UID_LENGTH] = link.data(&mut parser).await?;
        let value = match (kind, returns) {
            (RETURNS_VALUE, Returns::Nothing) => Value::Null,
            (RETURNS_VALUE, Returns::Primitive(of)) => link.value(&mut parser, Some(of)).await?,
            (RETURNS_VALUE | RETURNS_EXCEPTION, _) => link.value(&mut parser, None).await?,
            _ => return Err(Error::new("it is neither a value nor an exception").into()),
        };
        let heap = parser.into_heap();
        let is_stub = uid != [0; UID_LENGTH] && Stub::read(heap.view(value)).is_some();
        Ok(Returned {
            heap,
            value,
            is_thrown: kind == RETURNS_EXCEPTION,
            origin: is_stub.then(|| (from.clone(), uid)),
        })
    }

    fn failure(&self, broken: Broken) -> RemoteError {
        let endpoint = self.endpoint();
        let reason = match broken {
            Broken::Malformed(error) => return java::unreadable_answer(error, endpoint.limits()),
            Broken::Closed(error) => error.to_string(),
            Broken::TooSlow => "it was silent".to_owned(),
        };
        self.disconnect();
        let message = format!("the connection to {endpoint} ended during the call: {reason}");
        RemoteError::new(ErrorKind::ConnectionLost, message)
    }
}

fn host_and_port(text: &str) -> Option<(String, Option<u16>)> {
    match split_address(text) {
        Some((host, port)) => (port != 0).then(|| (host.to_owned(), Some(port))),
        None => Some((split_address(&format!("{text}:1"))?.0.to_owned(), None)),
    }
}

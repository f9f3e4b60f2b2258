//! One call, as a server sees it.

use std::net::SocketAddr;

use wirebean_java::{Heap, Primitive, Value};
use wirebean_java_io::{Parser, Stream, Writer};
use wirebean_java_rpc as java;
use wirebean_remote::{Caller, ErrorKind, Limits, RemoteError};

use super::exceptions::{self, NO_SUCH_OBJECT};
use super::link::{Broken, Link};
use super::{Address, ObjectId, Operation, RETURNS_EXCEPTION, RETURNS_VALUE, UID_LENGTH, message};

/// Where one connection has arrived.
#[derive(Debug)]
pub struct Site {
    /// What is known of the peer.
    pub caller: Caller,
    /// What the stubs that it is given say.
    pub advertised: Address,
    /// The limits of its listener.
    pub limits: Limits,
    pub(super) lacks_tls: bool,
}

impl Site {
    /// Without a configured `host` or `port`, stubs name the address that the peer has reached.
    pub fn of(
        connection: &wirebean_remote::Connection,
        (host, port): (Option<&str>, Option<u16>),
        limits: Limits,
    ) -> Self {
        let local: SocketAddr = connection.local_addr();
        Self {
            caller: connection.caller().clone(),
            advertised: Address {
                host: host.map_or_else(|| local.ip().to_canonical().to_string(), str::to_owned),
                port: port.unwrap_or(local.port()),
                is_tls: connection.is_tls() || connection.lacks_tls(),
            },
            limits,
            lacks_tls: connection.lacks_tls(),
        }
    }
}

/// The end of a connection, after a return if there is anybody to read one. The rest of a call that
/// has not been read cannot be told from the next.
#[derive(Debug)]
pub struct Refusal(pub(super) Option<Vec<u8>>);

impl Refusal {
    /// For a call to an object that is not there.
    pub fn no_such_object() -> Self {
        let failure =
            RemoteError::new(ErrorKind::NotFound, "no such object here; look it up again");
        Self(Some(exceptions::thrown(&[NO_SUCH_OBJECT], &failure)))
    }

    /// For a call to a method that `object` does not have.
    pub fn no_such_method(object: &str) -> Self {
        let message = format!(
            "unrecognized method hash: `{object}` has no method with that name, those parameter types and that return type"
        );
        RemoteError::new(ErrorKind::NotFound, message).into()
    }

    /// For a call that nobody may make.
    pub fn denied(message: &str) -> Self {
        Self(Some(exceptions::denial(message)))
    }

    pub(super) fn of(broken: Broken, limits: &Limits) -> Self {
        match broken {
            Broken::Closed(_) => Self(None),
            Broken::TooSlow => limits.too_slow().into(),
            Broken::Malformed(error) => java::unreadable_call(error, limits).into(),
        }
    }
}

impl From<RemoteError> for Refusal {
    fn from(failure: RemoteError) -> Self {
        Self(Some(exceptions::refusal(&failure)))
    }
}

/// A call whose arguments are still to be read.
pub struct Request<'a> {
    link: &'a mut Link,
    parser: Parser,
    /// Where it has arrived.
    pub site: &'a Site,
    /// The object that it is for.
    pub object: ObjectId,
    /// The method that it is for.
    pub operation: Operation,
}

/// Watches the connection of a call whose arguments have been read.
pub struct Watch<'a>(&'a mut Link);

impl<'a> Request<'a> {
    pub(super) async fn begin(link: &'a mut Link, site: &'a Site) -> Result<Self, Broken> {
        let mut parser = Parser::new(java::heap(&site.limits));
        let object = ObjectId(link.data(&mut parser).await?);
        let operation = Operation {
            number: i32::from_be_bytes(link.data(&mut parser).await?),
            hash: i64::from_be_bytes(link.data(&mut parser).await?),
        };
        Ok(Self {
            link,
            parser,
            site,
            object,
            operation,
        })
    }

    /// Reads an argument for each of the method's parameters: of a primitive type, or else an object.
    pub async fn arguments(
        mut self,
        parameters: &[Option<Primitive>],
    ) -> Result<(Heap, Vec<Value>, Watch<'a>), Refusal> {
        let mut values = Vec::with_capacity(parameters.len());
        for primitive in parameters {
            let value = self.link.value(&mut self.parser, *primitive).await;
            values.push(value.map_err(|broken| Refusal::of(broken, &self.site.limits))?);
        }
        Ok((self.parser.into_heap(), values, Watch(self.link)))
    }
}

impl Watch<'_> {
    /// Runs `work`, and drops it if the caller hangs up.
    pub async fn over<Work: Future>(self, work: Work) -> Result<Work::Output, Refusal> {
        tokio::select! {
            biased;
            output = work => Ok(output),
            () = self.0.closed() => Err(Refusal(None)),
        }
    }
}

/// Begins a return. The result is to follow, unless the method is `void`.
pub fn returning() -> Writer {
    begin_return(RETURNS_VALUE)
}

/// Begins a return. An exception is to follow.
pub fn throwing() -> Writer {
    begin_return(RETURNS_EXCEPTION)
}

fn begin_return(kind: u8) -> Writer {
    let mut out = Vec::with_capacity(512);
    out.push(message::RETURN);
    let mut writer = Writer::new(out, Stream::Rmi);
    writer.data(&[kind]);
    // It names the return in an acknowledgement, which we never ask for.
    writer.data(&[0; UID_LENGTH]);
    writer
}

//! What names a remote object: its number, its address and its interfaces.

use std::fmt;

use wirebean_java::{Scalar, View};
use wirebean_java_io::{Descriptor, Writer};

const TLS_FACTORY: &str = "javax.rmi.ssl.SslRMIClientSocketFactory";

static REMOTE_OBJECT: Descriptor =
    Descriptor::new("java.rmi.server.RemoteObject", -3215090123894869218).writing();
static HANDLER: Descriptor =
    Descriptor::new("java.rmi.server.RemoteObjectInvocationHandler", 2).extending(&REMOTE_OBJECT);
static TLS_SOCKETS: Descriptor = Descriptor::new(TLS_FACTORY, -8310631444933958385);

/// A `java.rmi.server.ObjID`, as it is on the wire: a `long`, and the UID of its process.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ObjectId(pub [u8; 22]);

impl ObjectId {
    pub(super) const REGISTRY: Self = Self::numbered(0);
    pub(super) const DGC: Self = Self::numbered(2);

    const fn numbered(number: i64) -> Self {
        let mut bytes = [0; 22];
        bytes
            .split_at_mut(8)
            .0
            .copy_from_slice(&number.to_be_bytes());
        Self(bytes)
    }

    /// One that is the same in every run, so that a stub outlives a restart.
    pub fn lasting(name: &str) -> Self {
        const ABOVE_THE_WELL_KNOWN: i64 = 1 << 8;
        Self::numbered(super::digest(name) | ABOVE_THE_WELL_KNOWN)
    }
}

/// Knowing one is enough to call its object, so it is not shown.
impl fmt::Debug for ObjectId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("ObjectId(..)")
    }
}

/// Where to dial. `Display` is `host:port`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Address {
    /// A name, or an IP address without brackets.
    pub host: String,
    /// The port.
    pub port: u16,
    /// Whether with TLS.
    pub is_tls: bool,
}

impl fmt::Display for Address {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (host, port) = (self.host.escape_debug(), self.port);
        match self.host.contains(':') {
            true => write!(formatter, "[{host}]:{port}"),
            false => write!(formatter, "{host}:{port}"),
        }
    }
}

/// A reference to a remote object.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Stub {
    /// Those of a dynamic proxy, or the class of a generated stub.
    pub interfaces: Vec<String>,
    /// Where the object is.
    pub address: Address,
    /// Which it is.
    pub id: ObjectId,
}

impl Stub {
    /// Writes it as a dynamic proxy.
    pub fn write(&self, writer: &mut Writer) {
        let Address { host, port, is_tls } = &self.address;
        writer.proxy(&Vec::from_iter(self.interfaces.iter().map(String::as_str)));
        writer.object(&HANDLER);
        if *is_tls {
            writer.utf("UnicastRef2");
            writer.primitive(Scalar::Boolean(true));
        } else {
            writer.utf("UnicastRef");
        }
        writer.utf(host);
        writer.primitive(Scalar::Int((*port).into()));
        if *is_tls {
            writer.object(&TLS_SOCKETS);
        }
        writer.data(&self.id.0);
        // Its reader need not acknowledge it: nothing of ours is collected.
        writer.primitive(Scalar::Boolean(false));
        writer.end();
    }

    /// None if `view` is no stub. A socket factory other than the JDK's for TLS means plain TCP.
    pub fn read(view: View<'_>) -> Option<Self> {
        const LONGEST_NAMES: usize = 4096;
        let holder = view.field("h").unwrap_or(view);
        let is_tls = holder.extras().any(|factory| factory.is_a(TLS_FACTORY));
        let data = holder.extras().last()?.bytes();
        let (address, id) = reference(data.filter(|_| holder.is_a(REMOTE_OBJECT.name()))?, is_tls)?;
        let names = view.class().filter(|names| names.len() <= LONGEST_NAMES)?;
        Some(Self {
            interfaces: names.split('&').map(str::to_owned).collect(),
            address,
            id,
        })
    }
}

fn reference(mut data: &[u8], is_tls: bool) -> Option<(Address, ObjectId)> {
    const LONGEST_HOST: usize = 255;
    match take_utf(&mut data)? {
        "UnicastRef" => {}
        // Whether it has a socket factory.
        "UnicastRef2" => data = data.get(1..)?,
        _ => return None,
    }
    let host = take_utf(&mut data).filter(|host| host.len() <= LONGEST_HOST)?;
    let (port, rest) = data.split_first_chunk()?;
    let address = Address {
        host: host.to_owned(),
        port: i32::from_be_bytes(*port).try_into().ok()?,
        is_tls,
    };
    Some((address, ObjectId(*rest.first_chunk()?)))
}

fn take_utf<'a>(data: &mut &'a [u8]) -> Option<&'a str> {
    let length = u16::from_be_bytes(data.split_off(..2)?.try_into().ok()?);
    str::from_utf8(data.split_off(..length.into())?).ok()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use wirebean_java_io::{Parser, Stream};
    use wirebean_java_rpc as java;
    use wirebean_remote::Limits;

    use super::*;

    proptest! {
        #[test]
        fn a_stub_reads_back_and_survives_damage(
            interfaces in prop::collection::vec("[a-z.]{1,9}", 1..3),
            host in "[a-z:.]{0,255}",
            (port, is_tls, id, damage) in any::<(u16, bool, [u8; 22], (usize, u8))>(),
        ) {
            let stub = Stub { interfaces, address: Address { host, port, is_tls }, id: ObjectId(id) };
            let mut writer = Writer::new(Vec::new(), Stream::Rmi);
            stub.write(&mut writer);
            let mut bytes = writer.finish();
            let read = |bytes: &[u8]| {
                let (heap, value) = Parser::whole(java::heap(&Limits::default()), bytes).ok()?;
                Stub::read(heap.view(value))
            };
            prop_assert_eq!(read(&bytes), Some(stub));
            let position = damage.0 % bytes.len();
            bytes[position] = damage.1;
            prop_assert!(read(&bytes).is_none_or(|damaged| damaged.address.host.len() <= 255));
        }
    }
}

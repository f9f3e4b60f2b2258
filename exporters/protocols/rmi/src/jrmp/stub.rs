//! Stubs. A stub refers to a remote object by its id and address, and lists its interfaces.

use std::fmt;

use wirebean_java::{Scalar, View};
use wirebean_java_io::{Descriptor, Writer};

const TLS_FACTORY: &str = "javax.rmi.ssl.SslRMIClientSocketFactory";

static REMOTE_OBJECT: Descriptor =
    Descriptor::new("java.rmi.server.RemoteObject", -3215090123894869218).with_write_object();
static HANDLER: Descriptor =
    Descriptor::new("java.rmi.server.RemoteObjectInvocationHandler", 2).extending(&REMOTE_OBJECT);
static TLS_SOCKETS: Descriptor = Descriptor::new(TLS_FACTORY, -8310631444933958385);

/// A `java.rmi.server.ObjID`, as on the wire: a `long`, then the UID of the exporting process.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ObjectId(pub [u8; 22]);

impl ObjectId {
    pub(super) const REGISTRY: Self = Self::numbered(0);
    pub(super) const DGC: Self = Self::numbered(2);

    const fn numbered(number: i64) -> Self {
        let mut bytes = [0; 22];
        let (number_bytes, _uid) = bytes.split_at_mut(8);
        number_bytes.copy_from_slice(&number.to_be_bytes());
        Self(bytes)
    }

    /// Derives an id from `name`. The id is the same in every run, so stubs survive a restart.
    pub fn from_name(name: &str) -> Self {
        // Setting this bit avoids the small numbers of well-known objects, such as the registry.
        const NOT_WELL_KNOWN: i64 = 1 << 8;
        Self::numbered(super::rmi_hash(name) | NOT_WELL_KNOWN)
    }
}

/// Hides the id, because anyone who knows an object's id can call the object.
impl fmt::Debug for ObjectId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("ObjectId(..)")
    }
}

/// The address of a remote object or a registry. It is displayed as `host:port`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Address {
    /// A host name, or an IP address without brackets.
    pub host: String,
    /// The TCP port.
    pub port: u16,
    /// Whether to connect with TLS.
    pub is_tls: bool,
}

impl fmt::Display for Address {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let host = self.host.escape_debug();
        let port = self.port;
        if self.host.contains(':') {
            write!(formatter, "[{host}]:{port}")
        } else {
            write!(formatter, "{host}:{port}")
        }
    }
}

/// A reference to a remote object.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Stub {
    /// The interfaces of a dynamic proxy, or the class name of a generated stub.
    pub interfaces: Vec<String>,
    /// The address at which the object is served.
    pub address: Address,
    /// The id of the object.
    pub id: ObjectId,
}

impl Stub {
    /// Writes the stub as a dynamic proxy.
    pub fn write(&self, writer: &mut Writer) {
        let Address { host, port, is_tls } = &self.address;
        let interfaces: Vec<&str> = self.interfaces.iter().map(String::as_str).collect();
        writer.proxy(&interfaces);
        writer.object(&HANDLER);

        if *is_tls {
            writer.utf("UnicastRef2");
            // A socket factory follows the address.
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
        // The receiver need not acknowledge the stub, because our objects are never collected.
        writer.primitive(Scalar::Boolean(false));
        writer.end();
    }

    /// Reads a stub. Returns `None` if `view` is not a stub.
    ///
    /// Any socket factory other than the JDK's factory for TLS is taken to mean plain TCP.
    pub fn read(view: View<'_>) -> Option<Self> {
        const MAX_NAMES_LENGTH: usize = 4096;

        // A dynamic proxy keeps the reference in its invocation handler, the field `h`. A generated
        // stub keeps the reference itself.
        let remote_object = view.field("h").unwrap_or(view);
        if !remote_object.is_a(REMOTE_OBJECT.name()) {
            return None;
        }
        let is_tls = remote_object.extras().any(|extra| extra.is_a(TLS_FACTORY));
        let data = remote_object.extras().last()?.bytes()?;
        let (address, id) = parse_remote_ref(data, is_tls)?;

        // The parser gives a proxy's class the names of its interfaces, joined by `&`.
        let names = view
            .class()
            .filter(|names| names.len() <= MAX_NAMES_LENGTH)?;
        Some(Self {
            interfaces: names.split('&').map(str::to_owned).collect(),
            address,
            id,
        })
    }
}

/// Parses the external form of a `java.rmi.server.RemoteRef`.
fn parse_remote_ref(mut data: &[u8], is_tls: bool) -> Option<(Address, ObjectId)> {
    const MAX_HOST_LENGTH: usize = 255;

    match take_utf(&mut data)? {
        "UnicastRef" => {}
        // Skip the flag that says whether there is a socket factory.
        "UnicastRef2" => data = data.get(1..)?,
        _ => return None,
    }

    let host = take_utf(&mut data).filter(|host| host.len() <= MAX_HOST_LENGTH)?;
    let (port, rest) = data.split_first_chunk()?;
    let address = Address {
        host: host.to_owned(),
        port: i32::from_be_bytes(*port).try_into().ok()?,
        is_tls,
    };
    Some((address, ObjectId(*rest.first_chunk()?)))
}

/// Takes a string with a 16-bit length prefix from the front of `data`.
fn take_utf<'a>(data: &mut &'a [u8]) -> Option<&'a str> {
    let length_bytes = data.split_off(..2)?;
    let length = u16::from_be_bytes(length_bytes.try_into().ok()?);
    let text = data.split_off(..length.into())?;
    str::from_utf8(text).ok()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use wirebean_java_io::{Parser, Stream};
    use wirebean_java_rpc as java;
    use wirebean_remote::Limits;

    use super::*;

    fn encode(stub: &Stub) -> Vec<u8> {
        let mut writer = Writer::new(Vec::new(), Stream::Rmi);
        stub.write(&mut writer);
        writer.finish()
    }

    fn decode(bytes: &[u8]) -> Option<Stub> {
        let (heap, value) = Parser::parse_complete(java::heap(&Limits::default()), bytes).ok()?;
        Stub::read(heap.view(value))
    }

    fn stubs() -> impl Strategy<Value = Stub> {
        let interfaces = prop::collection::vec("[a-z.]{1,9}", 1..3);
        let addresses = ("[a-z:.]{0,255}", any::<u16>(), any::<bool>())
            .prop_map(|(host, port, is_tls)| Address { host, port, is_tls });
        (interfaces, addresses, any::<[u8; 22]>()).prop_map(|(interfaces, address, id)| Stub {
            interfaces,
            address,
            id: ObjectId(id),
        })
    }

    #[test]
    fn a_stub_whose_host_is_longer_than_255_bytes_is_rejected() {
        let stub_with_host_length = |length| Stub {
            interfaces: vec!["Shop".to_owned()],
            address: Address {
                host: "a".repeat(length),
                port: 1099,
                is_tls: false,
            },
            id: ObjectId::from_name("Shop"),
        };
        let longest = stub_with_host_length(255);
        assert_eq!(decode(&encode(&longest)), Some(longest));
        assert_eq!(decode(&encode(&stub_with_host_length(256))), None);
    }

    proptest! {
        #[test]
        fn a_stub_round_trips(stub in stubs()) {
            prop_assert_eq!(decode(&encode(&stub)), Some(stub));
        }

        #[test]
        fn reading_a_corrupted_stub_does_not_panic(
            stub in stubs(),
            position: prop::sample::Index,
            byte: u8,
        ) {
            let mut bytes = encode(&stub);
            *position.get_mut(&mut bytes) = byte;
            decode(&bytes);
        }
    }
}

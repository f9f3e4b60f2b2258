//! JRMP, the wire protocol of RMI, with the registry and distributed garbage collection.
//!
//! This module knows nothing of services, and can call or serve any remote object. As in the RMI
//! specification, the reply to a call is a *return* message, which holds a value or an exception.

mod cached;
mod client;
mod dgc;
pub mod exceptions;
mod link;
mod pool;
mod registry;
mod request;
mod server;
mod stub;

use sha1::{Digest, Sha1};
use wirebean_java_io::write_utf;

pub use self::cached::Cached;
pub use self::client::{CallError, Client, RemoteObject, Reply, ReturnKind};
pub use self::registry::Binding;
pub use self::request::{
    ConnectionInfo, DisconnectWatcher, Refusal, Request, begin_exception_return, begin_value_return,
};
pub use self::server::{ExportedObjects, refuse, serve};
pub use self::stub::{Address, ObjectId, Stub};

/// The magic number and version that a client sends first. The next byte selects the sub-protocol.
const PROTOCOL_HEADER: &[u8] = b"JRMI\x00\x02";

/// The byte that starts each message.
mod message {
    /// Selects the sub-protocol in which a connection carries any number of calls.
    pub(super) const STREAM: u8 = 0x4b;
    /// Selects the sub-protocol in which a connection carries one call.
    pub(super) const SINGLE_CALL: u8 = 0x4c;
    pub(super) const ACCEPTED: u8 = 0x4e;
    pub(super) const NOT_SUPPORTED: u8 = 0x4f;
    pub(super) const CALL: u8 = 0x50;
    pub(super) const RETURN: u8 = 0x51;
    pub(super) const PING: u8 = 0x52;
    pub(super) const PING_ANSWER: u8 = 0x53;
    /// Tells the server's garbage collector that the client has received the stubs in a return.
    pub(super) const ACKNOWLEDGEMENT: u8 = 0x54;
}

const RETURNS_VALUE: u8 = 1;
const RETURNS_EXCEPTION: u8 = 2;
/// The length of a `java.rmi.server.UID`, in bytes.
const UID_LENGTH: usize = 14;

/// The part of a call's header that identifies the method.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Operation {
    /// The index of the method in an interface that uses the old stub protocol, such as the
    /// registry. For any other interface it is -1.
    number: i32,
    /// The hash of the method if `number` is -1, and otherwise the hash of the interface.
    hash: i64,
}

impl Operation {
    /// Returns the operation for a method's name and descriptor, such as `add(II)I`.
    pub fn from_signature(signature: &str) -> Self {
        Self::from_hash(rmi_hash(signature))
    }

    /// Returns the operation for a method's hash.
    pub const fn from_hash(hash: i64) -> Self {
        Self { number: -1, hash }
    }

    /// Returns the hash of the method, or `None` if the call identifies the method by its index.
    pub fn method_hash(self) -> Option<i64> {
        (self.number < 0).then_some(self.hash)
    }
}

/// Hashes `text` as RMI hashes a method's signature: the first eight bytes of its SHA-1 digest.
fn rmi_hash(text: &str) -> i64 {
    let mut bytes = Vec::new();
    write_utf(text, &mut bytes);
    let digest = Sha1::digest(&bytes);
    i64::from_le_bytes(std::array::from_fn(|position| digest[position]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_method_has_the_hash_that_java_gives_it() {
        assert_eq!(
            Operation::from_signature("ping()V").method_hash(),
            Some(5866401369815527589)
        );
        assert_eq!(
            Operation::from_signature("add(II)I").method_hash(),
            Some(-7734458262622125146)
        );
    }
}

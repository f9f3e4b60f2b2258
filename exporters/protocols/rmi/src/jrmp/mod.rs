//! RMI's own protocol, with its registry and its garbage collection, for any remote objects.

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
pub use self::client::{Client, Failure, Remote, Returned, Returns};
pub use self::registry::Binding;
pub use self::request::{Refusal, Request, Site, Watch, returning, throwing};
pub use self::server::{Objects, refuse, serve};
pub use self::stub::{Address, ObjectId, Stub};

/// What a client opens a connection with, before the byte for its kind.
const GREETING: &[u8] = b"JRMI\x00\x02";

/// The byte that starts each message.
mod message {
    pub(super) const STREAM: u8 = 0x4b;
    pub(super) const SINGLE_CALL: u8 = 0x4c;
    pub(super) const ACCEPTED: u8 = 0x4e;
    pub(super) const NOT_SUPPORTED: u8 = 0x4f;
    pub(super) const CALL: u8 = 0x50;
    pub(super) const RETURN: u8 = 0x51;
    pub(super) const PING: u8 = 0x52;
    pub(super) const PING_ANSWER: u8 = 0x53;
    pub(super) const ACKNOWLEDGEMENT: u8 = 0x54;
}

const RETURNS_VALUE: u8 = 1;
const RETURNS_EXCEPTION: u8 = 2;
/// The bytes of a `java.rmi.server.UID`.
const UID_LENGTH: usize = 14;

/// Which method a call is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Operation {
    /// Its place in an old interface, such as the registry's; and else -1.
    number: i32,
    /// That of the interface, or else of the method.
    hash: i64,
}

impl Operation {
    /// The method with this name and descriptor, such as `add(II)I`.
    pub fn named(signature: &str) -> Self {
        Self::hashed(digest(signature))
    }

    /// The method with that hash.
    pub const fn hashed(hash: i64) -> Self {
        Self { number: -1, hash }
    }

    /// The hash of the method, if the call gives one.
    pub fn hash(self) -> Option<i64> {
        (self.number < 0).then_some(self.hash)
    }
}

fn digest(text: &str) -> i64 {
    let mut bytes = Vec::new();
    write_utf(text, &mut bytes);
    let sum = Sha1::digest(&bytes);
    i64::from_le_bytes(std::array::from_fn(|position| sum[position]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_method_has_the_hash_that_java_gives_it() {
        assert_eq!(
            Operation::named("ping()V").hash(),
            Some(5866401369815527589)
        );
        assert_eq!(
            Operation::named("add(II)I").hash(),
            Some(-7734458262622125146)
        );
    }
}

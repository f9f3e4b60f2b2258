//! The preface: the handshake that each side sends before its first frame.

use std::io;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use wirebean_remote::{Limits, Stream};

const MAGIC: &[u8; 8] = b"wirebean";

/// The highest version that this release speaks, and so far the only one.
const VERSION: u16 = 1;

/// One bit for each optional capability. No capability is defined yet. A later release may use a
/// capability only if both sides have set its bit.
const CAPABILITIES: u32 = 0;

/// The size of a preface: the magic, a `u16` version, `u32` capabilities and a `u32` message size.
const PREFACE_SIZE: usize = 18;

pub(crate) struct Preface {
    /// The size of the largest frame body that the peer accepts.
    pub(crate) message_size: usize,
}

impl Preface {
    pub(crate) async fn write(stream: &mut Stream, limits: &Limits) -> io::Result<()> {
        let message_size = u32::try_from(limits.message_size()).unwrap_or(u32::MAX);
        let parts: [&[u8]; 4] = [
            MAGIC,
            &VERSION.to_be_bytes(),
            &CAPABILITIES.to_be_bytes(),
            &message_size.to_be_bytes(),
        ];
        stream.write_all(&parts.concat()).await?;
        stream.flush().await
    }

    /// Reads the peer's preface.
    ///
    /// Fails at the first byte that differs from the magic. A peer that speaks another protocol may
    /// never send a whole preface, and would otherwise be kept waiting.
    pub(crate) async fn read(stream: &mut Stream) -> io::Result<Self> {
        let mut bytes = [0; PREFACE_SIZE];
        let mut filled = 0;
        while filled < bytes.len() {
            let count = stream.read(&mut bytes[filled..]).await?;
            if count == 0 {
                return Err(io::Error::other(
                    "the peer closed the connection during the handshake; check that the port is \
                     a `wire` listener, and whether it expects TLS",
                ));
            }
            filled += count;

            let magic_so_far = &bytes[..filled.min(MAGIC.len())];
            if !MAGIC.starts_with(magic_so_far) {
                return Err(io::Error::other(
                    "the peer does not speak `wire`; check the port, and whether it expects TLS",
                ));
            }
        }
        Self::parse(&bytes)
    }

    /// Parses a preface whose magic has been checked.
    fn parse(bytes: &[u8; PREFACE_SIZE]) -> io::Result<Self> {
        let version = u16::from_be_bytes([bytes[8], bytes[9]]);
        // Bytes 10 to 13 hold the capabilities.
        let message_size = u32::from_be_bytes([bytes[14], bytes[15], bytes[16], bytes[17]]);

        // A higher version is accepted, because both sides use the lower of their two versions.
        if version < VERSION {
            return Err(io::Error::other(
                "the peer speaks no known version of `wire`",
            ));
        }
        Ok(Self {
            message_size: message_size as usize,
        })
    }
}

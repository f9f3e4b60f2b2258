//! The first bytes in each direction.

use std::io;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use wirebean_remote::{Limits, Stream};

const MAGIC: &[u8; 8] = b"wirebean";

/// The highest version that this release speaks, and so far the only one.
const VERSION: u16 = 1;

/// None is defined yet. A later release uses one only if both sides have set its bit.
const CAPABILITIES: u32 = 0;

pub(crate) struct Preface {
    /// The largest frame body that the peer takes.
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

    /// Fails at the first wrong byte, so that a stranger is not kept waiting for the rest.
    pub(crate) async fn read(stream: &mut Stream) -> io::Result<Self> {
        let mut bytes = [0; 18];
        let mut filled = 0;
        while filled < bytes.len() {
            match stream.read(&mut bytes[filled..]).await? {
                0 => {
                    return Err(io::Error::other(
                        "it hung up; is that a `wire` listener, and does it expect TLS?",
                    ));
                }
                count => filled += count,
            }
            if !MAGIC.starts_with(&bytes[..filled.min(MAGIC.len())]) {
                return Err(io::Error::other(
                    "it does not speak `wire`; check the port, and whether it expects TLS",
                ));
            }
        }
        let [
            ..,
            version_high,
            version_low,
            _,
            _,
            _,
            _,
            size_0,
            size_1,
            size_2,
            size_3,
        ] = bytes;
        // Both sides go on in the lower of their two versions.
        if u16::from_be_bytes([version_high, version_low]) < VERSION {
            return Err(io::Error::other("it speaks no known version of `wire`"));
        }
        Ok(Self {
            message_size: u32::from_be_bytes([size_0, size_1, size_2, size_3]) as usize,
        })
    }
}

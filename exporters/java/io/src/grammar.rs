//! The constants of the stream's grammar.

pub(crate) const MAGIC: [u8; 4] = [0xac, 0xed, 0x00, 0x05];
pub(crate) const FIRST_HANDLE: u32 = 0x7e_0000;

/// Whether `bytes` start as a stream does.
pub fn is_stream(bytes: &[u8]) -> bool {
    bytes.starts_with(&MAGIC)
}

/// The byte that starts each item of a stream.
pub(crate) mod tag {
    pub(crate) const NULL: u8 = 0x70;
    pub(crate) const REFERENCE: u8 = 0x71;
    pub(crate) const DESCRIPTOR: u8 = 0x72;
    pub(crate) const OBJECT: u8 = 0x73;
    pub(crate) const STRING: u8 = 0x74;
    pub(crate) const ARRAY: u8 = 0x75;
    pub(crate) const CLASS: u8 = 0x76;
    pub(crate) const BLOCK: u8 = 0x77;
    pub(crate) const END: u8 = 0x78;
    pub(crate) const RESET: u8 = 0x79;
    pub(crate) const LONG_BLOCK: u8 = 0x7a;
    pub(crate) const ABORT: u8 = 0x7b;
    pub(crate) const LONG_STRING: u8 = 0x7c;
    pub(crate) const PROXY: u8 = 0x7d;
    pub(crate) const ENUM: u8 = 0x7e;
}

/// What a descriptor says of its class.
pub(crate) mod flag {
    /// It has a `writeObject` method, so more may follow its fields.
    pub(crate) const WRITES: u8 = 0x01;
    pub(crate) const SERIALIZABLE: u8 = 0x02;
    pub(crate) const EXTERNALIZABLE: u8 = 0x04;
    /// What it writes as an `Externalizable` has an end mark.
    pub(crate) const BLOCKS: u8 = 0x08;
    pub(crate) const ENUM: u8 = 0x10;
}

//! The constants of the stream's grammar, from `java.io.ObjectStreamConstants`.

/// The header of a stream: the magic number, and then the version.
pub(crate) const MAGIC: [u8; 4] = [0xac, 0xed, 0x00, 0x05];
/// The handle of the first object or class in a stream. A reference names its target by handle.
pub(crate) const FIRST_HANDLE: u32 = 0x7e_0000;

/// Returns whether `bytes` start with the header of an object stream.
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
    /// The writer failed part way, and the exception that stopped it follows (`TC_EXCEPTION`).
    pub(crate) const ABORT: u8 = 0x7b;
    pub(crate) const LONG_STRING: u8 = 0x7c;
    pub(crate) const PROXY: u8 = 0x7d;
    pub(crate) const ENUM: u8 = 0x7e;
}

/// The flags in a class descriptor.
pub(crate) mod flag {
    /// The class has a `writeObject` method, so more data may follow its fields.
    pub(crate) const WRITE_METHOD: u8 = 0x01;
    pub(crate) const SERIALIZABLE: u8 = 0x02;
    pub(crate) const EXTERNALIZABLE: u8 = 0x04;
    /// The `Externalizable` class writes block data, which is followed by an end tag.
    pub(crate) const BLOCK_DATA: u8 = 0x08;
    pub(crate) const ENUM: u8 = 0x10;
}

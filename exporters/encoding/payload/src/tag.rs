//! The tag byte that starts each value, and the limits on interned names.

pub(crate) const SMALL_INT_LAST: u8 = 0x7f;
pub(crate) const SMALL_MAP: u8 = 0x80;
pub(crate) const SMALL_MAP_LAST: u8 = 0x8f;
pub(crate) const SMALL_SEQ: u8 = 0x90;
pub(crate) const SMALL_SEQ_LAST: u8 = 0x9f;
pub(crate) const SMALL_STR: u8 = 0xa0;
pub(crate) const SMALL_STR_LAST: u8 = 0xbf;
pub(crate) const NIL: u8 = 0xc0;
/// Precedes a value that starts with `NIL` or `SOME`, to distinguish `Some(None)` from `None`.
pub(crate) const SOME: u8 = 0xc1;
pub(crate) const FALSE: u8 = 0xc2;
pub(crate) const TRUE: u8 = 0xc3;
pub(crate) const BIN8: u8 = 0xc4;
pub(crate) const BIN16: u8 = 0xc5;
pub(crate) const BIN32: u8 = 0xc6;
/// Defines an interned name, which takes the next free number.
pub(crate) const NEW_NAME: u8 = 0xc7;
/// A sequence whose items are all `u8`, one byte each.
pub(crate) const PACKED: u8 = 0xc9;
pub(crate) const F32: u8 = 0xca;
pub(crate) const F64: u8 = 0xcb;
pub(crate) const U8: u8 = 0xcc;
pub(crate) const U16: u8 = 0xcd;
pub(crate) const U32: u8 = 0xce;
pub(crate) const U64: u8 = 0xcf;
pub(crate) const I8: u8 = 0xd0;
pub(crate) const I16: u8 = 0xd1;
pub(crate) const I32: u8 = 0xd2;
pub(crate) const I64: u8 = 0xd3;
/// Refers to an interned name by the number in the next byte.
pub(crate) const NAME8: u8 = 0xd4;
pub(crate) const U128: u8 = 0xd7;
pub(crate) const I128: u8 = 0xd8;
pub(crate) const STR8: u8 = 0xd9;
pub(crate) const STR16: u8 = 0xda;
pub(crate) const STR32: u8 = 0xdb;
pub(crate) const SEQ16: u8 = 0xdc;
pub(crate) const SEQ32: u8 = 0xdd;
pub(crate) const MAP16: u8 = 0xde;
pub(crate) const MAP32: u8 = 0xdf;
/// The tags from this one to `0xff` refer to the first 32 interned names of a message.
pub(crate) const SMALL_NAME: u8 = 0xe0;

pub(crate) const MAX_NAMES: usize = 256;
pub(crate) const MAX_NAME_LENGTH: usize = 64;

/// Describes the kind of value that starts with `tag`, for use in error messages.
pub(crate) fn describe(tag: u8) -> &'static str {
    match tag {
        0..=SMALL_INT_LAST | U8..=I64 | U128 | I128 => "an integer",
        SMALL_MAP..=SMALL_MAP_LAST | MAP16 | MAP32 => "a map",
        SMALL_SEQ..=SMALL_SEQ_LAST | SEQ16 | SEQ32 | PACKED => "a sequence",
        SMALL_STR..=SMALL_STR_LAST | STR8..=STR32 | NEW_NAME | NAME8 | SMALL_NAME.. => "a string",
        NIL => "nothing",
        SOME => "an option",
        FALSE | TRUE => "a boolean",
        BIN8..=BIN32 => "bytes",
        F32 | F64 => "a float",
        _ => "a reserved tag",
    }
}

//! The first byte of each value.

pub(crate) const SMALL_INT_LAST: u8 = 0x7f;
pub(crate) const SMALL_MAP: u8 = 0x80;
pub(crate) const SMALL_MAP_LAST: u8 = 0x8f;
pub(crate) const SMALL_SEQ: u8 = 0x90;
pub(crate) const SMALL_SEQ_LAST: u8 = 0x9f;
pub(crate) const SMALL_STR: u8 = 0xa0;
pub(crate) const SMALL_STR_LAST: u8 = 0xbf;
pub(crate) const NIL: u8 = 0xc0;
/// Stands before a nil or another marker, to tell `Some(None)` from `None`.
pub(crate) const SOME: u8 = 0xc1;
pub(crate) const FALSE: u8 = 0xc2;
pub(crate) const TRUE: u8 = 0xc3;
pub(crate) const BIN8: u8 = 0xc4;
pub(crate) const BIN16: u8 = 0xc5;
pub(crate) const BIN32: u8 = 0xc6;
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
/// The first 32 names of a message, from here to `0xff`.
pub(crate) const SMALL_NAME: u8 = 0xe0;

pub(crate) const MOST_NAMES: usize = 256;
pub(crate) const LONGEST_NAME: usize = 64;

/// What a value that starts with `tag` is, for messages.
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

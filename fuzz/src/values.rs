//! Fuzzes the decoders of values directly, without a server.

use serde_json::Value;
use wirebean_hessian::read;
use wirebean_java::{Bounds, Heap};
use wirebean_payload::{Decoder, Encoder};

use crate::sink::Parcel;

const NESTING: usize = 128;

/// Decodes `input` in several ways. A value that decodes has to survive a round trip.
pub fn payload(input: &[u8]) {
    let _ = Decoder::new(input, NESTING).value::<Parcel>();
    let _ = Decoder::new(input, NESTING).skip();

    if let Ok(value) = Decoder::new(input, NESTING).value::<Value>() {
        let mut written = Vec::new();
        Encoder::new(&mut written, NESTING).value(&value).unwrap();
        let decoded: Value = Decoder::new(&written, NESTING).value().unwrap();
        assert_eq!(decoded, value);
    }
}

/// Parses `input` as a Hessian or Burlap reply, as a client would.
pub fn hessian_reply(input: &[u8]) {
    if let Some(format) = read::reply_format(input) {
        let bounds = Bounds {
            size: 16 << 20,
            nesting: NESTING,
        };
        let _ = read::reply(format, input, &mut Heap::new(bounds));
    }
}

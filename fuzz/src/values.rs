//! The parsers of values, by themselves.

use serde_json::Value;
use wirebean_hessian::read;
use wirebean_java::{Bounds, Heap};
use wirebean_payload::{Decoder, Encoder};

use crate::sink::Parcel;

const NESTING: usize = 128;

pub fn payload(input: &[u8]) {
    let _ = Decoder::new(input, NESTING).value::<Parcel>();
    let _ = Decoder::new(input, NESTING).skip();
    if let Ok(value) = Decoder::new(input, NESTING).value::<Value>() {
        let mut written = Vec::new();
        Encoder::new(&mut written, NESTING).value(&value).unwrap();
        assert_eq!(
            Decoder::new(&written, NESTING).value::<Value>().unwrap(),
            value
        );
    }
}

pub fn hessian_reply(input: &[u8]) {
    if let Some(format) = read::reply_format(input) {
        let bounds = Bounds {
            size: 16 << 20,
            nesting: NESTING,
        };
        let _ = read::reply(format, input, &mut Heap::new(bounds));
    }
}

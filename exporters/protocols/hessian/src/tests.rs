//! Property tests of the three formats.

use std::cell::Cell;
use std::sync::LazyLock;

use proptest::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use wirebean_java::{Bounds, Catalog, Encoder, Error, Heap, Mapper, Mapping, Reader, Tree};
use wirebean_shape::Shape;

use crate::write::Message;
use crate::{Envelope, Format, read, write};

/// The parameters of a method that takes one value of any type.
struct Parameters {
    mappings: [Mapping; 1],
    catalog: Catalog,
}

static PARAMETERS: LazyLock<Parameters> = LazyLock::new(|| {
    let mut mapper = Mapper::default();
    Parameters {
        mappings: [mapper.map(String::new(), &Shape::Any, None)],
        catalog: mapper.finish(),
    }
});

/// Encodes a call whose only argument is `value`.
fn encode(format: Format, value: &Value) -> Vec<u8> {
    let mut tree = Tree::default();
    let encoder = Encoder::new(&mut tree, &PARAMETERS.catalog, &PARAMETERS.mappings[0]);
    value.serialize(encoder).unwrap();

    let arguments = [tree.take()];
    write::message(Envelope::of(format), Message::Call("m", &arguments), &tree).unwrap()
}

/// Parses a call, and returns its arguments.
fn decode(format: Format, bytes: &[u8]) -> Result<Vec<Value>, Error> {
    let mut heap = Heap::new(Bounds {
        size: 1 << 16,
        nesting: 16,
    });
    let call = read::call(format, bytes, &mut heap)?;

    let reader = Reader::new(&heap, &PARAMETERS.catalog, &PARAMETERS.mappings);
    heap.slots(call.arguments)
        .iter()
        .map(|argument| Value::deserialize(reader.decoder(0, *argument)))
        .collect()
}

fn formats() -> impl Strategy<Value = Format> {
    prop::sample::select(&[Format::Hessian1, Format::Hessian2, Format::Burlap][..])
}

fn values() -> impl Strategy<Value = Value> {
    let leaves = prop_oneof![
        any::<Option<bool>>().prop_map(Value::from),
        (any::<i64>(), 0..64_u32).prop_map(|(number, shift)| Value::from(number >> shift)),
        any::<i32>().prop_map(|thousandths| Value::from(f64::from(thousandths) * 0.001)),
        any::<f64>().prop_map(Value::from),
        any::<String>().prop_map(Value::from),
    ];
    leaves.prop_recursive(4, 32, 10, |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..10).prop_map(Value::from),
            prop::collection::btree_map(".{0,3}", inner, 0..4).prop_map(Value::from_iter),
        ]
    })
}

proptest! {
    #[test]
    fn a_value_reads_back_and_a_truncated_message_is_rejected(
        format in formats(),
        value in values(),
        cut: usize,
    ) {
        let bytes = encode(format, &value);
        prop_assert_eq!(decode(format, &bytes).unwrap(), [value]);

        let truncated = &bytes[..cut % bytes.len()];
        prop_assert!(decode(format, truncated).is_err());
    }
}

#[test]
fn a_value_parsed_from_a_damaged_message_reads_back() {
    let damage = prop::collection::vec(any::<(usize, u8)>(), 1..4);
    let values_checked = Cell::new(0);

    let config = ProptestConfig::with_cases(1024);
    proptest!(config, |(format in formats(), value in values(), damage in damage)| {
        let mut bytes = encode(format, &value);
        let length = bytes.len();
        for (position, byte) in damage {
            bytes[position % length] = byte;
        }

        for parsed in decode(format, &bytes).unwrap_or_default() {
            prop_assert_eq!(decode(format, &encode(format, &parsed)).unwrap(), [parsed]);
            values_checked.set(values_checked.get() + 1);
        }
    });

    // Most damaged messages are rejected, and the property says nothing about those.
    let values_checked = values_checked.get();
    assert!(
        values_checked >= 50,
        "only {values_checked} values were checked"
    );
}

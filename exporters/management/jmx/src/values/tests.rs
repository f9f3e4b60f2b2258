use proptest::prelude::*;
use serde_json::{Value, json};
use wirebean_java_io::{Parser, Stream, Writer};
use wirebean_java_rpc as java;
use wirebean_management::connector::{OpenType, Simple};
use wirebean_remote::{ErrorKind, Limits, RemoteError};

use super::{OpenValue, ValueReader};

fn encode(value: &OpenValue) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new(), Stream::Plain);
    value.write(&mut writer);
    writer.finish()
}

/// Returns `None` if `bytes` are not a valid object stream.
fn decode(bytes: &[u8]) -> Option<Result<Value, RemoteError>> {
    let limits = Limits::default();
    let (heap, value) = Parser::parse_complete(java::heap(&limits), bytes).ok()?;
    Some(ValueReader::new(&limits).read(heap.view(value), &OpenType::Any))
}

/// Generates values in which each list holds copies of one value. A list of mixed kinds would be
/// written as text, and would not round-trip.
fn uniform_values() -> impl Strategy<Value = Value> {
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::from),
        any::<i64>().prop_map(Value::from),
        ".{0,4}".prop_map(Value::from),
    ];
    leaf.prop_recursive(3, 16, 3, |inner| {
        prop_oneof![
            (inner.clone(), 0..3usize).prop_map(|(value, count)| vec![value; count].into()),
            prop::collection::btree_map("[a-c]", inner, 0..3).prop_map(Value::from_iter),
        ]
    })
}

proptest! {
    #[test]
    fn a_value_round_trips(value in uniform_values()) {
        let bytes = encode(&OpenValue::inferred(value.clone()));
        prop_assert_eq!(decode(&bytes), Some(Ok(value)));
    }

    #[test]
    fn reading_a_corrupted_value_does_not_panic(
        value in uniform_values(),
        position: prop::sample::Index,
        byte: u8,
    ) {
        let mut bytes = encode(&OpenValue::inferred(value));
        *position.get_mut(&mut bytes) = byte;
        decode(&bytes);
    }
}

#[test]
fn a_number_out_of_range_is_refused() {
    let long = OpenType::Primitive(Simple::Long);
    OpenValue::new(&long, json!(i64::MAX)).unwrap();
    assert_eq!(
        OpenValue::new(&long, json!(u64::MAX)).unwrap_err(),
        "the value does not fit Java's `long`"
    );
}

#[test]
fn values_of_mixed_kinds_become_text() {
    let mixed = encode(&OpenValue::inferred(json!([1, "a", [true]])));
    assert_eq!(decode(&mixed), Some(Ok(json!(["1", "a", "[true]"]))));
}

#[test]
fn a_list_that_holds_itself_is_refused() {
    let mut writer = Writer::new(Vec::new(), Stream::Plain);
    writer.array(super::OBJECT_ARRAY, 1);
    let mut bytes = writer.finish();
    let reference_to_the_list = [0x71, 0x00, 0x7e, 0x00, 0x01];
    bytes.extend(reference_to_the_list);

    let error = decode(&bytes).unwrap().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TooLarge);
    assert_eq!(error, Limits::default().too_deep("the value"));
}

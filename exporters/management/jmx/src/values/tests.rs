use proptest::prelude::*;
use serde_json::{Value, json};
use wirebean_java_io::{Parser, Stream, Writer};
use wirebean_java_rpc as java;
use wirebean_management::connector::{OpenType, Simple};
use wirebean_remote::{ErrorKind, Limits, RemoteError};

use super::{Open, Reading};

fn written(open: &Open) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new(), Stream::Plain);
    open.write(&mut writer);
    writer.finish()
}

fn read(bytes: &[u8]) -> Option<Result<Value, RemoteError>> {
    let limits = Limits::default();
    let (heap, value) = Parser::whole(java::heap(&limits), bytes).ok()?;
    Some(Reading::new(&limits).value(heap.view(value), &OpenType::Any))
}

/// Its lists hold copies of one value, so that none is of mixed kinds.
fn uniform() -> impl Strategy<Value = Value> {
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
    fn a_value_reads_back_and_damage_does_no_harm(value in uniform(), damage: (usize, u8)) {
        let mut bytes = written(&Open::untyped(value.clone()));
        prop_assert_eq!(read(&bytes), Some(Ok(value)));
        let position = damage.0 % bytes.len();
        bytes[position] = damage.1;
        read(&bytes);
    }
}

#[test]
fn a_number_out_of_range_is_refused_and_mixed_values_become_text() {
    assert!(Open::new(&OpenType::Primitive(Simple::Long), json!(u64::MAX)).is_err());
    let mixed = written(&Open::untyped(json!([1, "a", [true]])));
    assert_eq!(read(&mixed), Some(Ok(json!(["1", "a", "[true]"]))));
}

#[test]
fn a_list_that_holds_itself_is_refused() {
    let mut writer = Writer::new(Vec::new(), Stream::Plain);
    writer.array(super::OBJECTS, 1);
    let reference_to_it = [0x71, 0x00, 0x7e, 0x00, 0x01];
    let refusal = read(&[&writer.finish()[..], &reference_to_it].concat());
    assert_eq!(refusal.unwrap().unwrap_err().kind(), ErrorKind::TooLarge);
}

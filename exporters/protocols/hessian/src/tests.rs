//! Properties of the three formats.

use proptest::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use wirebean_java::{Bounds, Encoder, Error, Heap, Mapper, Reader, Tree};
use wirebean_shape::Shape;

use crate::write::Message;
use crate::{Envelope, Format, read, write};

static ANYTHING: std::sync::LazyLock<([wirebean_java::Mapping; 1], wirebean_java::Catalog)> =
    std::sync::LazyLock::new(|| {
        let mut mapper = Mapper::default();
        (
            [mapper.map(String::new(), &Shape::Any, None)],
            mapper.finish(),
        )
    });

fn written(format: Format, value: &Value) -> Vec<u8> {
    let mut tree = Tree::default();
    value
        .serialize(Encoder::new(&mut tree, &ANYTHING.1, &ANYTHING.0[0]))
        .unwrap();
    write::message(
        Envelope::of(format),
        Message::Call("m", &[tree.take()]),
        &tree,
    )
    .unwrap()
}

fn read(format: Format, bytes: &[u8]) -> Result<Vec<Value>, Error> {
    let mut heap = Heap::new(Bounds {
        size: 1 << 16,
        nesting: 16,
    });
    let call = read::call(format, bytes, &mut heap)?;
    let reader = Reader::new(&heap, &ANYTHING.1, &ANYTHING.0);
    heap.slots(call.arguments)
        .iter()
        .map(|it| Value::deserialize(reader.decoder(0, *it)))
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
    fn a_value_reads_back_and_no_part_of_it_does(format in formats(), value in values(), cut: usize) {
        let bytes = written(format, &value);
        prop_assert_eq!(read(format, &bytes).unwrap(), [value]);
        prop_assert!(read(format, &bytes[..cut % bytes.len()]).is_err());
    }

    #[test]
    fn what_is_read_from_damaged_bytes_is_a_value_like_any_other(
        format in formats(),
        value in values(),
        damage in prop::collection::vec(any::<(usize, u8)>(), 1..4),
    ) {
        let mut bytes = written(format, &value);
        let length = bytes.len();
        damage.iter().for_each(|&(position, byte)| bytes[position % length] = byte);
        for value in read(format, &bytes).unwrap_or_default() {
            prop_assert_eq!(read(format, &written(format, &value)).unwrap(), [value]);
        }
    }
}

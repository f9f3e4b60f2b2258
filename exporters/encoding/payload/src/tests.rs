use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;
use std::net::IpAddr;

use proptest::prelude::*;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use crate::{Decoder, Encoder, Error};

fn encode<T: Serialize>(value: &T) -> Vec<u8> {
    let mut bytes = Vec::new();
    Encoder::new(&mut bytes, 128).value(value).unwrap();
    bytes
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Error> {
    let mut decoder = Decoder::new(bytes, 128);
    let value = decoder.value()?;
    decoder.finish().map(|()| value)
}

fn hex(bytes: &[u8]) -> String {
    let digits: Vec<String> = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
    digits.join(" ")
}

#[track_caller]
fn assert_round_trips<T: Serialize + DeserializeOwned + PartialEq + Debug>(value: T) {
    assert_eq!(decode::<T>(&encode(&value)).unwrap(), value);
}

#[track_caller]
fn assert_encoding<T: Serialize + DeserializeOwned + PartialEq + Debug>(value: T, bytes: &str) {
    assert_eq!(hex(&encode(&value)), bytes);
    assert_round_trips(value);
}

#[track_caller]
fn decode_error<T: DeserializeOwned + Debug>(bytes: &[u8]) -> String {
    decode::<T>(bytes).unwrap_err().to_string()
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Point {
    x: i32,
    y: i32,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
enum Tree {
    Leaf,
    Number(i64),
    Wide(u128, i128),
    Text(String),
    Bytes(Vec<u8>),
    Maybe(Option<Option<Box<Tree>>>),
    Branch { left: Box<Tree>, weight: f64 },
    List(Vec<Tree>),
    Map(BTreeMap<i16, Tree>),
}

#[test]
fn scalars_have_their_frozen_bytes() {
    assert_encoding(127u8, "7f");
    assert_encoding(128u64, "cc 80");
    assert_encoding(256i32, "cd 01 00");
    assert_encoding(65_536u32, "ce 00 01 00 00");
    assert_encoding(1u64 << 32, "cf 00 00 00 01 00 00 00 00");
    assert_encoding(-1i64, "d0 ff");
    assert_encoding(-129i16, "d1 ff 7f");
    assert_encoding(-32_769i32, "d2 ff ff 7f ff");
    assert_encoding(i64::MIN, "d3 80 00 00 00 00 00 00 00");
    assert_encoding(5i128, "05");
    assert_encoding(u128::MAX, &format!("d7{}", " ff".repeat(16)));
    assert_encoding(i128::MIN, &format!("d8 80{}", " 00".repeat(15)));
    assert_encoding(1.5f32, "ca 3f c0 00 00");
    assert_encoding(1.5f64, "cb 3f f8 00 00 00 00 00 00");
    assert_encoding((true, false, ()), "93 c3 c2 c0");
    assert_encoding('é', "a2 c3 a9");
    assert_encoding("a".repeat(32), &format!("d9 20{}", " 61".repeat(32)));
    assert_encoding(ByteBuf::from([1, 2]), "c4 02 01 02");
}

#[test]
fn compounds_have_their_frozen_bytes() {
    assert_encoding(Some(1), "01");
    assert_encoding(None::<u8>, "c0");
    assert_encoding(Some(None::<u8>), "c1 c0");
    assert_encoding(Some(Some(())), "c1 c1 c0");
    assert_encoding(vec![1u8, 200], "c9 00 00 00 02 01 c8");
    assert_encoding(Vec::<u8>::new(), "90");
    assert_encoding(vec![0u16; 16], &format!("dc 00 10{}", " 00".repeat(16)));
    assert_encoding(BTreeMap::from([("k".to_owned(), 1)]), "81 a1 6b 01");
    let points = vec![Point { x: 1, y: 2 }, Point { x: 3, y: 4 }];
    assert_encoding(points, "92 82 c7 01 78 01 c7 01 79 02 82 e0 03 e1 04");
    assert_encoding(vec![Tree::Leaf, Tree::Leaf], "92 c7 04 4c 65 61 66 e0");
    assert_encoding(Tree::Number(7), "81 c7 06 4e 75 6d 62 65 72 07");
}

const POINT: Point = Point { x: -1, y: 2 };

#[test]
fn every_enum_representation_round_trips() {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    #[serde(untagged)]
    enum Untagged {
        Address(IpAddr),
        Point(Point),
        Bytes(Vec<u8>),
        Tree(Tree),
    }
    assert_round_trips(vec![
        Untagged::Address("::1".parse().unwrap()),
        Untagged::Point(POINT),
        Untagged::Bytes(vec![1, 2, 3]),
        Untagged::Tree(Tree::Maybe(Some(None))),
    ]);

    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    #[serde(tag = "kind")]
    enum Internal {
        Unit,
        Point(Point),
        Nested { value: Option<Option<u8>> },
    }
    assert_round_trips(vec![
        Internal::Unit,
        Internal::Point(POINT),
        Internal::Nested { value: Some(None) },
    ]);

    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    #[serde(tag = "kind", content = "data")]
    enum Adjacent {
        Unit,
        Pair(u8, String),
    }
    assert_round_trips(vec![Adjacent::Unit, Adjacent::Pair(1, "a".into())]);
}

#[test]
fn flattened_and_skipped_fields_round_trip() {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Flat {
        #[serde(flatten)]
        point: Point,
        #[serde(skip_serializing_if = "Option::is_none")]
        note: Option<String>,
        #[serde(flatten)]
        rest: BTreeMap<String, Tree>,
    }
    assert_round_trips(Flat {
        point: POINT,
        note: None,
        rest: [("leaf".into(), Tree::Leaf)].into(),
    });
}

#[test]
fn wrappers_and_library_types_round_trip() {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Unit;
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Newtype(Option<u8>);

    assert_round_trips((
        Some(Unit),
        Some(Newtype(None)),
        [7u8; 3],
        BTreeSet::from([1u8, 2]),
    ));
    assert_round_trips(BTreeMap::from([((1, 'a'), Ok::<u8, String>(1))]));
    assert_round_trips(serde_json::json!({ "a": [1, -2, 0.5, null, "x", { "b": true }] }));
    assert_round_trips(std::time::Duration::new(5, 7));
    assert!(decode::<f64>(&encode(&f64::NAN)).unwrap().is_nan());
}

#[test]
fn fields_can_be_added_removed_and_reordered() {
    #[derive(Serialize)]
    struct Newer {
        extra: Vec<Point>,
        y: u8,
        x: i64,
    }
    // The names `x` and `y` are defined inside `extra`, which the decoder skips.
    let newer = Newer {
        extra: vec![Point { x: 0, y: 0 }],
        y: 2,
        x: 1,
    };
    let decoded: Point = decode(&encode(&newer)).unwrap();
    assert_eq!(decoded, Point { x: 1, y: 2 });

    #[derive(Debug, PartialEq, Deserialize)]
    struct WithOptional {
        x: Option<i64>,
        z: Option<u8>,
    }
    let decoded: WithOptional = decode(&encode(&Point { x: 1, y: 2 })).unwrap();
    let expected = WithOptional {
        x: Some(1),
        z: None,
    };
    assert_eq!(decoded, expected);
}

#[test]
fn variants_can_be_added_and_reordered() {
    #[derive(Debug, PartialEq, Deserialize)]
    enum Older {
        Text(String),
        Leaf,
        #[serde(other)]
        Other,
    }
    let newer = [Tree::Leaf, Tree::Number(1), Tree::Text("a".into())];
    let older: Vec<Older> = decode(&encode(&newer)).unwrap();
    assert_eq!(older, [Older::Leaf, Older::Other, Older::Text("a".into())]);
}

#[test]
fn a_value_that_does_not_match_its_type_is_refused_with_its_path() {
    assert_eq!(
        decode_error::<Point>(&encode(&(1, 2))),
        "found a sequence, expected a map or a struct"
    );
    assert_eq!(
        decode_error::<Point>(&encode(&BTreeMap::from([(0, 1), (1, 2)]))),
        "found an integer, expected a string"
    );
    assert_eq!(
        decode_error::<(u8, u8)>(&encode(&(1, 2, 3))),
        "found 1 more items than expected"
    );
    assert_eq!(decode_error::<u8>(&[1, 2]), "1 bytes follow the value");
    assert_eq!(
        decode_error::<Tree>(&[0]),
        "found an integer, expected a string"
    );
    assert_eq!(
        decode_error::<String>(&[0xe0]),
        "name 0 is used before it is defined"
    );
    assert_eq!(
        decode_error::<Vec<u32>>(&[0xdd, 0xff, 0xff, 0xff, 0xff]),
        "a length of 4294967295 goes beyond the message"
    );
    let wide = serde_json::json!([{ "x": 1, "y": 2 }, { "x": 1, "y": 1u64 << 40 }]);
    assert_eq!(
        decode_error::<Vec<Point>>(&encode(&wide)),
        "at `[1].y`: found integer `1099511627776`, expected i32"
    );
}

#[test]
fn a_byte_vector_is_packed_and_is_interchangeable_with_a_byte_string() {
    let bytes = vec![200u8; 70_000];
    assert_eq!(encode(&bytes).len(), 70_005);
    assert_eq!(decode::<ByteBuf>(&encode(&bytes)).unwrap(), bytes);
    assert_eq!(
        decode::<Vec<u8>>(&encode(&ByteBuf::from(bytes.clone()))).unwrap(),
        bytes
    );
    assert_eq!(
        decode::<Vec<Option<u32>>>(&encode(&vec![9u8])).unwrap(),
        [Some(9)]
    );
}

#[test]
fn names_beyond_the_limits_are_written_as_strings_and_cannot_be_defined() {
    let names: Vec<&'static str> = (0..300)
        .map(|number| &*format!("n{number}").leak())
        .collect();
    let long: &'static str = "n".repeat(65).leak();
    let twice: Vec<_> = [long]
        .into_iter()
        .chain(names.clone())
        .chain(names)
        .collect();

    let mut bytes = Vec::new();
    let mut encoder = Encoder::new(&mut bytes, 8);
    for name in &twice {
        encoder.name(name).unwrap();
    }
    let mut decoder = Decoder::new(&bytes, 8);
    for name in &twice {
        assert_eq!(decoder.name().unwrap(), *name);
    }

    let too_many = [&[0xdc, 1, 1][..], &[0xc7, 1, b'a'].repeat(257)].concat();
    assert!(decode_error::<IgnoredAny>(&too_many).contains("256 names"));
    let too_long = [&[0xc7, 65][..], long.as_bytes()].concat();
    assert!(decode_error::<String>(&too_long).contains("64 bytes"));
}

#[test]
fn options_newtypes_and_enums_count_towards_the_nesting_limit() {
    #[derive(Debug, Deserialize)]
    struct Endless(#[expect(dead_code)] Option<Box<Endless>>);
    assert!(decode::<Endless>(&[1]).unwrap_err().is_too_deep());

    // An item of a packed sequence fills only one wrapper, so the recursion ends there.
    assert_eq!(
        decode_error::<Vec<Endless>>(&encode(&vec![1u8])),
        "found integer `1`, expected option"
    );

    // The starts of a sequence, an option and a map.
    for prefix in [&[0x91][..], &[0xc1], &[0x81, 0]] {
        let error = decode::<IgnoredAny>(&prefix.repeat(100_000)).unwrap_err();
        assert!(error.is_too_deep());
    }

    let deep = (0..100).fold(Tree::Leaf, |inner, _| Tree::List(vec![inner]));
    let error = Encoder::new(&mut Vec::new(), 128).value(&deep).unwrap_err();
    assert!(error.is_too_deep());
}

fn trees() -> impl Strategy<Value = Tree> {
    let leaves = prop_oneof![
        Just(Tree::Leaf),
        (any::<i64>(), 0..64).prop_map(|(number, shift)| Tree::Number(number >> shift)),
        any::<(u128, i128)>().prop_map(|(unsigned, signed)| Tree::Wide(unsigned, signed)),
        "\\PC{0,100}".prop_map(Tree::Text),
        any::<Vec<u8>>().prop_map(Tree::Bytes),
    ];
    leaves.prop_recursive(5, 60, 20, |inner| {
        let boxed = inner.clone().prop_map(Box::new);
        prop_oneof![
            prop::option::of(prop::option::of(boxed.clone())).prop_map(Tree::Maybe),
            (boxed, -1e9..1e9).prop_map(|(left, weight)| Tree::Branch { left, weight }),
            prop::collection::vec(inner.clone(), 0..20).prop_map(Tree::List),
            prop::collection::btree_map(any::<i16>(), inner, 0..20).prop_map(Tree::Map),
        ]
    })
}

proptest! {
    #[test]
    fn any_value_round_trips_and_can_be_skipped(tree in trees()) {
        prop_assert_eq!(&decode::<Tree>(&encode(&tree)).unwrap(), &tree);
        prop_assert!(decode::<IgnoredAny>(&encode(&tree)).is_ok());
    }

    #[test]
    fn a_truncated_message_is_refused(tree in trees(), cut: prop::sample::Index) {
        let bytes = encode(&tree);
        let message = decode_error::<Tree>(&bytes[..cut.index(bytes.len())]);
        let reports_truncation = message.ends_with("the message ends in the middle of a value")
            || message.ends_with("goes beyond the message");
        prop_assert!(reports_truncation, "{}", message);
    }

    #[test]
    fn a_corrupted_message_that_still_decodes_can_also_be_skipped(
        tree in trees(),
        position: prop::sample::Index,
        byte: u8,
    ) {
        let mut bytes = encode(&tree);
        *position.get_mut(&mut bytes) = byte;
        let skipped = decode::<IgnoredAny>(&bytes);
        prop_assert!(decode::<Tree>(&bytes).is_err() || skipped.is_ok());
    }
}

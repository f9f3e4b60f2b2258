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
fn survives<T: Serialize + DeserializeOwned + PartialEq + Debug>(value: T) {
    assert_eq!(decode::<T>(&encode(&value)).unwrap(), value);
}

#[track_caller]
fn is_pinned<T: Serialize + DeserializeOwned + PartialEq + Debug>(value: T, bytes: &str) {
    assert_eq!(hex(&encode(&value)), bytes);
    survives(value);
}

#[track_caller]
fn refusal<T: DeserializeOwned + Debug>(bytes: &[u8]) -> String {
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
    is_pinned(127u8, "7f");
    is_pinned(128u64, "cc 80");
    is_pinned(256i32, "cd 01 00");
    is_pinned(65_536u32, "ce 00 01 00 00");
    is_pinned(1u64 << 32, "cf 00 00 00 01 00 00 00 00");
    is_pinned(-1i64, "d0 ff");
    is_pinned(-129i16, "d1 ff 7f");
    is_pinned(-32_769i32, "d2 ff ff 7f ff");
    is_pinned(i64::MIN, "d3 80 00 00 00 00 00 00 00");
    is_pinned(5i128, "05");
    is_pinned(u128::MAX, &format!("d7{}", " ff".repeat(16)));
    is_pinned(i128::MIN, &format!("d8 80{}", " 00".repeat(15)));
    is_pinned(1.5f32, "ca 3f c0 00 00");
    is_pinned(1.5f64, "cb 3f f8 00 00 00 00 00 00");
    is_pinned((true, false, ()), "93 c3 c2 c0");
    is_pinned('é', "a2 c3 a9");
    is_pinned("a".repeat(32), &format!("d9 20{}", " 61".repeat(32)));
    is_pinned(ByteBuf::from([1, 2]), "c4 02 01 02");
}

#[test]
fn compounds_have_their_frozen_bytes() {
    is_pinned(Some(1), "01");
    is_pinned(None::<u8>, "c0");
    is_pinned(Some(None::<u8>), "c1 c0");
    is_pinned(Some(Some(())), "c1 c1 c0");
    is_pinned(vec![1u8, 200], "c9 00 00 00 02 01 c8");
    is_pinned(Vec::<u8>::new(), "90");
    is_pinned(vec![0u16; 16], &format!("dc 00 10{}", " 00".repeat(16)));
    is_pinned(BTreeMap::from([("k".to_owned(), 1)]), "81 a1 6b 01");
    let points = vec![Point { x: 1, y: 2 }, Point { x: 3, y: 4 }];
    is_pinned(points, "92 82 c7 01 78 01 c7 01 79 02 82 e0 03 e1 04");
    is_pinned(vec![Tree::Leaf, Tree::Leaf], "92 c7 04 4c 65 61 66 e0");
    is_pinned(Tree::Number(7), "81 c7 06 4e 75 6d 62 65 72 07");
}

#[test]
fn every_representation_of_serde_survives() {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    #[serde(untagged)]
    enum Untagged {
        Address(IpAddr),
        Point(Point),
        Bytes(Vec<u8>),
        Tree(Tree),
    }
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    #[serde(tag = "kind")]
    enum Internal {
        Unit,
        Point(Point),
        Nested { value: Option<Option<u8>> },
    }
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    #[serde(tag = "kind", content = "data")]
    enum Adjacent {
        Unit,
        Pair(u8, String),
    }
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Flat {
        #[serde(flatten)]
        point: Point,
        #[serde(skip_serializing_if = "Option::is_none")]
        note: Option<String>,
        #[serde(flatten)]
        rest: BTreeMap<String, Tree>,
    }
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Unit;
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Newtype(Option<u8>);

    let point = || Point { x: -1, y: 2 };
    survives(vec![
        Untagged::Address("::1".parse().unwrap()),
        Untagged::Point(point()),
        Untagged::Bytes(vec![1, 2, 3]),
        Untagged::Tree(Tree::Maybe(Some(None))),
    ]);
    survives(vec![
        Internal::Unit,
        Internal::Point(point()),
        Internal::Nested { value: Some(None) },
    ]);
    survives(vec![Adjacent::Unit, Adjacent::Pair(1, "a".into())]);
    survives(Flat {
        point: point(),
        note: None,
        rest: [("leaf".into(), Tree::Leaf)].into(),
    });
    survives((
        Some(Unit),
        Some(Newtype(None)),
        [7u8; 3],
        BTreeSet::from([1u8, 2]),
    ));
    survives(BTreeMap::from([((1, 'a'), Ok::<u8, String>(1))]));
    survives(serde_json::json!({ "a": [1, -2, 0.5, null, "x", { "b": true }] }));
    survives(std::time::Duration::new(5, 7));
    assert!(decode::<f64>(&encode(&f64::NAN)).unwrap().is_nan());
}

#[test]
fn fields_and_variants_may_come_go_and_move() {
    #[derive(Serialize)]
    struct Newer {
        extra: Vec<Point>,
        y: u8,
        x: i64,
    }
    // The skipped field is where `x` and `y` are spelled.
    let newer = Newer {
        extra: vec![Point { x: 0, y: 0 }],
        y: 2,
        x: 1,
    };
    assert_eq!(
        decode::<Point>(&encode(&newer)).unwrap(),
        Point { x: 1, y: 2 }
    );

    #[derive(Debug, PartialEq, Deserialize)]
    struct WithOptional {
        x: Option<i64>,
        z: Option<u8>,
    }
    let read: WithOptional = decode(&encode(&Point { x: 1, y: 2 })).unwrap();
    assert_eq!(
        read,
        WithOptional {
            x: Some(1),
            z: None
        }
    );

    #[derive(Debug, PartialEq, Deserialize)]
    enum Older {
        Text(String),
        Leaf,
        #[serde(other)]
        Other,
    }
    let read: Vec<Older> = decode(&encode(&[
        Tree::Leaf,
        Tree::Number(1),
        Tree::Text("a".into()),
    ]))
    .unwrap();
    assert_eq!(read, [Older::Leaf, Older::Other, Older::Text("a".into())]);
}

#[test]
fn what_cannot_be_read_faithfully_is_refused_with_its_place() {
    assert_eq!(
        refusal::<Point>(&encode(&(1, 2))),
        "found a sequence, expected a map or a struct"
    );
    assert_eq!(
        refusal::<Point>(&encode(&BTreeMap::from([(0, 1), (1, 2)]))),
        "found an integer, expected a string"
    );
    assert_eq!(
        refusal::<(u8, u8)>(&encode(&(1, 2, 3))),
        "found 1 more items than expected"
    );
    assert_eq!(refusal::<u8>(&[1, 2]), "1 bytes follow the value");
    assert_eq!(refusal::<Tree>(&[0]), "found an integer, expected a string");
    assert_eq!(
        refusal::<String>(&[0xe0]),
        "name 0 is used before it is defined"
    );
    assert_eq!(
        refusal::<Vec<u32>>(&[0xdd, 0xff, 0xff, 0xff, 0xff]),
        "a length of 4294967295 goes beyond the message"
    );
    let wide = serde_json::json!([{ "x": 1, "y": 2 }, { "x": 1, "y": 1u64 << 40 }]);
    assert_eq!(
        refusal::<Vec<Point>>(&encode(&wide)),
        "at `[1].y`: found integer `1099511627776`, expected i32"
    );
}

#[test]
fn bytes_take_a_byte_each_and_read_in_either_form() {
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
fn names_past_the_caps_are_written_plain_and_refused_as_names() {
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
    twice.iter().for_each(|name| encoder.name(name).unwrap());
    let mut decoder = Decoder::new(&bytes, 8);
    twice
        .iter()
        .for_each(|name| assert_eq!(decoder.name().unwrap(), *name));

    let too_many = [&[0xdc, 1, 1][..], &[0xc7, 1, b'a'].repeat(257)].concat();
    assert!(refusal::<IgnoredAny>(&too_many).contains("256 names"));
    let too_long = [&[0xc7, 65][..], long.as_bytes()].concat();
    assert!(refusal::<String>(&too_long).contains("64 bytes"));
}

#[test]
fn depth_counts_options_newtypes_and_enums() {
    #[derive(Debug, Deserialize)]
    struct Endless(#[expect(dead_code)] Option<Box<Endless>>);
    assert!(decode::<Endless>(&[1]).unwrap_err().is_too_deep());
    assert!(decode::<Vec<Endless>>(&encode(&vec![1u8])).is_err());
    for opener in [&[0x91][..], &[0xc1], &[0x81, 0]] {
        assert!(
            decode::<IgnoredAny>(&opener.repeat(100_000))
                .unwrap_err()
                .is_too_deep()
        );
    }
    let deep = (0..100).fold(Tree::Leaf, |inner, _| Tree::List(vec![inner]));
    assert!(
        Encoder::new(&mut Vec::new(), 128)
            .value(&deep)
            .unwrap_err()
            .is_too_deep()
    );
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
    fn any_value_survives_and_can_be_skipped(tree in trees()) {
        prop_assert_eq!(&decode::<Tree>(&encode(&tree)).unwrap(), &tree);
        prop_assert!(decode::<IgnoredAny>(&encode(&tree)).is_ok());
    }

    #[test]
    fn a_truncated_message_is_refused(tree in trees(), cut: prop::sample::Index) {
        let bytes = encode(&tree);
        prop_assert!(decode::<Tree>(&bytes[..cut.index(bytes.len())]).is_err());
    }

    #[test]
    fn whatever_reads_as_a_value_can_be_skipped_too(tree in trees(), at: prop::sample::Index, byte: u8) {
        let mut bytes = encode(&tree);
        *at.get_mut(&mut bytes) = byte;
        let skipped = decode::<IgnoredAny>(&bytes);
        prop_assert!(decode::<Tree>(&bytes).is_err() || skipped.is_ok());
    }
}

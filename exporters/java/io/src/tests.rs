//! Properties of the parser. The suite tests it against Java.

use proptest::prelude::*;
use wirebean_java::{Bounds, Container, Excess, Heap, MapClass, Scalar, View};

use crate::{Descriptor, MAGIC, Parser, Stream, Writer, tag};

static BASE: Descriptor = Descriptor::new("shop.Base", 1)
    .objects(&["inherited"])
    .writing();
static DERIVED: Descriptor = Descriptor::new("shop.Derived", 2)
    .objects(&["own"])
    .extending(&BASE);

#[derive(Debug, Clone, PartialEq)]
enum Sample {
    Null,
    Number(i64),
    Text(String),
    Bytes(Vec<u8>),
    List(Vec<Sample>),
    Map(Vec<(Sample, Sample)>),
    /// Its own field, the inherited one, and what the superclass writes after that.
    Object(Box<[Sample; 3]>),
}

fn samples() -> impl Strategy<Value = Sample> {
    let leaf = prop_oneof![
        Just(Sample::Null),
        any::<i64>().prop_map(Sample::Number),
        "[\\x00a-c\u{e9}\u{1f600}]{0,6}".prop_map(Sample::Text),
        prop::collection::vec(any::<u8>(), 0..6).prop_map(Sample::Bytes),
    ];
    leaf.prop_recursive(4, 24, 4, |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..4).prop_map(Sample::List),
            prop::collection::vec((inner.clone(), inner.clone()), 0..3).prop_map(Sample::Map),
            [inner.clone(), inner.clone(), inner].prop_map(|parts| Sample::Object(parts.into())),
        ]
    })
}

fn write(sample: &Sample, writer: &mut Writer) {
    match sample {
        Sample::Null => writer.null(),
        Sample::Number(number) => writer.boxed(Scalar::Long(*number)),
        Sample::Text(text) => writer.text(text),
        Sample::Bytes(bytes) => writer.bytes(bytes),
        Sample::List(elements) => {
            let classes = [Container::ArrayList, Container::Vector, Container::TreeSet];
            writer.collection(classes[elements.len() % 3], elements.len());
            elements.iter().for_each(|element| write(element, writer));
            writer.end();
        }
        Sample::Map(entries) => {
            writer.map(MapClass::LinkedHashMap, entries.len());
            for (key, value) in entries {
                write(key, writer);
                write(value, writer);
            }
            writer.end();
        }
        Sample::Object(parts) => {
            writer.object(&DERIVED);
            write(&parts[1], writer);
            write(&parts[2], writer);
            writer.end();
            write(&parts[0], writer);
        }
    }
}

fn stream_of(sample: &Sample) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new(), Stream::Rmi);
    write(sample, &mut writer);
    writer.finish()
}

fn read(view: View<'_>) -> Sample {
    if let Some(own) = view.field("own") {
        let parts = [
            own,
            view.field("inherited").unwrap(),
            view.extras().next().unwrap(),
        ];
        return Sample::Object(parts.map(read).into());
    }
    let entry = |(key, value)| (read(key), read(value));
    (view.integer().map(Sample::Number))
        .or(view.text().map(|text| Sample::Text(text.into())))
        .or(view.bytes().map(|bytes| Sample::Bytes(bytes.into())))
        .or(view
            .elements()
            .map(|all| Sample::List(all.map(read).collect())))
        .or(view
            .entries()
            .map(|all| Sample::Map(all.map(entry).collect())))
        .unwrap_or(Sample::Null)
}

fn heap() -> Heap {
    Heap::new(Bounds {
        size: 1 << 16,
        nesting: 32,
    })
}

fn excess_of(parts: &[&[u8]]) -> Option<Excess> {
    let stream = [&MAGIC[..], &parts.concat()].concat();
    Parser::whole(heap(), &stream).unwrap_err().excess()
}

proptest! {
    #[test]
    fn a_value_reads_back_in_pieces_of_any_size(sample in samples(), piece in 1usize..40) {
        let (stream, mut parser) = (stream_of(&sample), Parser::new(heap()));
        let (mut waiting, mut value) = (Vec::new(), None);
        for piece in stream.chunks(piece) {
            prop_assert_eq!(value, None);
            waiting.extend_from_slice(piece);
            let mut input = waiting.as_slice();
            value = parser.object(&mut input).unwrap();
            waiting = input.to_vec();
        }
        prop_assert!(waiting.is_empty());
        prop_assert_eq!(read(parser.heap().view(value.unwrap())), sample);
    }

    #[test]
    fn a_stream_that_is_cut_short_is_refused(sample in samples(), cut: usize) {
        let stream = stream_of(&sample);
        prop_assert!(Parser::whole(heap(), &stream[..cut % stream.len()]).is_err());
    }

    #[test]
    fn damage_is_met_alike_whole_and_byte_by_byte(
        sample in samples(),
        damage in prop::collection::vec((any::<usize>(), prop_oneof![any::<u8>(), 0x70u8..0x7f, 0u8..20]), 1..4),
    ) {
        let mut stream = stream_of(&sample);
        for (position, byte) in damage {
            let position = position % stream.len();
            stream[position] = byte;
        }
        let (mut parser, mut start) = (Parser::new(heap()), 0);
        let outcome = (1..=stream.len()).find_map(|end| {
            let mut input = &stream[start..end];
            let outcome = parser.object(&mut input).transpose();
            start = end - input.len();
            outcome
        });
        let whole = Parser::whole(heap(), &stream).ok();
        prop_assert_eq!(matches!(outcome, Some(Ok(_))), whole.is_some());
    }

    #[test]
    fn any_data_of_a_time_is_read_back_or_refused(class in 0u8..16, rest in prop::collection::vec(prop_oneof![0u8..13, any::<u8>()], 0..24)) {
        if let Some(time) = crate::time::read(&[&[class][..], &rest].concat()) {
            let again = crate::time::write(&time).and_then(|data| crate::time::read(&data));
            let written = [crate::time::write(&time).unwrap(), vec![0]].concat();
            let taken = crate::time::take(&mut crate::input::Input(&written)).ok();
            prop_assert_eq!(taken.map(<[u8]>::len), Some(written.len() - 1));
            prop_assert_eq!(again, Some(time));
        }
    }
}

#[test]
fn a_claimed_length_is_refused_before_its_bytes_arrive() {
    let array_of = |name: &[u8]| {
        let head = [tag::ARRAY, tag::DESCRIPTOR, 0, name.len() as u8];
        [&head[..], name, &[0; 8], &[2, 0, 0, tag::END, tag::NULL]].concat()
    };
    let most = i32::MAX.to_be_bytes();
    for parts in [
        [&array_of(b"[J")[..], &most],
        [&array_of(b"[La;"), &most],
        [&[tag::LONG_STRING], &[0xff; 8]],
    ] {
        assert_eq!(excess_of(&parts), Some(Excess::Size));
    }
}

#[test]
fn nesting_of_every_kind_is_bounded() {
    let bare = [&[tag::DESCRIPTOR, 0, 1, b'a'][..], &[0; 8], &[2, 0, 0]].concat();
    let extending = [&bare[..], &[tag::END]].concat();
    for piece in [&bare[..], &extending, &[tag::ABORT]] {
        assert_eq!(excess_of(&[&piece.repeat(500)]), Some(Excess::Depth));
    }
    let deep = (0..200).fold(Sample::Null, |inner, _| Sample::List(vec![inner]));
    assert_eq!(excess_of(&[&stream_of(&deep)[4..]]), Some(Excess::Depth));
}

#[test]
fn primitives_may_straddle_blocks_and_resets() {
    let stream = [
        &MAGIC[..],
        &[
            tag::BLOCK,
            1,
            1,
            tag::RESET,
            tag::LONG_BLOCK,
            0,
            0,
            0,
            2,
            2,
            3,
        ],
    ]
    .concat();
    let (mut parser, mut input) = (Parser::new(heap()), stream.as_slice());
    assert_eq!(parser.bytes(&mut input).unwrap(), Some([1, 2]));
    let error = parser.object(&mut input).unwrap_err().to_string();
    assert_eq!(error, "there is a primitive where an object should be");
}

//! Tests of the parser against the writer. The integration suite tests both against Java.

use chrono::{DateTime, FixedOffset};
use proptest::prelude::*;
use wirebean_java::{
    Bounds, Container, Error, ExceededLimit, Heap, InstantClass, MapClass, Scalar, Time, Value,
    View, Zone,
};

use crate::input::Input;
use crate::{Descriptor, MAGIC, Parser, Stream, Writer, tag, time};

const CUT_SHORT: &str = "the object stream is cut short";

static BASE: Descriptor = Descriptor::new("shop.Base", 1)
    .objects(&["inherited"])
    .with_write_object();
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
    /// An object of `DERIVED`: its own field, its inherited field, and the extra value that its
    /// superclass writes.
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
            for element in elements {
                write(element, writer);
            }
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
            let [own, inherited, extra] = &**parts;
            writer.object(&DERIVED);
            write(inherited, writer);
            write(extra, writer);
            writer.end();
            write(own, writer);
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

    if let Some(number) = view.integer() {
        Sample::Number(number)
    } else if let Some(text) = view.text() {
        Sample::Text(text.into())
    } else if let Some(bytes) = view.bytes() {
        Sample::Bytes(bytes.into())
    } else if let Some(elements) = view.elements() {
        Sample::List(elements.map(read).collect())
    } else if let Some(entries) = view.entries() {
        Sample::Map(
            entries
                .map(|(key, value)| (read(key), read(value)))
                .collect(),
        )
    } else {
        assert!(view.is_null(), "unexpected value: {}", view.describe());
        Sample::Null
    }
}

fn heap() -> Heap {
    Heap::new(Bounds {
        size: 1 << 16,
        nesting: 32,
    })
}

/// Parses a stream made of `parts`, which has to fail, and returns the limit that it exceeded.
fn limit_exceeded_by(parts: &[&[u8]]) -> Option<ExceededLimit> {
    let stream = [&MAGIC[..], &parts.concat()].concat();
    Parser::parse_complete(heap(), &stream)
        .unwrap_err()
        .exceeded_limit()
}

/// Feeds `stream` to a parser one byte at a time, until the parser has a value or fails.
fn parse_byte_by_byte(stream: &[u8]) -> Result<(Heap, Value), Error> {
    let mut parser = Parser::new(heap());
    let mut start = 0;
    for end in 1..=stream.len() {
        let mut input = &stream[start..end];
        if let Some(value) = parser.object(&mut input)? {
            return Ok((parser.into_heap(), value));
        }
        start = end - input.len();
    }
    Err(Error::new(CUT_SHORT))
}

/// Generates a value of each `java.time` class that has a mapping.
fn times() -> impl Strategy<Value = [Time; 10]> {
    let seconds = -1_000_000_000_000..1_000_000_000_000_i64;
    let nanos = 0..1_000_000_000_u32;
    let offset = -18 * 3600..=18 * 3600;
    (seconds, nanos, offset, any::<[i32; 3]>()).prop_map(|(seconds, nanos, offset, period)| {
        let offset = FixedOffset::east_opt(offset).unwrap();
        let instant = DateTime::from_timestamp(seconds, nanos).unwrap();
        let moment = instant.with_timezone(&offset);
        let region = Zone::Region("Europe/Paris".to_owned());
        [
            Time::Duration(seconds, nanos),
            Time::Instant(InstantClass::Instant, instant),
            Time::Date(moment.date_naive()),
            Time::Clock(moment.time()),
            Time::Local(moment.naive_local()),
            Time::Offset(moment),
            Time::Zoned(moment, region.clone()),
            Time::Period(period),
            Time::Zone(region),
            Time::Zone(Zone::Offset(offset)),
        ]
    })
}

proptest! {
    #[test]
    fn a_value_reads_back_in_chunks_of_any_size(sample in samples(), chunk_size in 1usize..40) {
        let mut parser = Parser::new(heap());
        let mut unconsumed = Vec::new();
        let mut value = None;
        for chunk in stream_of(&sample).chunks(chunk_size) {
            prop_assert_eq!(value, None);
            unconsumed.extend_from_slice(chunk);
            let mut input = unconsumed.as_slice();
            value = parser.object(&mut input).unwrap();
            unconsumed = input.to_vec();
        }
        prop_assert!(unconsumed.is_empty());
        prop_assert_eq!(read(parser.heap().view(value.unwrap())), sample);
    }

    #[test]
    fn a_truncated_stream_is_rejected(sample in samples(), cut: usize) {
        let stream = stream_of(&sample);
        let error = Parser::parse_complete(heap(), &stream[..cut % stream.len()]).unwrap_err();
        prop_assert_eq!(error.to_string(), CUT_SHORT);
    }

    #[test]
    fn a_corrupt_stream_has_the_same_outcome_whole_and_byte_by_byte(
        sample in samples(),
        // Tags and small lengths are more likely than other bytes to keep the parser going.
        damage in prop::collection::vec(
            (any::<usize>(), prop_oneof![any::<u8>(), 0x70u8..0x7f, 0u8..20]),
            1..4,
        ),
    ) {
        let mut stream = stream_of(&sample);
        for (position, byte) in damage {
            let position = position % stream.len();
            stream[position] = byte;
        }

        let outcome = |result: Result<(Heap, Value), Error>| match result {
            Ok((heap, value)) => Ok(heap.view(value).describe()),
            Err(error) => Err(error.to_string()),
        };
        let whole = outcome(Parser::parse_complete(heap(), &stream));
        prop_assert_eq!(outcome(parse_byte_by_byte(&stream)), whole);
    }

    #[test]
    fn every_time_reads_back_and_its_end_is_found(times in times()) {
        for original in times {
            let written = time::write(&original).unwrap();
            prop_assert_eq!(time::read(&written), Some(original));

            let followed = [&written[..], &[0; 16]].concat();
            prop_assert_eq!(time::take(&mut Input(&followed)).ok(), Some(&written[..]));
        }
    }

    /// Most inputs are rejected. For those, this only checks that `read` does not panic.
    #[test]
    fn arbitrary_time_data_is_rejected_or_reads_back(
        class in 0u8..16,
        fields in prop::collection::vec(prop_oneof![0u8..13, any::<u8>()], 0..24),
    ) {
        let data = [&[class][..], &fields].concat();
        if let Some(parsed) = time::read(&data) {
            let written = time::write(&parsed).unwrap();
            prop_assert_eq!(time::read(&written), Some(parsed));
        }
    }
}

#[test]
fn a_claimed_length_is_rejected_before_its_bytes_arrive() {
    let array_of = |name: &[u8]| {
        let head = [tag::ARRAY, tag::DESCRIPTOR, 0, name.len() as u8];
        [&head[..], name, &[0; 8], &[2, 0, 0, tag::END, tag::NULL]].concat()
    };
    let longest = i32::MAX.to_be_bytes();
    for parts in [
        [&array_of(b"[J")[..], &longest],
        [&array_of(b"[La;"), &longest],
        [&[tag::LONG_STRING], &[0xff; 8]],
    ] {
        assert_eq!(limit_exceeded_by(&parts), Some(ExceededLimit::Size));
    }
}

#[test]
fn nesting_of_every_kind_is_bounded() {
    // Repeated, this nests each descriptor in the annotation of the one before it.
    let in_annotation = [&[tag::DESCRIPTOR, 0, 1, b'a'][..], &[0; 8], &[2, 0, 0]].concat();
    // With the annotation ended, the next descriptor is a superclass instead.
    let as_superclass = [&in_annotation[..], &[tag::END]].concat();
    for level in [&in_annotation[..], &as_superclass, &[tag::ABORT]] {
        assert_eq!(
            limit_exceeded_by(&[&level.repeat(500)]),
            Some(ExceededLimit::Depth)
        );
    }

    let deep = (0..200).fold(Sample::Null, |inner, _| Sample::List(vec![inner]));
    assert_eq!(
        limit_exceeded_by(&[&stream_of(&deep)[4..]]),
        Some(ExceededLimit::Depth)
    );
}

#[test]
fn primitives_may_straddle_blocks_and_resets() {
    let short_block = [tag::BLOCK, 1, 1];
    let long_block = [tag::LONG_BLOCK, 0, 0, 0, 2, 2, 3];
    let stream = [&MAGIC[..], &short_block, &[tag::RESET], &long_block].concat();
    let mut parser = Parser::new(heap());
    let mut input = stream.as_slice();

    assert_eq!(parser.bytes(&mut input).unwrap(), Some([1, 2]));
    let error = parser.object(&mut input).unwrap_err().to_string();
    assert_eq!(error, "there is a primitive where an object should be");
}

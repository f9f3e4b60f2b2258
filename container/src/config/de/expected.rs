//! The wording of other crates that conversion depends on.
//!
//! When a visitor rejects a value, serde reports what the visitor expected only as text, such as
//! "a boolean". Inside `#[serde(flatten)]` and tagged enums, that text is the only way to learn a
//! field's type. No crate promises to keep its wording, so **an update of serde could stop valid
//! files from loading**. The tests below take each wording from the real crate, and fail if it
//! differs from ours.

/// What serde's visitor for `bool` expects.
pub(super) const BOOLEAN: &str = "a boolean";

/// What serde's visitor for `f32` expects.
pub(super) const F32: &str = "f32";

/// What serde's visitors for `f32` and `f64` expect.
pub(super) const FLOATS: [&str; 2] = [F32, "f64"];

/// The start of what serde's visitors for `NonZeroU16` and the like expect.
pub(super) const NONZERO_PREFIX: &str = "a nonzero";

/// What serde's visitor for `String` expects.
pub(super) const STRING: &str = "a string";

/// What serde's visitors for `Vec` and the other lists and sets expect.
pub(super) const SEQUENCE: &str = "a sequence";

/// The starts of what serde's visitors for tuples and arrays expect. The length follows.
pub(super) const FIXED_LENGTH_PREFIXES: [&str; 2] = ["a tuple of size ", "an array of length "];

/// What serde expects in place of a buffered enum, and of an enum's tag.
pub(super) const VARIANT_NAMES: [&str; 2] = ["string or map", "variant identifier"];

/// What serde's visitors for `HashMap` and `BTreeMap` expect.
pub(super) const MAP: &str = "a map";

/// The start of what a derived visitor for a struct expects. The struct's name follows.
pub(super) const STRUCT_PREFIX: &str = "struct ";

/// What serde's visitor for `Duration` expects.
pub(super) const DURATION: &str = "struct Duration";

/// The name that serde's `Duration` passes to `deserialize_struct`.
pub(super) const DURATION_NAME: &str = "Duration";

/// The fields that serde's `Duration` passes to `deserialize_struct`.
pub(super) const DURATION_FIELDS: [&str; 2] = ["secs", "nanos"];

/// What bytesize says it expected when it is given text that is not a size.
pub(super) const SIZE_NOT_PARSABLE: &str = "parsable string";

/// What bytesize says it expected when it is given a negative number.
pub(super) const SIZE_NEGATIVE: &str = "integer overflow";

/// Returns whether `expected` is what one of serde's integer visitors expects, which is the name of
/// its type: `u16`, `i64`, `usize` and so on.
pub(super) fn is_integer(expected: &str) -> bool {
    expected
        .strip_prefix(['u', 'i'])
        .is_some_and(|width| width == "size" || width.parse::<u8>().is_ok())
}

#[cfg(test)]
mod tests {
    use std::any::type_name;
    use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};
    use std::num::{NonZeroI64, NonZeroU16, NonZeroUsize};
    use std::time::Duration;

    use bytesize::ByteSize;
    use serde::Deserialize;
    use serde::de::{self, DeserializeOwned, IntoDeserializer, Visitor};

    use super::*;
    use crate::config::de::error::DeError;
    use crate::config::de::text::A_SIZE;
    use crate::config::{Config, Input, Sources};

    const SERDE_BREAKS_LOADING: &str = "serde's wording no longer matches config/de/expected.rs. \
        Until they match, valid files fail to load inside `flatten` and tagged enums";
    const SERDE_BREAKS_DURATIONS: &str = "serde's name or fields for `Duration` no longer match \
        config/de/expected.rs. Until they match, valid files with a duration fail to load";
    const SERDE_BREAKS_HELP: &str = "serde's wording no longer matches config/de/expected.rs. \
        Until they match, the help for a value of the wrong type uses serde's terms, not TOML's";
    const BYTESIZE_BREAKS_HELP: &str = "bytesize's wording no longer matches \
        config/de/expected.rs. Until they match, the help for an invalid size gives no example";

    /// Returns what the real `Deserialize` of `T` says it expected when it is given `wrong`.
    fn expected_instead_of<T: DeserializeOwned>(
        wrong: impl IntoDeserializer<'static, DeError>,
    ) -> String {
        match T::deserialize(wrong.into_deserializer()) {
            Err(DeError::Mismatch { expected, .. }) => expected,
            other => panic!(
                "`{}` no longer reports a wrong value with `invalid_type` or `invalid_value`, \
                 whose wording conversion depends on: {:?}",
                type_name::<T>(),
                other.err()
            ),
        }
    }

    fn expected_by<T: DeserializeOwned>() -> String {
        expected_instead_of::<T>(())
    }

    fn load(toml: &str) -> Config {
        let sources = Sources {
            inputs: vec![Input::Text(toml.to_owned())],
            variables: Some(BTreeMap::new()),
            ..Sources::default()
        };
        let (config, _profiles) = sources.load().unwrap();
        config
    }

    #[test]
    fn serde_wording_for_integers_is_unchanged() {
        for (expected, name) in [
            (expected_by::<u8>(), "u8"),
            (expected_by::<u16>(), "u16"),
            (expected_by::<u32>(), "u32"),
            (expected_by::<u64>(), "u64"),
            (expected_by::<u128>(), "u128"),
            (expected_by::<usize>(), "usize"),
            (expected_by::<i8>(), "i8"),
            (expected_by::<i16>(), "i16"),
            (expected_by::<i32>(), "i32"),
            (expected_by::<i64>(), "i64"),
            (expected_by::<i128>(), "i128"),
            (expected_by::<isize>(), "isize"),
        ] {
            assert_eq!(expected, name, "{SERDE_BREAKS_LOADING}");
            assert!(is_integer(&expected), "{name}: {SERDE_BREAKS_LOADING}");
        }
    }

    #[test]
    fn serde_wording_for_nonzero_integers_is_unchanged() {
        for (expected, name) in [
            (expected_by::<NonZeroU16>(), "u16"),
            (expected_by::<NonZeroI64>(), "i64"),
            (expected_by::<NonZeroUsize>(), "usize"),
        ] {
            assert_eq!(
                expected,
                format!("{NONZERO_PREFIX} {name}"),
                "{SERDE_BREAKS_LOADING}"
            );
        }
    }

    #[test]
    fn serde_wording_for_floats_is_unchanged() {
        let expected = [expected_by::<f32>(), expected_by::<f64>()];
        assert_eq!(expected, FLOATS, "{SERDE_BREAKS_LOADING}");
    }

    #[test]
    fn serde_wording_for_booleans_is_unchanged() {
        assert_eq!(expected_by::<bool>(), BOOLEAN, "{SERDE_BREAKS_LOADING}");
    }

    #[test]
    fn serde_wording_for_sequences_is_unchanged() {
        for expected in [
            expected_by::<Vec<u8>>(),
            expected_by::<VecDeque<u8>>(),
            expected_by::<BTreeSet<u8>>(),
            expected_by::<HashSet<u8>>(),
        ] {
            assert_eq!(expected, SEQUENCE, "{SERDE_BREAKS_LOADING}");
        }
    }

    #[test]
    fn serde_wording_for_tuples_and_arrays_is_unchanged() {
        let expected = [expected_by::<(u8, u8)>(), expected_by::<[u8; 2]>()];
        let ours = FIXED_LENGTH_PREFIXES.map(|prefix| format!("{prefix}2"));
        assert_eq!(expected, ours, "{SERDE_BREAKS_LOADING}");
    }

    #[test]
    fn serde_wording_for_durations_is_unchanged() {
        assert_eq!(
            expected_by::<Duration>(),
            DURATION,
            "{SERDE_BREAKS_LOADING}"
        );
    }

    /// Records the name and the fields that a type passes to `deserialize_struct`.
    #[derive(Default)]
    struct StructRecorder {
        name: &'static str,
        fields: &'static [&'static str],
    }

    impl<'de> de::Deserializer<'de> for &mut StructRecorder {
        type Error = DeError;

        fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, DeError> {
            Err(de::Error::custom("the recorder has no value"))
        }

        fn deserialize_struct<V: Visitor<'de>>(
            self,
            name: &'static str,
            fields: &'static [&'static str],
            visitor: V,
        ) -> Result<V::Value, DeError> {
            self.name = name;
            self.fields = fields;
            self.deserialize_any(visitor)
        }

        serde::forward_to_deserialize_any! {
            bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit
            unit_struct newtype_struct seq tuple tuple_struct map enum identifier ignored_any
        }
    }

    #[test]
    fn serde_wording_for_the_name_and_fields_of_duration_is_unchanged() {
        let mut recorder = StructRecorder::default();
        let _ = Duration::deserialize(&mut recorder);
        assert_eq!(recorder.name, DURATION_NAME, "{SERDE_BREAKS_DURATIONS}");
        assert_eq!(recorder.fields, DURATION_FIELDS, "{SERDE_BREAKS_DURATIONS}");
    }

    #[test]
    fn serde_wording_for_strings_is_unchanged() {
        assert_eq!(expected_by::<String>(), STRING, "{SERDE_BREAKS_HELP}");
    }

    #[test]
    fn serde_wording_for_maps_is_unchanged() {
        assert_eq!(
            expected_by::<BTreeMap<u8, u8>>(),
            MAP,
            "{SERDE_BREAKS_HELP}"
        );
        assert_eq!(expected_by::<HashMap<u8, u8>>(), MAP, "{SERDE_BREAKS_HELP}");
    }

    #[test]
    fn serde_wording_for_derived_structs_is_unchanged() {
        let ours = format!("{STRUCT_PREFIX}Pool");
        assert_eq!(expected_by::<Pool>(), ours, "{SERDE_BREAKS_HELP}");
    }

    #[test]
    fn bytesize_wording_for_invalid_sizes_is_unchanged() {
        let for_text = expected_instead_of::<ByteSize>("plenty");
        assert_eq!(for_text, SIZE_NOT_PARSABLE, "{BYTESIZE_BREAKS_HELP}");
        let for_negative = expected_instead_of::<ByteSize>(-1_i64);
        assert_eq!(for_negative, SIZE_NEGATIVE, "{BYTESIZE_BREAKS_HELP}");

        let config = load("text = 'plenty'\nnegative = -1");
        for key in ["text", "negative"] {
            let message = config.get::<ByteSize>(key).unwrap_err().to_string();
            assert!(
                message.ends_with(A_SIZE),
                "{BYTESIZE_BREAKS_HELP}: {message}"
            );
        }
    }

    /// Has a field for each shape that a buffered value can be given.
    #[derive(Debug, PartialEq, Deserialize)]
    struct Pool {
        size: u16,
        workers: NonZeroUsize,
        load: f64,
        fair: bool,
        timeout: Duration,
        hosts: Vec<String>,
        name: String,
    }

    #[test]
    fn serde_wording_converts_values_inside_flatten_and_tagged_enums() {
        #[derive(Deserialize)]
        struct Flattened {
            #[serde(flatten)]
            pool: Pool,
        }

        #[derive(Deserialize)]
        #[serde(tag = "kind")]
        enum Tagged {
            Fixed(Pool),
        }

        // Every value is written as another type than its field has.
        let config = load(
            "kind = 'Fixed'\nsize = '8'\nworkers = '3'\nload = '0.5'\nfair = 'yes'\n\
             timeout = '2s'\nhosts = 'a, b'\nname = 42",
        );
        let pool = Pool {
            size: 8,
            workers: NonZeroUsize::new(3).unwrap(),
            load: 0.5,
            fair: true,
            timeout: Duration::from_secs(2),
            hosts: vec!["a".to_owned(), "b".to_owned()],
            name: "42".to_owned(),
        };

        let flattened: Flattened = config.get("").expect(SERDE_BREAKS_LOADING);
        assert_eq!(flattened.pool, pool);
        let Tagged::Fixed(tagged) = config.get("").expect(SERDE_BREAKS_LOADING);
        assert_eq!(tagged, pool);
    }
}

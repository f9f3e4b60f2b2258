use std::collections::BTreeMap;

use proptest::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Js, Syntax, quoted};

#[derive(Debug, PartialEq, Serialize, Deserialize)]
enum Sample {
    Unit,
    Newtype(Vec<u8>),
    Tuple(i128, Option<char>),
    Struct {
        counts: BTreeMap<u8, bool>,
        ratio: f32,
    },
}

proptest! {
    #[test]
    fn every_kind_of_value_reads_back(
        bytes: Vec<u8>,
        integer: i128,
        letter: Option<char>,
        counts: BTreeMap<u8, bool>,
        ratio in -1e9f32..1e9,
    ) {
        let samples = vec![
            Sample::Unit,
            Sample::Newtype(bytes),
            Sample::Tuple(integer, letter),
            Sample::Struct { counts, ratio },
        ];
        let value = Js::from_serialize(&samples, 8).unwrap();
        prop_assert_eq!(Vec::<Sample>::deserialize(value), Ok(samples));
    }

    #[test]
    fn a_quoted_string_reads_back_and_cannot_end_a_script(
        text in r"(?s)(.|</script>|//#DWR-END#|\u{2028}){0,8}",
    ) {
        let literal = quoted(&text);
        prop_assert!(literal.is_ascii());
        prop_assert!(!literal.contains(['<', '\n', '\r']));
        prop_assert!(!literal.contains("//"));
        prop_assert_eq!(serde_json::from_str::<String>(&literal).unwrap(), text);
    }
}

#[test]
fn keys_with_a_special_meaning_are_escaped() {
    let object = Js::object([
        ("$", Js::Date(1)),
        ("__proto__", Js::Float(f64::NAN)),
        ("a b", Js::Null),
    ]);
    assert_eq!(
        object.render(Syntax::SCRIPT_WITHOUT_DOWNLOADS),
        r#"{$:new Date(1),["__proto__"]:NaN,"a b":null}"#
    );
    assert_eq!(
        object.render(Syntax::Json),
        r#"{"$$":{"$":"date","value":1},"__proto__":{"$":"number","value":"NaN"},"a b":null}"#
    );
}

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
    fn every_kind_of_value_reads_back(bytes: Vec<u8>, wide: i128, letter: Option<char>, counts: BTreeMap<u8, bool>, ratio in -1e9f32..1e9) {
        let samples = vec![Sample::Unit, Sample::Newtype(bytes), Sample::Tuple(wide, letter), Sample::Struct { counts, ratio }];
        prop_assert_eq!(Vec::<Sample>::deserialize(Js::of(&samples, 8).unwrap()), Ok(samples));
    }

    #[test]
    fn text_stays_text(text in r"(?s)(.|</script>|//#DWR-END#|\u{2028}){0,8}") {
        let literal = quoted(&text);
        prop_assert!(literal.is_ascii() && !literal.contains(['<', '\n', '\r']) && !literal.contains("//"));
        prop_assert_eq!(serde_json::from_str::<String>(&literal).unwrap(), text);
    }
}

#[test]
fn no_key_is_special() {
    let object = Js::object([
        ("$", Js::Date(1)),
        ("__proto__", Js::Float(f64::NAN)),
        ("a b", Js::Null),
    ]);
    assert_eq!(
        object.render(Syntax::Script("")),
        r#"{$:new Date(1),["__proto__"]:NaN,"a b":null}"#
    );
    assert!(
        object
            .render(Syntax::Json)
            .starts_with(r#"{"$$":{"$":"date","value":1},"#)
    );
}

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use proptest::prelude::*;
use wirebean_remote::Limits;

use super::Batch;
use crate::value::{Budget, Error, Js};

const CALL: &str = "callCount=1\nc0-scriptName=A\nc0-methodName=b\n";

fn first_argument(body: &str) -> Option<Result<Js, Error>> {
    let limits = Limits::default();
    let batch = Batch::parse(body, &limits).ok()?;
    let written = *batch.calls(&limits).ok()?.first()?.arguments.first()?;
    Some(batch.resolve(written, 8, &mut Budget(10_000)))
}

proptest! {
    #[test]
    fn text_reads_back_from_lines_and_from_forms(text in "(?s).{0,12}") {
        let encoded = |text: &str| utf8_percent_encode(text, NON_ALPHANUMERIC).to_string();
        let (value, form) = (format!("string:{}", encoded(&text)), CALL.replace('\n', "&"));
        for body in [format!("{CALL}c0-param0={value}\r\n"), format!("{form}c0-param0={value}"), format!("{form}c0-param0={}", encoded(&value))] {
            prop_assert_eq!(first_argument(&body), Some(Ok(Js::Text(text.clone()))));
        }
    }

    #[test]
    fn any_graph_of_references_ends_within_its_budget(links in prop::collection::vec(prop::collection::vec(0..7usize, 0..5), 6)) {
        let mut body = format!("{CALL}c0-param0=reference:c0-e0\n");
        for (number, targets) in links.iter().enumerate() {
            let references = Vec::from_iter(targets.iter().map(|target| format!("reference:c0-e{target}")));
            body += &format!("c0-e{number}=Array:[{}]\n", references.join(","));
        }
        if let Ok(value) = first_argument(&body).unwrap() {
            prop_assert!(value.render(crate::value::Syntax::Json).len() < 10_000);
        }
    }

    #[test]
    fn noise_is_a_value_or_an_error(noise in r"(array:|Object_Object:|reference:c0-param0|number:|[\[\]{}:,%é1]){0,12}") {
        let body = format!("{CALL}c0-param0={noise}");
        prop_assert!(first_argument(&body).is_some());
    }
}

//! JSON under our own limit of nesting, in place of serde_json's fixed one.

use serde_json::de::StrRead;

use super::{Problem, ValueError};

pub(super) fn reader(text: &str) -> serde_json::Deserializer<StrRead<'_>> {
    let mut reader = serde_json::Deserializer::from_str(text);
    reader.disable_recursion_limit();
    reader
}

/// Refuses JSON whose arrays and objects nest deeper than `nesting`.
pub fn check_json_nesting(text: &str, nesting: usize) -> Result<(), ValueError> {
    if text.len() <= nesting {
        return Ok(());
    }
    let (mut depth, mut bytes) = (0_usize, text.bytes());
    while let Some(byte) = bytes.next() {
        match byte {
            b'[' | b'{' if depth == nesting => return Err(ValueError(Problem::TooDeep)),
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.saturating_sub(1),
            b'"' => {
                while let Some(b'\\') = bytes.find(|byte| matches!(byte, b'"' | b'\\')) {
                    bytes.next();
                }
            }
            _ => {}
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;

    proptest! {
        #[test]
        fn only_real_brackets_count(noise in "[\\[\\]{}\"\\\\a]{0,12}", depth in 1..20usize) {
            let nest = |inner, level: usize| match level % 2 {
                0 => json!([noise, inner]),
                _ => json!({ &noise: inner }),
            };
            let text = (0..depth).fold(json!(noise), nest).to_string();
            prop_assert!(check_json_nesting(&text, depth).is_ok());
            prop_assert!(check_json_nesting(&text, depth - 1).is_err());
        }
    }
}

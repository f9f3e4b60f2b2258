//! JSON under our own limit of nesting, in place of serde_json's fixed one.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::de::StrRead;

use super::{Format, Problem, Value, ValueError, ValueType};
use crate::Limits;

pub(super) struct JsonFormat;

impl Format for JsonFormat {
    type Writer<'a> = Vec<u8>;
    type Reader<'a> = &'a str;

    fn serialize<T: Serialize>(value: &T, writer: &mut Vec<u8>) -> Result<(), ValueError> {
        serde_json::to_writer(writer, value).map_err(ValueError::invalid)
    }

    fn deserialize<T: DeserializeOwned>(text: &mut &str) -> Result<T, ValueError> {
        let mut reader = reader(text);
        let value = T::deserialize(&mut reader).map_err(ValueError::invalid)?;
        reader.end().map_err(ValueError::invalid)?;
        Ok(value)
    }
}

impl Value {
    /// Appends it as JSON. That is quicker than going through `Serialize`.
    pub fn write_json(&self, out: &mut Vec<u8>) -> Result<(), ValueError> {
        JsonFormat::write(self, out)
    }
}

impl ValueType {
    /// Reads a value from JSON. That is quicker than [`deserialize`](Self::deserialize).
    ///
    /// # Errors
    ///
    /// If `text` is not exactly one value of this type, or nests deeper than `limits` allow.
    pub fn read_json(&'static self, text: &str, limits: &Limits) -> Result<Value, ValueError> {
        check_json_nesting(text, limits.nesting())?;
        match JsonFormat::read(self, &mut &*text) {
            // Once more, slowly, to learn which field is at fault.
            Err(error @ ValueError(Problem::Invalid(_))) => {
                self.deserialize(&mut reader(text)).and(Err(error))
            }
            outcome => outcome,
        }
    }
}

fn reader(text: &str) -> serde_json::Deserializer<StrRead<'_>> {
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
            b'[' | b'{' if depth == nesting => return Err(ValueError::too_deep()),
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

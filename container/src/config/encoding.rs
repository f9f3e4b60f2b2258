//! Decodes the bytes of a file into text, whichever encoding and line endings the editor used.

use crate::Fault;

/// Decodes UTF-8 or UTF-16, and detects the encoding from the first bytes.
pub(super) fn decode(bytes: &[u8], name: &str) -> Result<String, Fault> {
    match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            Err(Fault::new(format!("{name}:1 is in UTF-32")).help("save the file as UTF-8"))
        }
        // A TOML file starts with an ASCII character, so a zero in the first two bytes reveals
        // UTF-16 even without a byte-order mark.
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => decode_utf16(bytes, u16::from_le_bytes, name),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => decode_utf16(bytes, u16::from_be_bytes, name),
        _ => decode_utf8(bytes, name),
    }
}

/// Removes leading byte-order marks and converts every line ending to `\n`, even inside multi-line
/// strings.
pub(super) fn normalize(text: &str) -> String {
    text.trim_start_matches('\u{feff}')
        .replace("\r\n", "\n")
        .replace('\r', "\n")
}

fn decode_utf8(bytes: &[u8], name: &str) -> Result<String, Fault> {
    let error = match str::from_utf8(bytes) {
        Ok(text) => return Ok(text.to_owned()),
        Err(error) => error,
    };

    let valid = String::from_utf8_lossy(&bytes[..error.valid_up_to()]);
    Err(Fault::new(format!(
        "{name}:{} is not UTF-8; it may be in a legacy code page such as Windows-1252",
        last_line(&valid)
    ))
    .help("save the file as UTF-8"))
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16, name: &str) -> Result<String, Fault> {
    let broken = |valid: &str| {
        Fault::new(format!("{name}:{} is not valid UTF-16", last_line(valid)))
            .help("save the file again, as UTF-8")
    };

    let (pairs, odd_byte) = bytes.as_chunks::<2>();
    let mut text = String::with_capacity(pairs.len());
    for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
        text.push(character.map_err(|_| broken(&text))?);
    }

    match odd_byte {
        [] => Ok(text),
        _ => Err(broken(&text)),
    }
}

/// Returns the number of the last line of `text`, counting from 1.
fn last_line(text: &str) -> usize {
    normalize(text).matches('\n').count() + 1
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn every_unicode_encoding_gives_the_same_text(text in "[a-z]\\PC{0,40}", marked: bool) {
            let saved = if marked { format!("\u{feff}{text}") } else { text.clone() };
            let little: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [saved.as_bytes(), &little, &big] {
                prop_assert_eq!(&normalize(&decode(bytes, "a.toml").unwrap()), &text);
            }
        }

        #[test]
        fn a_decoding_error_names_the_file_and_the_line(
            lines in prop::collection::vec("[a-z]{1,8}", 1..6),
        ) {
            let text = lines.join("\n");
            let mut bad_utf8 = text.clone().into_bytes();
            bad_utf8.push(0xff);
            let lone_surrogate = 0xd800;
            let units = text.encode_utf16().chain([lone_surrogate]);
            let bad_utf16: Vec<u8> = units.flat_map(u16::to_le_bytes).collect();

            let cases = [(bad_utf8, "is not UTF-8"), (bad_utf16, "is not valid UTF-16")];
            for (bytes, problem) in cases {
                let message = decode(&bytes, "a.toml").unwrap_err().to_string();
                let expected = format!("a.toml:{} {problem}", lines.len());
                prop_assert!(message.starts_with(&expected), "{message}");
            }
        }

        #[test]
        fn arbitrary_bytes_decode_or_give_an_error_that_names_the_file(bytes: Vec<u8>) {
            if let Err(fault) = decode(&bytes, "a.toml") {
                prop_assert!(fault.to_string().starts_with("a.toml:"));
            }
        }
    }
}

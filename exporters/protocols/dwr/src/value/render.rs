//! Writes a JavaScript value as text.
//!
//! The output is always ASCII. Strings are escaped so that they cannot end a `<script>` element or
//! a comment.

use std::fmt::{self, Write};

use super::Js;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Syntax<'a> {
    /// JSON, for wirebean's engine.
    ///
    /// A value that JSON cannot express is written as `{"$": kind, "value": ..}`. To avoid
    /// confusion with that, an ordinary key that starts with `$` gets a second `$`.
    Json,
    /// JavaScript source, for DWR's engines, which evaluate it.
    Script {
        /// The path under which the routes are served. The URL of a download starts with it.
        base_path: &'a str,
    },
}

impl Syntax<'_> {
    /// JavaScript source for a value that contains no downloads, and so needs no base path.
    pub(crate) const SCRIPT_WITHOUT_DOWNLOADS: Self = Self::Script { base_path: "" };
}

impl Js {
    pub(crate) fn render(&self, syntax: Syntax<'_>) -> String {
        let mut out = String::new();
        // Writing to a `String` cannot fail.
        let _ = self.write(syntax, &mut out);
        out
    }

    fn write(&self, syntax: Syntax<'_>, out: &mut String) -> fmt::Result {
        match (self, syntax) {
            (Self::Null | Self::File(_), _) => out.write_str("null"),
            (Self::Bool(value), _) => write!(out, "{value}"),
            (Self::Byte(number), _) => write!(out, "{number}"),
            (Self::Integer(number), _) => write!(out, "{number}"),
            (Self::Float(number), _) if number.is_finite() => write!(out, "{number:?}"),
            (Self::Float(number), Syntax::Json) => {
                let name = non_finite_name(*number);
                write!(out, r#"{{"$":"number","value":"{name}"}}"#)
            }
            (Self::Float(number), _) => out.write_str(non_finite_name(*number)),
            (Self::Date(millis), Syntax::Json) => write!(out, r#"{{"$":"date","value":{millis}}}"#),
            (Self::Date(millis), _) => write!(out, "new Date({millis})"),
            (Self::Download(id), Syntax::Json) => {
                write!(out, r#"{{"$":"download","value":{}}}"#, quoted(id))
            }
            (Self::Download(id), Syntax::Script { base_path }) => {
                write_quoted(&format!("{base_path}/download/{id}"), out)
            }
            (Self::Text(text), _) => write_quoted(text, out),
            (Self::Bytes(bytes), _) => write!(out, "{bytes:?}"),
            (Self::Array(elements), _) => write_array(elements, syntax, out),
            (Self::Object(members), _) => write_object(members, syntax, out),
        }
    }
}

fn non_finite_name(number: f64) -> &'static str {
    match number {
        f64::INFINITY => "Infinity",
        f64::NEG_INFINITY => "-Infinity",
        _ => "NaN",
    }
}

fn write_array(elements: &[Js], syntax: Syntax<'_>, out: &mut String) -> fmt::Result {
    out.push('[');
    for (position, element) in elements.iter().enumerate() {
        if position > 0 {
            out.push(',');
        }
        element.write(syntax, out)?;
    }
    out.push(']');
    Ok(())
}

fn write_object(members: &[(String, Js)], syntax: Syntax<'_>, out: &mut String) -> fmt::Result {
    out.push('{');
    for (position, (name, value)) in members.iter().enumerate() {
        if position > 0 {
            out.push(',');
        }
        write_key(name, syntax, out)?;
        out.push(':');
        value.write(syntax, out)?;
    }
    out.push('}');
    Ok(())
}

fn write_key(name: &str, syntax: Syntax<'_>, out: &mut String) -> fmt::Result {
    match syntax {
        Syntax::Json if name.starts_with('$') => write_quoted(&format!("${name}"), out),
        // Unless it is written as a computed key, `__proto__` sets the object's prototype.
        Syntax::Script { .. } if name == "__proto__" => out.write_str(r#"["__proto__"]"#),
        Syntax::Script { .. } if is_identifier(name) => out.write_str(name),
        _ => write_quoted(name, out),
    }
}

/// Returns whether `name` is a JavaScript identifier in ASCII. Reserved words are not excluded.
pub(crate) fn is_identifier(name: &str) -> bool {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"_$".contains(&byte);
    let starts_with_digit = name.starts_with(|first: char| first.is_ascii_digit());
    !name.is_empty() && !starts_with_digit && name.bytes().all(is_allowed)
}

/// Returns `text` as a string literal that is valid in both JSON and JavaScript.
pub(crate) fn quoted(text: &str) -> String {
    let mut out = String::new();
    // Writing to a `String` cannot fail.
    let _ = write_quoted(text, &mut out);
    out
}

fn write_quoted(text: &str, out: &mut String) -> fmt::Result {
    out.push('"');
    for character in text.chars() {
        match character {
            '"' | '\\' | '/' => out.extend(['\\', character]),
            '\n' => out.push_str("\\n"),
            ' '..='~' if character != '<' => out.push(character),
            _ => {
                for unit in character.encode_utf16(&mut [0; 2]) {
                    write!(out, "\\u{unit:04X}")?;
                }
            }
        }
    }
    out.push('"');
    Ok(())
}

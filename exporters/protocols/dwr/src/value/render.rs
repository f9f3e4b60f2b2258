//! Writes a value for a page. All of it is ASCII, and no text in it can end a script or a comment.

use std::fmt::Write;

use super::Js;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Syntax<'a> {
    /// For our engine. What JSON lacks is `{"$": kind, "value": ..}`, and a key of the user's that
    /// starts with `$` gets one more.
    Json,
    /// For DWR's engines, which evaluate it. It holds the path that downloads are under.
    Script(&'a str),
}

impl Js {
    pub(crate) fn render(&self, syntax: Syntax<'_>) -> String {
        let mut out = String::new();
        self.write(syntax, &mut out);
        out
    }

    fn write(&self, syntax: Syntax<'_>, out: &mut String) {
        let _ = match (self, syntax) {
            (Self::Null | Self::File(_), _) => out.write_str("null"),
            (Self::Bool(value), _) => write!(out, "{value}"),
            (Self::Byte(number), _) => write!(out, "{number}"),
            (Self::Integer(number), _) => write!(out, "{number}"),
            (Self::Float(number), _) if number.is_finite() => write!(out, "{number:?}"),
            (Self::Float(number), Syntax::Json) => {
                write!(out, r#"{{"$":"number","value":"{}"}}"#, not_finite(*number))
            }
            (Self::Float(number), _) => out.write_str(not_finite(*number)),
            (Self::Date(millis), Syntax::Json) => write!(out, r#"{{"$":"date","value":{millis}}}"#),
            (Self::Date(millis), _) => write!(out, "new Date({millis})"),
            (Self::Download(id), Syntax::Json) => {
                write!(out, r#"{{"$":"download","value":{}}}"#, quoted(id))
            }
            (Self::Download(id), Syntax::Script(base)) => {
                out.write_str(&quoted(&format!("{base}/download/{id}")))
            }
            (Self::Text(text), _) => return write_quoted(text, out),
            (Self::Bytes(bytes), _) => write!(out, "{bytes:?}"),
            (Self::Array(elements), _) => {
                return write_list(['[', ']'], elements, out, |element, out| {
                    element.write(syntax, out)
                });
            }
            (Self::Object(members), _) => {
                return write_list(['{', '}'], members, out, |(name, member), out| {
                    write_key(name, syntax, out);
                    member.write(syntax, out);
                });
            }
        };
    }
}

fn not_finite(number: f64) -> &'static str {
    match number {
        f64::INFINITY => "Infinity",
        f64::NEG_INFINITY => "-Infinity",
        _ => "NaN",
    }
}

fn write_list<Member>(
    [open, close]: [char; 2],
    members: &[Member],
    out: &mut String,
    write: impl Fn(&Member, &mut String),
) {
    out.push(open);
    for (position, member) in members.iter().enumerate() {
        out.extend((position > 0).then_some(','));
        write(member, out);
    }
    out.push(close);
}

fn write_key(name: &str, syntax: Syntax<'_>, out: &mut String) {
    match syntax {
        Syntax::Json if name.starts_with('$') => write_quoted(&format!("${name}"), out),
        // Written plainly, this key would set the object's prototype.
        Syntax::Script(_) if name == "__proto__" => out.push_str(r#"["__proto__"]"#),
        Syntax::Script(_) if is_identifier(name) => out.push_str(name),
        _ => write_quoted(name, out),
    }
    out.push(':');
}

pub(crate) fn is_identifier(name: &str) -> bool {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"_$".contains(&byte);
    name.bytes().all(is_allowed)
        && name
            .bytes()
            .next()
            .is_some_and(|first| !first.is_ascii_digit())
}

/// `text` as a literal of both JSON and JavaScript.
pub(crate) fn quoted(text: &str) -> String {
    let mut out = String::new();
    write_quoted(text, &mut out);
    out
}

fn write_quoted(text: &str, out: &mut String) {
    out.push('"');
    for character in text.chars() {
        match character {
            '"' | '\\' | '/' => out.extend(['\\', character]),
            '\n' => out.push_str("\\n"),
            ' '..='~' if character != '<' => out.push(character),
            _ => {
                for unit in character.encode_utf16(&mut [0; 2]) {
                    let _ = write!(out, "\\u{unit:04X}");
                }
            }
        }
    }
    out.push('"');
}

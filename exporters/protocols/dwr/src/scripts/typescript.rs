//! The TypeScript declarations of one service.

use std::any::type_name;
use std::collections::BTreeMap;

use wirebean_container::wording::short_type_name;
use wirebean_remote::{Export, Method, shape_of};
use wirebean_shape::{Body, Definition, Field, Fields, Shape, Tagging, Time, Variant};

use crate::FileTransfer;
use crate::value::{is_bytes, is_identifier, quoted};

const UPLOAD: &str = "Blob | HTMLInputElement";
/// The names that the declarations themselves use.
const TAKEN: [&str; 9] = [
    "Blob",
    "Callback",
    "CallOptions",
    "Date",
    "DwrError",
    "HTMLInputElement",
    "Promise",
    "Record",
    "Service",
];

/// `is_global` is for a page that loads the stub with a script tag.
pub(super) fn declarations(export: &Export, is_global: bool) -> String {
    let (mut types, name) = (Types::default(), export.name());
    let methods = String::from_iter(
        export
            .service()
            .methods()
            .iter()
            .map(|method| types.method(method)),
    );
    let mut text = include_str!("../../browser/options.d.ts").to_owned();
    text.extend(types.declared);
    text += &format!(
        "\n{}export interface Service {{\n{methods}}}\n\n",
        comment(export.service().docs(), "")
    );
    text += "declare const service: Service;\nexport default service;\n";
    if is_identifier(name) && name != "default" {
        text += &match is_global {
            true => format!("declare global {{\n  var {name}: Service;\n}}\n"),
            false => format!("export {{ service as {name} }};\n"),
        };
    }
    text
}

fn comment(docs: &str, indent: &str) -> String {
    let lines = String::from_iter(
        docs.lines()
            .map(|line| format!("{indent} * {}\n", line.replace("*/", "*\\/"))),
    );
    if lines.is_empty() {
        lines
    } else {
        format!("{indent}/**\n{lines}{indent} */\n")
    }
}

fn key(name: &str) -> String {
    // In an interface, a bare `new` would declare a constructor.
    if is_identifier(name) && name != "new" {
        name.to_owned()
    } else {
        quoted(name)
    }
}

#[derive(Default)]
struct Types {
    /// By the full names of their Rust types.
    names: BTreeMap<&'static str, String>,
    declared: Vec<String>,
}

impl Types {
    fn method(&mut self, method: &Method) -> String {
        let shapes = Vec::from_iter(
            method
                .parameters()
                .iter()
                .map(|parameter| shape_of(parameter.value_type())),
        );
        let required = shapes
            .iter()
            .rposition(|shape| !matches!(shape, Shape::Optional(_)))
            .map_or(0, |last| last + 1);
        let (mut plain, mut with_callback) = (Vec::new(), Vec::new());
        for (position, (parameter, shape)) in method.parameters().iter().zip(&shapes).enumerate() {
            let (name, of) = (
                parameter_name(parameter.name(), position),
                self.of(shape, UPLOAD),
            );
            plain.push(format!(
                "{name}{}: {of}",
                if position < required { "" } else { "?" }
            ));
            with_callback.push(format!("{name}: {of}, "));
        }
        let (name, result, docs) = (
            key(method.foreign_name()),
            self.of(&shape_of(method.output()), "string"),
            comment(method.docs(), "  "),
        );
        let (plain, given) = (plain.join(", "), with_callback.concat());
        format!(
            "{docs}  {name}({plain}): Promise<{result}>;\n  {name}({given}$callback: Callback<{result}>): void;\n  {name}({given}$options: CallOptions): Promise<{result}>;\n"
        )
    }

    /// `file` is what a file is in this place.
    fn of(&mut self, shape: &Shape, file: &str) -> String {
        match shape {
            _ if is_bytes(shape) => file.to_owned(),
            Shape::Unknown(name) if *name == type_name::<FileTransfer>() => file.to_owned(),
            Shape::Unit => "null".to_owned(),
            Shape::Bool => "boolean".to_owned(),
            Shape::Number(_) | Shape::Decimal(_) => "number".to_owned(),
            Shape::Time(Time::Instant | Time::Zoned | Time::System) => "Date".to_owned(),
            Shape::Time(Time::Duration) => "{ secs: number; nanos: number }".to_owned(),
            Shape::Char | Shape::Text | Shape::Uuid | Shape::Time(_) => "string".to_owned(),
            Shape::Bytes | Shape::Any | Shape::Custom | Shape::Unknown(_) => "unknown".to_owned(),
            Shape::Optional(inner) => format!("{} | null", self.of(inner, file)),
            Shape::List(inner) | Shape::Set(inner) => match self.of(inner, file) {
                simple if is_identifier(&simple) => format!("{simple}[]"),
                compound => format!("({compound})[]"),
            },
            Shape::Map(_, inner) => format!("{{ [key: string]: {} }}", self.of(inner, file)),
            Shape::Tuple(members) => format!(
                "[{}]",
                Vec::from_iter(members.iter().map(|member| self.of(member, file))).join(", ")
            ),
            Shape::Named(full_name, define) => self.named(full_name, *define),
        }
    }

    fn named(&mut self, full_name: &'static str, define: fn() -> Definition) -> String {
        if let Some(name) = self.names.get(full_name) {
            return name.clone();
        }
        let mut name =
            short_type_name(full_name).replace(|character: char| !character.is_alphanumeric(), "");
        while TAKEN.contains(&name.as_str()) || self.names.values().any(|taken| *taken == name) {
            name.push('_');
        }
        self.names.insert(full_name, name.clone());
        let body = match define().body {
            Body::Struct(fields) => self.fields(&fields),
            Body::Enum(_, variants) if variants.is_empty() => "never".to_owned(),
            Body::Enum(tagging, variants) => Vec::from_iter(
                variants
                    .iter()
                    .map(|variant| self.variant(tagging, variant)),
            )
            .join(" | "),
        };
        self.declared
            .push(format!("\nexport type {name} = {body};\n"));
        name
    }

    /// A type may travel either way, and so may a file in it.
    fn field(&mut self, field: &Field) -> String {
        self.of(&field.shape, &format!("string | {UPLOAD}"))
    }

    fn fields(&mut self, fields: &Fields) -> String {
        let named = match fields {
            Fields::Unit => return "null".to_owned(),
            Fields::Newtype(field) => return self.field(field),
            Fields::Tuple(fields) => {
                return format!(
                    "[{}]",
                    Vec::from_iter(fields.iter().map(|field| self.field(field))).join(", ")
                );
            }
            Fields::Named(named) => named,
        };
        let (mut own, mut flattened) = (String::new(), String::new());
        for field in named {
            let (of, mark) = (
                self.field(field),
                if matches!(field.shape, Shape::Optional(_)) {
                    "?"
                } else {
                    ""
                },
            );
            match (&field.flattened, &field.shape) {
                (None, _) => own += &format!("  {}{mark}: {of};\n", key(field.name)),
                (Some(_), Shape::Named(..)) => flattened += &format!(" & {of}"),
                (Some(_), _) => {
                    own += if own.contains("[key:") {
                        ""
                    } else {
                        "  [key: string]: unknown;\n"
                    }
                }
            }
        }
        format!("{{\n{own}}}{flattened}")
    }

    fn variant(&mut self, tagging: Tagging, variant: &Variant) -> String {
        let (name, fields) = (quoted(variant.name), self.fields(&variant.fields));
        match (tagging, &variant.fields) {
            (Tagging::External, Fields::Unit) => name,
            (Tagging::External, _) => format!("{{ {}: {fields} }}", key(variant.name)),
            (Tagging::Internal(tag) | Tagging::Adjacent(tag, _), Fields::Unit) => {
                format!("{{ {}: {name} }}", key(tag))
            }
            (Tagging::Internal(tag), _) => format!("{{ {}: {name} }} & {fields}", key(tag)),
            (Tagging::Adjacent(tag, content), _) => {
                format!("{{ {}: {name}; {}: {fields} }}", key(tag), key(content))
            }
            (Tagging::Untagged, _) => fields,
        }
    }
}

fn parameter_name(name: &str, position: usize) -> String {
    const RESERVED: &str = "arguments await break case catch class const continue debugger default delete do else enum eval \
        export extends false finally for function if implements import in instanceof interface let new null package private \
        protected public return static super switch this throw true try typeof var void while with yield";
    match name {
        _ if !is_identifier(name) => format!("argument{position}"),
        _ if RESERVED.split(' ').any(|word| word == name) => format!("{name}_"),
        _ => name.to_owned(),
    }
}

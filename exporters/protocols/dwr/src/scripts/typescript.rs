//! Generates the TypeScript declarations of one service.

use std::any::type_name;
use std::collections::BTreeMap;

use wirebean_container::wording::short_type_name;
use wirebean_remote::{Export, Method, shape_of};
use wirebean_shape::{Body, Definition, Field, Fields, Shape, Tagging, Time, Variant};

use super::stub::can_be_named_export;
use crate::FileTransfer;
use crate::value::{is_bytes, is_identifier, quoted};

/// The type of a file in an argument.
const UPLOAD_TYPE: &str = "Blob | HTMLInputElement";
/// The type of a file in a result, where it is the URL of a download.
const DOWNLOAD_TYPE: &str = "string";

/// The type names that the declarations themselves use, and which a user's type must not shadow.
const RESERVED_TYPE_NAMES: [&str; 9] = [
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

/// The words that cannot be the name of a parameter, separated by spaces.
const RESERVED_WORDS: &str = "arguments await break case catch class const continue debugger \
    default delete do else enum eval export extends false finally for function if implements \
    import in instanceof interface let new null package private protected public return static \
    super switch this throw true try typeof var void while with yield";

/// How a page loads the stub that the declarations describe.
#[derive(Clone, Copy)]
pub(super) enum StubKind {
    /// With a script tag, which defines a global variable.
    Global,
    /// With `import`.
    Module,
}

/// Returns the declarations of a service, and of all the types that its methods use.
pub(super) fn declarations(export: &Export, stub_kind: StubKind) -> String {
    let mut types = Types::default();
    let mut methods = String::new();
    for method in export.service().methods() {
        methods += &types.method_signatures(method);
    }

    let mut text = include_str!("../../browser/options.d.ts").to_owned();
    text.extend(types.declarations);
    let docs = doc_comment(export.service().docs(), "");
    text += &format!("\n{docs}export interface Service {{\n{methods}}}\n\n");
    text += "declare const service: Service;\nexport default service;\n";

    let name = export.name();
    if can_be_named_export(name) {
        text += &match stub_kind {
            StubKind::Global => format!("declare global {{\n  var {name}: Service;\n}}\n"),
            StubKind::Module => format!("export {{ service as {name} }};\n"),
        };
    }
    text
}

/// Formats `docs` as a JSDoc comment. Returns an empty string if `docs` is empty.
fn doc_comment(docs: &str, indent: &str) -> String {
    if docs.is_empty() {
        return String::new();
    }

    let mut comment = format!("{indent}/**\n");
    for line in docs.lines() {
        let line = line.replace("*/", "*\\/");
        comment += &format!("{indent} * {line}\n");
    }
    comment + indent + " */\n"
}

/// Returns `name` as the key of a property, with quotes if it needs them.
fn property_key(name: &str) -> String {
    // In an interface, a bare `new` would declare a constructor.
    if is_identifier(name) && name != "new" {
        name.to_owned()
    } else {
        quoted(name)
    }
}

/// Returns a name for a parameter that is valid in TypeScript.
fn parameter_name(name: &str, position: usize) -> String {
    if !is_identifier(name) {
        format!("argument{position}")
    } else if RESERVED_WORDS.split(' ').any(|word| word == name) {
        format!("{name}_")
    } else {
        name.to_owned()
    }
}

fn is_optional(shape: &Shape) -> bool {
    matches!(shape, Shape::Optional(_))
}

fn tuple_type(element_types: impl Iterator<Item = String>) -> String {
    let element_types: Vec<_> = element_types.collect();
    format!("[{}]", element_types.join(", "))
}

/// Translates shapes to TypeScript types, and collects a declaration for each named type.
#[derive(Default)]
struct Types {
    /// The TypeScript name of each named type, by the full name of its Rust type.
    names: BTreeMap<&'static str, String>,
    declarations: Vec<String>,
}

impl Types {
    /// Returns the three signatures of a method: with only its own parameters, with a callback, and
    /// with options.
    fn method_signatures(&mut self, method: &Method) -> String {
        let parameters = method.parameters();
        let shapes: Vec<_> = parameters
            .iter()
            .map(|parameter| shape_of(parameter.value_type()))
            .collect();
        // Optional parameters at the end may be left out, unless a callback or options follow.
        let required_count = shapes
            .iter()
            .rposition(|shape| !is_optional(shape))
            .map_or(0, |last| last + 1);

        let mut omittable = Vec::new();
        let mut all_required = String::new();
        for (position, (parameter, shape)) in parameters.iter().zip(&shapes).enumerate() {
            let name = parameter_name(parameter.name(), position);
            let marker = if position < required_count { "" } else { "?" };
            let parameter_type = self.type_of(shape, UPLOAD_TYPE);
            omittable.push(format!("{name}{marker}: {parameter_type}"));
            all_required += &format!("{name}: {parameter_type}, ");
        }
        let omittable = omittable.join(", ");

        let name = property_key(method.foreign_name());
        let result = self.type_of(&shape_of(method.output()), DOWNLOAD_TYPE);
        let mut text = doc_comment(method.docs(), "  ");
        text += &format!("  {name}({omittable}): Promise<{result}>;\n");
        text += &format!("  {name}({all_required}$callback: Callback<{result}>): void;\n");
        text += &format!("  {name}({all_required}$options: CallOptions): Promise<{result}>;\n");
        text
    }

    /// Returns the TypeScript type of `shape`. `file_type` is the type to use for a file, which
    /// depends on the direction in which the value is sent.
    fn type_of(&mut self, shape: &Shape, file_type: &str) -> String {
        match shape {
            _ if is_bytes(shape) => file_type.to_owned(),
            Shape::Unknown(name) if *name == type_name::<FileTransfer>() => file_type.to_owned(),
            Shape::Unit => "null".to_owned(),
            Shape::Bool => "boolean".to_owned(),
            Shape::Number(_) | Shape::Decimal(_) => "number".to_owned(),
            Shape::Time(Time::Instant | Time::Zoned | Time::System) => "Date".to_owned(),
            Shape::Time(Time::Duration) => "{ secs: number; nanos: number }".to_owned(),
            Shape::Char | Shape::Text | Shape::Uuid | Shape::Time(_) => "string".to_owned(),
            Shape::Bytes | Shape::Any | Shape::Custom | Shape::Unknown(_) => "unknown".to_owned(),
            Shape::Optional(inner) => format!("{} | null", self.type_of(inner, file_type)),
            Shape::List(element) | Shape::Set(element) => match self.type_of(element, file_type) {
                simple if is_identifier(&simple) => format!("{simple}[]"),
                compound => format!("({compound})[]"),
            },
            Shape::Map(_, value) => {
                format!("{{ [key: string]: {} }}", self.type_of(value, file_type))
            }
            Shape::Tuple(shapes) => {
                tuple_type(shapes.iter().map(|shape| self.type_of(shape, file_type)))
            }
            Shape::Named(full_name, define) => self.named_type(full_name, *define),
        }
    }

    /// Returns the TypeScript name of a struct or an enum, and declares the type on its first use.
    fn named_type(&mut self, full_name: &'static str, define: fn() -> Definition) -> String {
        if let Some(name) = self.names.get(full_name) {
            return name.clone();
        }
        // The name is recorded before the body is translated, because the type may be recursive.
        let name = self.unused_name(full_name);
        self.names.insert(full_name, name.clone());

        let body = match define().body {
            Body::Struct(fields) => self.fields_type(&fields),
            Body::Enum(_, variants) if variants.is_empty() => "never".to_owned(),
            Body::Enum(tagging, variants) => {
                let alternatives: Vec<_> = variants
                    .iter()
                    .map(|variant| self.variant_type(tagging, variant))
                    .collect();
                alternatives.join(" | ")
            }
        };
        self.declarations
            .push(format!("\nexport type {name} = {body};\n"));
        name
    }

    /// Derives a name from that of a Rust type, and appends underscores until the name is unique.
    fn unused_name(&self, full_name: &'static str) -> String {
        let mut name =
            short_type_name(full_name).replace(|character: char| !character.is_alphanumeric(), "");
        while RESERVED_TYPE_NAMES.contains(&name.as_str())
            || self.names.values().any(|used| *used == name)
        {
            name.push('_');
        }
        name
    }

    /// Returns the type of a field. A named type may be used in both arguments and results, so a
    /// file in it may be either an upload or a download.
    fn field_type(&mut self, field: &Field) -> String {
        self.type_of(&field.shape, &format!("{DOWNLOAD_TYPE} | {UPLOAD_TYPE}"))
    }

    fn fields_type(&mut self, fields: &Fields) -> String {
        match fields {
            Fields::Unit => "null".to_owned(),
            Fields::Newtype(field) => self.field_type(field),
            Fields::Tuple(fields) => tuple_type(fields.iter().map(|field| self.field_type(field))),
            Fields::Named(fields) => self.object_type(fields),
        }
    }

    /// Returns the type of an object with `fields`. A flattened named type becomes an intersection,
    /// and any other flattened field, such as a map, becomes an index signature.
    fn object_type(&mut self, fields: &[Field]) -> String {
        let mut properties = String::new();
        let mut intersections = String::new();
        for field in fields {
            let field_type = self.field_type(field);
            if field.flattened.is_none() {
                let key = property_key(field.name);
                let marker = if is_optional(&field.shape) { "?" } else { "" };
                properties += &format!("  {key}{marker}: {field_type};\n");
            } else if matches!(field.shape, Shape::Named(..)) {
                intersections += &format!(" & {field_type}");
            } else if !properties.contains("[key:") {
                properties += "  [key: string]: unknown;\n";
            }
        }
        format!("{{\n{properties}}}{intersections}")
    }

    fn variant_type(&mut self, tagging: Tagging, variant: &Variant) -> String {
        let name = quoted(variant.name);
        let fields = self.fields_type(&variant.fields);
        match (tagging, &variant.fields) {
            (Tagging::External, Fields::Unit) => name,
            (Tagging::External, _) => format!("{{ {}: {fields} }}", property_key(variant.name)),
            (Tagging::Internal(tag) | Tagging::Adjacent(tag, _), Fields::Unit) => {
                format!("{{ {}: {name} }}", property_key(tag))
            }
            (Tagging::Internal(tag), _) => {
                format!("{{ {}: {name} }} & {fields}", property_key(tag))
            }
            (Tagging::Adjacent(tag, content), _) => {
                let tag = property_key(tag);
                let content = property_key(content);
                format!("{{ {tag}: {name}; {content}: {fields} }}")
            }
            (Tagging::Untagged, _) => fields,
        }
    }
}

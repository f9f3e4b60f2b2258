//! The names of Java's types.

use std::borrow::Cow;
use std::fmt;

/// One of Java's eight primitive types.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Primitive {
    Boolean,
    Byte,
    Char,
    Short,
    Int,
    Long,
    Float,
    Double,
}

/// The keyword, box class and descriptor letter of each primitive, in the order of [`Primitive`].
const PRIMITIVES: [(Primitive, &str, &str, u8); 8] = [
    (Primitive::Boolean, "boolean", "java.lang.Boolean", b'Z'),
    (Primitive::Byte, "byte", "java.lang.Byte", b'B'),
    (Primitive::Char, "char", "java.lang.Character", b'C'),
    (Primitive::Short, "short", "java.lang.Short", b'S'),
    (Primitive::Int, "int", "java.lang.Integer", b'I'),
    (Primitive::Long, "long", "java.lang.Long", b'J'),
    (Primitive::Float, "float", "java.lang.Float", b'F'),
    (Primitive::Double, "double", "java.lang.Double", b'D'),
];

impl Primitive {
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        PRIMITIVES.iter().map(|row| row.0)
    }

    /// Returns the Java keyword, such as `int`.
    pub fn name(self) -> &'static str {
        PRIMITIVES[self as usize].1
    }

    /// Returns the name of the box class, such as `java.lang.Integer`.
    pub fn box_class(self) -> &'static str {
        PRIMITIVES[self as usize].2
    }

    /// Returns the letter that stands for the type in a JVM descriptor, such as `I`.
    pub fn letter(self) -> u8 {
        PRIMITIVES[self as usize].3
    }

    /// Returns the primitive whose descriptor letter is `letter`.
    pub fn of_letter(letter: u8) -> Option<Self> {
        Self::all().find(|primitive| primitive.letter() == letter)
    }

    /// Returns the primitive whose box class is `class`.
    pub fn boxed_by(class: &str) -> Option<Self> {
        Self::all().find(|primitive| primitive.box_class() == class)
    }
}

/// A type as a method or a field declares it, without type arguments.
///
/// `Display` writes the type as it appears in Java source.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum JavaType {
    /// `void`.
    Void,
    /// A primitive type, such as `int`.
    Primitive(Primitive),
    /// A class or an interface, by its binary name.
    Class(Cow<'static, str>),
    /// An array, with the type of its elements.
    Array(Box<JavaType>),
}

impl JavaType {
    /// `java.lang.Object`.
    pub const OBJECT: Self = Self::class("java.lang.Object");
    /// `java.lang.String`.
    pub const STRING: Self = Self::class("java.lang.String");

    /// Returns the class type with the binary name `name`.
    pub const fn class(name: &'static str) -> Self {
        Self::Class(Cow::Borrowed(name))
    }

    /// Returns the type of an array whose elements have this type.
    #[must_use]
    pub fn array(self) -> Self {
        Self::Array(Box::new(self))
    }

    /// Returns the box class of a primitive or of `void`. Any other type is returned unchanged.
    #[must_use]
    pub fn boxed(self) -> Self {
        match self {
            Self::Void => Self::class("java.lang.Void"),
            Self::Primitive(primitive) => Self::class(primitive.box_class()),
            other => other,
        }
    }

    /// Returns the primitive, if this is a primitive type.
    #[inline]
    pub fn as_primitive(&self) -> Option<Primitive> {
        match self {
            Self::Primitive(primitive) => Some(*primitive),
            _ => None,
        }
    }

    /// Returns the primitive, if this is a primitive type or a box class.
    pub fn unboxed(&self) -> Option<Primitive> {
        self.as_primitive()
            .or_else(|| Primitive::boxed_by(self.as_class()?))
    }

    /// Returns the binary name, if this is a class or an interface.
    pub fn as_class(&self) -> Option<&str> {
        match self {
            Self::Class(name) => Some(name),
            _ => None,
        }
    }

    /// Returns the name as `Class.getName` does: `int`, `java.lang.String`, `[Ljava.lang.String;`.
    pub fn name(&self) -> Cow<'_, str> {
        match self {
            Self::Void => "void".into(),
            Self::Primitive(primitive) => primitive.name().into(),
            Self::Class(name) => Cow::Borrowed(name),
            Self::Array(_) => self.descriptor().replace('/', ".").into(),
        }
    }

    /// Returns the JVM descriptor, such as `I`, `Ljava/lang/String;` or `[J`.
    pub fn descriptor(&self) -> String {
        match self {
            Self::Void => "V".to_owned(),
            Self::Primitive(primitive) => char::from(primitive.letter()).to_string(),
            Self::Class(name) => format!("L{};", name.replace('.', "/")),
            Self::Array(element) => format!("[{}", element.descriptor()),
        }
    }
}

impl fmt::Display for JavaType {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Array(element) => write!(formatter, "{element}[]"),
            other => formatter.write_str(&other.name()),
        }
    }
}

/// A Java type with its type arguments, as written in `#[java(type = "..")]`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct GenericType {
    /// The type without its type arguments.
    pub(crate) erased: JavaType,
    /// The type arguments. For an array, these are the arguments of its innermost element type.
    pub(crate) arguments: Vec<GenericType>,
}

impl From<JavaType> for GenericType {
    fn from(erased: JavaType) -> Self {
        Self {
            erased,
            arguments: Vec::new(),
        }
    }
}

impl GenericType {
    /// Parses a type such as `Map<String, long[]>`. Returns `None` if `text` is malformed.
    ///
    /// `qualify` returns the full name of a class that may be written without its package.
    pub(crate) fn parse(text: &str, qualify: fn(&str) -> Option<&'static str>) -> Option<Self> {
        let mut rest = text;
        let parsed = Self::parse_prefix(&mut rest, qualify)?;
        rest.trim().is_empty().then_some(parsed)
    }

    /// Parses one type from the front of `rest`, and advances `rest` past it.
    fn parse_prefix(rest: &mut &str, qualify: fn(&str) -> Option<&'static str>) -> Option<Self> {
        let text = rest.trim_start();
        let name_length = text
            .find(|character| !is_name_character(character))
            .unwrap_or(text.len());
        let (name, after_name) = text.split_at(name_length);
        *rest = after_name;
        if !is_class_name(name) {
            return None;
        }

        let primitive = Primitive::all().find(|primitive| primitive.name() == name);
        let mut erased = match (primitive, qualify(name)) {
            (Some(primitive), _) => JavaType::Primitive(primitive),
            (_, Some(full)) => JavaType::class(full),
            _ => JavaType::Class(name.to_owned().into()),
        };

        let mut arguments = Vec::new();
        while consume(rest, if arguments.is_empty() { "<" } else { "," }) {
            arguments.push(Self::parse_prefix(rest, qualify)?);
        }
        if !arguments.is_empty() && !consume(rest, ">") {
            return None;
        }

        while consume(rest, "[]") {
            erased = erased.array();
        }
        Some(Self { erased, arguments })
    }

    /// Returns the element type, if this is an array.
    pub(crate) fn element(&self) -> Option<Self> {
        match &self.erased {
            JavaType::Array(element) => Some(Self {
                erased: (**element).clone(),
                arguments: self.arguments.clone(),
            }),
            _ => None,
        }
    }
}

/// Advances `rest` past `token` and any whitespace before it. Returns false if `token` is not next.
fn consume(rest: &mut &str, token: &str) -> bool {
    let Some(after) = rest.trim_start().strip_prefix(token) else {
        return false;
    };
    *rest = after;
    true
}

fn is_name_character(character: char) -> bool {
    character.is_alphanumeric() || "_$.".contains(character)
}

/// Returns whether each dot-separated part of `name` is non-empty and does not start with a digit.
fn is_class_name(name: &str) -> bool {
    name.split('.')
        .all(|part| part.starts_with(|first: char| !first.is_numeric()))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_type_has_a_source_form_a_name_and_a_descriptor() {
        let qualify = |name: &str| (name == "Map").then_some("java.util.Map");
        let parsed = GenericType::parse(" Map<a.B$C, long[]> [][]", qualify).unwrap();
        assert_eq!(parsed.erased.to_string(), "java.util.Map[][]");
        assert_eq!(parsed.erased.name(), "[[Ljava.util.Map;");
        let arguments = parsed
            .arguments
            .iter()
            .map(|argument| argument.erased.descriptor());
        assert_eq!(Vec::from_iter(arguments), ["La/B$C;", "[J"]);
        for wrong in [
            "", "a..b", "List<", "List<>", "int[", "a b", "1a", "List<?>",
        ] {
            assert_eq!(GenericType::parse(wrong, qualify), None, "{wrong}");
        }
    }

    /// Generates a well-formed type, as its text and the source form of its erasure.
    fn type_texts() -> impl Strategy<Value = (String, String)> {
        let plain = "(int|a|a\\.B\\$C)(\\[\\]){0,2}".prop_map(|text| (text.clone(), text));
        plain.prop_recursive(3, 12, 3, |inner| {
            let arguments = prop::collection::vec(inner, 1..4);
            (arguments, "(\\[\\]){0,2}").prop_map(|(arguments, brackets)| {
                let arguments = Vec::from_iter(arguments.into_iter().map(|(text, _)| text));
                let text = format!("a.Map<{}> {brackets}", arguments.join(", "));
                (text, format!("a.Map{brackets}"))
            })
        })
    }

    proptest! {
        #[test]
        fn a_well_formed_type_parses_to_its_erasure((text, erasure) in type_texts()) {
            let parsed = GenericType::parse(&text, |_| None).unwrap();
            prop_assert_eq!(parsed.erased.to_string(), erasure);
            prop_assert_eq!(parsed.arguments.is_empty(), !text.contains('<'));
        }

        #[test]
        fn arbitrary_text_does_not_panic_the_parser(text in "(int|a|é|\\.|<|>|,|\\[\\]| ){0,9}") {
            GenericType::parse(&text, |_| None);
        }
    }
}

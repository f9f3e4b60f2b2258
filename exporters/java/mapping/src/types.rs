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

/// In the order of the enum.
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

    /// Its keyword.
    pub fn name(self) -> &'static str {
        PRIMITIVES[self as usize].1
    }

    /// The class of its box.
    pub fn box_class(self) -> &'static str {
        PRIMITIVES[self as usize].2
    }

    /// Its letter in a descriptor.
    pub fn letter(self) -> u8 {
        PRIMITIVES[self as usize].3
    }

    /// The one with that letter.
    pub fn of_letter(letter: u8) -> Option<Self> {
        Self::all().find(|it| it.letter() == letter)
    }

    /// The one that `class` is the box of.
    pub fn boxed_by(class: &str) -> Option<Self> {
        Self::all().find(|it| it.box_class() == class)
    }
}

/// A type as a method or a field declares it, without type arguments. `Display` is its source form.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum JavaType {
    /// `void`.
    Void,
    /// `int` and the like.
    Primitive(Primitive),
    /// A class or an interface, by its binary name.
    Class(Cow<'static, str>),
    /// An array of that.
    Array(Box<JavaType>),
}

impl JavaType {
    /// `java.lang.Object`.
    pub const OBJECT: Self = Self::class("java.lang.Object");
    /// `java.lang.String`.
    pub const STRING: Self = Self::class("java.lang.String");

    /// The class of that name.
    pub const fn class(name: &'static str) -> Self {
        Self::Class(Cow::Borrowed(name))
    }

    /// An array of it.
    #[must_use]
    pub fn array(self) -> Self {
        Self::Array(Box::new(self))
    }

    /// The type that can stand for it where only objects can.
    #[must_use]
    pub fn boxed(self) -> Self {
        match self {
            Self::Void => Self::class("java.lang.Void"),
            Self::Primitive(primitive) => Self::class(primitive.box_class()),
            other => other,
        }
    }

    /// The primitive that it is.
    #[inline]
    pub fn as_primitive(&self) -> Option<Primitive> {
        match self {
            Self::Primitive(primitive) => Some(*primitive),
            _ => None,
        }
    }

    /// The primitive that it is, or is the box of.
    pub fn unboxed(&self) -> Option<Primitive> {
        self.as_primitive()
            .or_else(|| Primitive::boxed_by(self.as_class()?))
    }

    /// Its name, if it is a class.
    pub fn as_class(&self) -> Option<&str> {
        match self {
            Self::Class(name) => Some(name),
            _ => None,
        }
    }

    /// What `Class.getName` gives: `int`, `java.lang.String`, `[Ljava.lang.String;`.
    pub fn name(&self) -> Cow<'_, str> {
        match self {
            Self::Void => "void".into(),
            Self::Primitive(primitive) => primitive.name().into(),
            Self::Class(name) => Cow::Borrowed(name),
            Self::Array(_) => self.descriptor().replace('/', ".").into(),
        }
    }

    /// Its descriptor in the JVM: `I`, `Ljava/lang/String;`, `[J`.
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

/// A type as `#[java(type = "..")]` gives it.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Written {
    pub(crate) erased: JavaType,
    /// Of an array, those of its innermost element.
    pub(crate) arguments: Vec<Written>,
}

impl From<JavaType> for Written {
    fn from(erased: JavaType) -> Self {
        Self {
            erased,
            arguments: Vec::new(),
        }
    }
}

impl Written {
    /// `qualify` gives the full name of a class that may be written without its package.
    pub(crate) fn parse(text: &str, qualify: fn(&str) -> Option<&'static str>) -> Option<Self> {
        let mut rest = text;
        Self::parse_front(&mut rest, qualify).filter(|_| rest.trim().is_empty())
    }

    fn parse_front(rest: &mut &str, qualify: fn(&str) -> Option<&'static str>) -> Option<Self> {
        let text = rest.trim_start();
        let name;
        (name, *rest) = text.split_at(text.find(|it| !is_in_name(it)).unwrap_or(text.len()));
        if !is_class_name(name) {
            return None;
        }
        let mut erased = match (Primitive::all().find(|it| it.name() == name), qualify(name)) {
            (Some(primitive), _) => JavaType::Primitive(primitive),
            (_, Some(full)) => JavaType::class(full),
            _ => JavaType::Class(name.to_owned().into()),
        };
        let mut arguments = Vec::new();
        while take(rest, if arguments.is_empty() { "<" } else { "," }) {
            arguments.push(Self::parse_front(rest, qualify)?);
        }
        if !arguments.is_empty() && !take(rest, ">") {
            return None;
        }
        while take(rest, "[]") {
            erased = erased.array();
        }
        Some(Self { erased, arguments })
    }

    /// What it is an array of.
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

fn take(rest: &mut &str, token: &str) -> bool {
    let after = rest.trim_start().strip_prefix(token);
    after.map(|after| *rest = after).is_some()
}

fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || "_$.".contains(character)
}

fn is_class_name(name: &str) -> bool {
    name.split('.')
        .all(|part| part.starts_with(|first: char| !first.is_numeric()))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_type_has_its_three_spellings() {
        let qualify = |name: &str| (name == "Map").then_some("java.util.Map");
        let written = Written::parse(" Map<a.B$C, long[]> [][]", qualify).unwrap();
        assert_eq!(written.erased.to_string(), "java.util.Map[][]");
        assert_eq!(written.erased.name(), "[[Ljava.util.Map;");
        let arguments = written.arguments.iter().map(|it| it.erased.descriptor());
        assert_eq!(Vec::from_iter(arguments), ["La/B$C;", "[J"]);
        for wrong in [
            "", "a..b", "List<", "List<>", "int[", "a b", "1a", "List<?>",
        ] {
            assert_eq!(Written::parse(wrong, qualify), None, "{wrong}");
        }
    }

    proptest! {
        #[test]
        fn what_parses_reads_back(text in "(int|a|\\.|<|>|,|\\[\\]| ){0,9}") {
            if let Some(written) = Written::parse(&text, |_| None) {
                let again = Written::parse(&written.erased.to_string(), |_| None);
                prop_assert_eq!(again.map(|it| it.erased), Some(written.erased));
            }
        }
    }
}

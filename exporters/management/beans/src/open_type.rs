//! The types that JMX's clients know without any class of ours.

/// What a Rust type is to JMX.
#[derive(Debug, Clone, PartialEq)]
pub enum OpenType {
    /// `void`.
    Void,
    /// It has no schema, or has several forms. Only a value tells.
    Any,
    /// `int` and the like.
    Primitive(Simple),
    /// `Integer` and the like.
    Boxed(Simple),
    /// `String`.
    Text,
    /// An array of that.
    Array(Box<OpenType>),
    /// `CompositeData`.
    Composite(Vec<OpenItem>),
    /// `TabularData`, whose rows have a text as their `key` and that as their `value`.
    Table(Box<OpenType>),
}

/// One field of a struct.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs)]
pub struct OpenItem {
    pub name: String,
    pub description: String,
    pub of: OpenType,
}

/// A primitive type. Each number holds those before it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs)]
pub enum Simple {
    Boolean,
    Byte,
    Short,
    Int,
    Long,
    Float,
    Double,
}

/// In the order of the enum: the keyword, the box, and the letter in the name of an array.
const SIMPLE: [(Simple, &str, &str, &str); 7] = [
    (Simple::Boolean, "boolean", "java.lang.Boolean", "Z"),
    (Simple::Byte, "byte", "java.lang.Byte", "B"),
    (Simple::Short, "short", "java.lang.Short", "S"),
    (Simple::Int, "int", "java.lang.Integer", "I"),
    (Simple::Long, "long", "java.lang.Long", "J"),
    (Simple::Float, "float", "java.lang.Float", "F"),
    (Simple::Double, "double", "java.lang.Double", "D"),
];

const TEXT: &str = "java.lang.String";
const COMPOSITE: &str = "javax.management.openmbean.CompositeData";
const TABLE: &str = "javax.management.openmbean.TabularData";

impl OpenType {
    /// What `Class.getName` gives for it.
    pub fn class_name(&self) -> String {
        match self {
            Self::Void => "void".to_owned(),
            Self::Any => "java.lang.Object".to_owned(),
            Self::Primitive(simple) => SIMPLE[*simple as usize].1.to_owned(),
            Self::Boxed(simple) => SIMPLE[*simple as usize].2.to_owned(),
            Self::Text => TEXT.to_owned(),
            Self::Composite(_) => COMPOSITE.to_owned(),
            Self::Table(_) => TABLE.to_owned(),
            Self::Array(element) => match &**element {
                Self::Primitive(simple) => format!("[{}", SIMPLE[*simple as usize].3),
                Self::Array(_) => format!("[{}", element.class_name()),
                Self::Void => "[Ljava.lang.Void;".to_owned(),
                other => format!("[L{};", other.class_name()),
            },
        }
    }

    /// As much as the name of a class tells. It is `Any` for a class that is none of these.
    pub fn of_class(name: &str) -> Self {
        const MOST_DIMENSIONS: usize = 16;
        let element = name.trim_start_matches('[');
        let dimensions = name.len() - element.len();
        let class = element
            .strip_prefix('L')
            .and_then(|rest| rest.strip_suffix(';'));
        let class = class.unwrap_or(element);
        let simple = SIMPLE
            .iter()
            .find_map(|&(simple, keyword, boxed, letter)| match class {
                _ if class == boxed => Some(Self::Boxed(simple)),
                _ if class == if dimensions == 0 { keyword } else { letter } => {
                    Some(Self::Primitive(simple))
                }
                _ => None,
            });
        let innermost = simple.unwrap_or_else(|| match class {
            "void" => Self::Void,
            TEXT => Self::Text,
            COMPOSITE => Self::Composite(Vec::new()),
            TABLE => Self::Table(Box::new(Self::Any)),
            _ => Self::Any,
        });
        match dimensions {
            0..=MOST_DIMENSIONS => {
                (0..dimensions).fold(innermost, |inner, _| Self::Array(Box::new(inner)))
            }
            _ => Self::Any,
        }
    }

    /// The primitive that it is, or is the box of.
    pub fn simple(&self) -> Option<Simple> {
        match self {
            Self::Primitive(simple) | Self::Boxed(simple) => Some(*simple),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn the_name_of_a_class_reads_back(name in r"int|java\.lang\.Long|\[{1,16}([ZJD]|Ljava\.lang\.(String|Byte);)") {
            prop_assert_eq!(OpenType::of_class(&name).class_name(), name);
        }
    }
}

//! JMX's open types, which every JMX client understands without loading any further classes.

/// The JMX type that stands for a Rust type.
#[derive(Debug, Clone, PartialEq)]
pub enum OpenType {
    /// `void`.
    Void,
    /// A type that has no schema, or has several forms. Its JMX type depends on the value.
    Any,
    /// A primitive, such as `int`.
    Primitive(Simple),
    /// A boxed primitive, such as `Integer`.
    Boxed(Simple),
    /// `String`.
    Text,
    /// An array with the given element type.
    Array(Box<OpenType>),
    /// `CompositeData`.
    Composite(Vec<OpenItem>),
    /// `TabularData`, whose rows have a `key` of type `String` and a `value` of the given type.
    Table(Box<OpenType>),
}

/// One field of a struct.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs)]
pub struct OpenItem {
    pub name: String,
    pub description: String,
    pub open_type: OpenType,
}

/// A Java primitive type. The numeric types are in order from the narrowest to the widest.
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

impl Simple {
    const ALL: [Self; 7] = [
        Self::Boolean,
        Self::Byte,
        Self::Short,
        Self::Int,
        Self::Long,
        Self::Float,
        Self::Double,
    ];

    fn java_names(self) -> JavaNames {
        let (keyword, boxed, descriptor) = match self {
            Self::Boolean => ("boolean", "java.lang.Boolean", "Z"),
            Self::Byte => ("byte", "java.lang.Byte", "B"),
            Self::Short => ("short", "java.lang.Short", "S"),
            Self::Int => ("int", "java.lang.Integer", "I"),
            Self::Long => ("long", "java.lang.Long", "J"),
            Self::Float => ("float", "java.lang.Float", "F"),
            Self::Double => ("double", "java.lang.Double", "D"),
        };
        JavaNames {
            keyword,
            boxed,
            descriptor,
        }
    }
}

/// The names that Java has for a primitive type.
struct JavaNames {
    keyword: &'static str,
    /// The name of the wrapper class.
    boxed: &'static str,
    /// The letter in the class name of an array, such as the `I` in `[I`.
    descriptor: &'static str,
}

const TEXT: &str = "java.lang.String";
const COMPOSITE: &str = "javax.management.openmbean.CompositeData";
const TABLE: &str = "javax.management.openmbean.TabularData";

impl OpenType {
    /// Returns the name that Java's `Class.getName` gives for this type.
    pub fn class_name(&self) -> String {
        match self {
            Self::Void => "void".to_owned(),
            Self::Any => "java.lang.Object".to_owned(),
            Self::Primitive(simple) => simple.java_names().keyword.to_owned(),
            Self::Boxed(simple) => simple.java_names().boxed.to_owned(),
            Self::Text => TEXT.to_owned(),
            Self::Composite(_) => COMPOSITE.to_owned(),
            Self::Table(_) => TABLE.to_owned(),
            Self::Array(element) => match &**element {
                Self::Primitive(simple) => format!("[{}", simple.java_names().descriptor),
                Self::Array(_) => format!("[{}", element.class_name()),
                Self::Void => "[Ljava.lang.Void;".to_owned(),
                other => format!("[L{};", other.class_name()),
            },
        }
    }

    /// Returns the type that the Java class `name` stands for, or `Any` for an unknown class.
    ///
    /// A class name does not give the items of a composite or the value type of a table, so those
    /// are left empty and `Any`.
    pub fn of_class(name: &str) -> Self {
        const MAX_DIMENSIONS: usize = 16;

        let element = name.trim_start_matches('[');
        let dimensions = name.len() - element.len();
        if dimensions > MAX_DIMENSIONS {
            return Self::Any;
        }

        let class = element
            .strip_prefix('L')
            .and_then(|rest| rest.strip_suffix(';'))
            .unwrap_or(element);
        let mut open_type = Self::of_element_class(class, dimensions > 0);
        for _ in 0..dimensions {
            open_type = Self::Array(Box::new(open_type));
        }
        open_type
    }

    /// Returns the type for a class that is not itself an array.
    fn of_element_class(class: &str, is_in_array: bool) -> Self {
        for simple in Simple::ALL {
            let names = simple.java_names();
            let primitive_name = if is_in_array {
                names.descriptor
            } else {
                names.keyword
            };
            if class == primitive_name {
                return Self::Primitive(simple);
            }
            if class == names.boxed {
                return Self::Boxed(simple);
            }
        }

        match class {
            "void" => Self::Void,
            TEXT => Self::Text,
            COMPOSITE => Self::Composite(Vec::new()),
            TABLE => Self::Table(Box::new(Self::Any)),
            _ => Self::Any,
        }
    }

    /// Returns the primitive type if this is a primitive or a boxed primitive.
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
        fn a_class_name_survives_a_round_trip(name in r"int|java\.lang\.Long|\[{1,16}([ZJD]|Ljava\.lang\.(String|Byte);)") {
            prop_assert_eq!(OpenType::of_class(&name).class_name(), name);
        }
    }
}

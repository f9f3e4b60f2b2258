//! The JDK classes that have a built-in mapping.

use crate::types::GenericType;
use crate::{ExceptionClass, Form, InstantClass, JavaType, Primitive, TimeClass};

/// The root of Java's exceptions.
pub const THROWABLE: &str = ExceptionClass::THROWABLE.name;

/// The collections that can be sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Container {
    ArrayList,
    LinkedList,
    Vector,
    HashSet,
    LinkedHashSet,
    TreeSet,
}

/// The maps that can be sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum MapClass {
    HashMap,
    LinkedHashMap,
    TreeMap,
    Hashtable,
    ConcurrentHashMap,
}

impl Container {
    /// Returns the binary name of the class.
    pub fn class(self) -> &'static str {
        match self {
            Self::ArrayList => "java.util.ArrayList",
            Self::LinkedList => "java.util.LinkedList",
            Self::Vector => "java.util.Vector",
            Self::HashSet => "java.util.HashSet",
            Self::LinkedHashSet => "java.util.LinkedHashSet",
            Self::TreeSet => "java.util.TreeSet",
        }
    }
}

impl MapClass {
    /// Returns the binary name of the class.
    pub fn class(self) -> &'static str {
        match self {
            Self::HashMap => "java.util.HashMap",
            Self::LinkedHashMap => "java.util.LinkedHashMap",
            Self::TreeMap => "java.util.TreeMap",
            Self::Hashtable => "java.util.Hashtable",
            Self::ConcurrentHashMap => "java.util.concurrent.ConcurrentHashMap",
        }
    }
}

/// The kind of value that a Java type holds.
#[derive(Debug, Clone)]
pub(super) enum Kind {
    /// Any object.
    Object,
    /// A value that contains no other values.
    Leaf(Form),
    /// A collection of the given class, or an array if there is no class.
    Sequence(Option<Container>),
    Map(MapClass),
    /// Any class that is not built in, which is taken to be an application class.
    Application,
}

const fn time(class: TimeClass) -> Kind {
    Kind::Leaf(Form::Time(class))
}

const fn instant(class: InstantClass) -> Kind {
    time(TimeClass::Instant(class))
}

const fn collection(class: Container) -> Kind {
    Kind::Sequence(Some(class))
}

/// The built-in classes. If two share a simple name, such as `Date`, the name refers to the first.
static CLASSES: [(&str, Kind); 48] = [
    ("java.lang.Object", Kind::Object),
    ("java.io.Serializable", Kind::Object),
    ("java.lang.Comparable", Kind::Object),
    ("java.lang.Number", Kind::Object),
    ("java.lang.String", Kind::Leaf(Form::Text)),
    ("java.lang.CharSequence", Kind::Leaf(Form::Text)),
    ("java.math.BigDecimal", Kind::Leaf(Form::Decimal)),
    ("java.math.BigInteger", Kind::Leaf(Form::BigInteger)),
    ("java.util.UUID", Kind::Leaf(Form::Uuid)),
    ("java.util.Locale", Kind::Leaf(Form::Locale)),
    ("java.util.Date", instant(InstantClass::Date)),
    ("java.sql.Date", instant(InstantClass::SqlDate)),
    ("java.sql.Timestamp", instant(InstantClass::Timestamp)),
    ("java.util.Calendar", instant(InstantClass::Calendar)),
    (
        "java.util.GregorianCalendar",
        instant(InstantClass::Calendar),
    ),
    ("java.time.Instant", instant(InstantClass::Instant)),
    ("java.time.OffsetDateTime", time(TimeClass::OffsetDateTime)),
    ("java.time.ZonedDateTime", time(TimeClass::ZonedDateTime)),
    ("java.time.LocalDate", time(TimeClass::LocalDate)),
    ("java.time.LocalTime", time(TimeClass::LocalTime)),
    ("java.time.LocalDateTime", time(TimeClass::LocalDateTime)),
    ("java.time.Duration", time(TimeClass::Duration)),
    ("java.time.Period", time(TimeClass::Period)),
    ("java.time.ZoneId", time(TimeClass::Zone)),
    ("java.time.ZoneOffset", time(TimeClass::Zone)),
    ("java.lang.Iterable", collection(Container::ArrayList)),
    ("java.util.Collection", collection(Container::ArrayList)),
    ("java.util.List", collection(Container::ArrayList)),
    ("java.util.ArrayList", collection(Container::ArrayList)),
    ("java.util.Queue", collection(Container::LinkedList)),
    ("java.util.Deque", collection(Container::LinkedList)),
    ("java.util.LinkedList", collection(Container::LinkedList)),
    ("java.util.Vector", collection(Container::Vector)),
    ("java.util.Set", collection(Container::HashSet)),
    ("java.util.HashSet", collection(Container::HashSet)),
    (
        "java.util.LinkedHashSet",
        collection(Container::LinkedHashSet),
    ),
    ("java.util.SortedSet", collection(Container::TreeSet)),
    ("java.util.NavigableSet", collection(Container::TreeSet)),
    ("java.util.TreeSet", collection(Container::TreeSet)),
    ("java.util.Map", Kind::Map(MapClass::HashMap)),
    ("java.util.HashMap", Kind::Map(MapClass::HashMap)),
    (
        "java.util.LinkedHashMap",
        Kind::Map(MapClass::LinkedHashMap),
    ),
    ("java.util.SortedMap", Kind::Map(MapClass::TreeMap)),
    ("java.util.NavigableMap", Kind::Map(MapClass::TreeMap)),
    ("java.util.TreeMap", Kind::Map(MapClass::TreeMap)),
    ("java.util.Hashtable", Kind::Map(MapClass::Hashtable)),
    (
        "java.util.concurrent.ConcurrentMap",
        Kind::Map(MapClass::ConcurrentHashMap),
    ),
    (
        "java.util.concurrent.ConcurrentHashMap",
        Kind::Map(MapClass::ConcurrentHashMap),
    ),
];

/// Returns the full name of the built-in class or box class whose simple name is `simple`.
pub(super) fn qualify(simple: &str) -> Option<&'static str> {
    let classes = CLASSES.iter().map(|(name, _)| *name);
    let boxes = Primitive::all().map(Primitive::box_class);
    classes
        .chain(boxes)
        .find(|name| name.rsplit('.').next() == Some(simple))
}

pub(super) fn kind_of(requested: &GenericType) -> Kind {
    if let Some(primitive) = requested.erased.unboxed() {
        return Kind::Leaf(Form::Scalar(primitive));
    }
    match &requested.erased {
        JavaType::Void => Kind::Leaf(Form::Unit),
        JavaType::Array(element) => match element.as_primitive() {
            Some(Primitive::Byte) => Kind::Leaf(Form::Bytes),
            Some(Primitive::Char) => Kind::Leaf(Form::Chars),
            _ => Kind::Sequence(None),
        },
        class => {
            let known = CLASSES
                .iter()
                .find(|(name, _)| class.as_class() == Some(name));
            known.map_or(Kind::Application, |(_, kind)| kind.clone())
        }
    }
}

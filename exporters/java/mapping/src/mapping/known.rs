//! The classes of the JDK that have a meaning here.

use crate::types::Written;
use crate::{Form, InstantClass, JavaType, Primitive, TimeClass};

/// The root of Java's exceptions.
pub const THROWABLE: &str = "java.lang.Throwable";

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
    /// The name of its class.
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
    /// The name of its class.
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

/// What a Java type can hold.
#[derive(Debug, Clone)]
pub(super) enum Kind {
    /// Any object.
    Object,
    /// Something with no parts.
    Leaf(Form),
    /// An array or, with its class, a collection.
    Sequence(Option<Container>),
    Map(MapClass),
    /// A class of the application.
    Other,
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

/// Of two with one simple name, the first has it.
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

/// The full name of one of these classes, or of a box, from its simple name.
pub(super) fn qualify(simple: &str) -> Option<&'static str> {
    let mut names =
        (CLASSES.iter().map(|(name, _)| *name)).chain(Primitive::all().map(Primitive::box_class));
    names.find(|name| name.rsplit('.').next() == Some(simple))
}

pub(super) fn kind_of(written: &Written) -> Kind {
    if let Some(primitive) = written.erased.unboxed() {
        return Kind::Leaf(Form::Scalar(primitive));
    }
    match &written.erased {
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
            known.map_or(Kind::Other, |(_, kind)| kind.clone())
        }
    }
}

/// The `serialVersionUID` of one of the JDK's common exceptions.
pub fn exception_uid(class: &str) -> Option<i64> {
    Some(match class {
        THROWABLE => -3042686055658047285,
        "java.lang.Exception" => -3387516993124229948,
        "java.lang.RuntimeException" => -7034897190745766939,
        "java.lang.ArithmeticException" => 2256477558314496007,
        "java.lang.IllegalArgumentException" => -5365630128856068164,
        "java.lang.IllegalStateException" => -1848914673093119416,
        "java.lang.IndexOutOfBoundsException" => 234122996006267687,
        "java.lang.NoSuchMethodException" => 5034388446362600923,
        "java.lang.NullPointerException" => 5162710183389028792,
        "java.lang.SecurityException" => 6878364983674394167,
        "java.lang.UnsupportedOperationException" => -1242599979055084673,
        "java.io.IOException" => 7818375828146090155,
        "java.util.NoSuchElementException" => 6769829250639411880,
        _ => return None,
    })
}

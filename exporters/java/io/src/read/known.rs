//! Turns the JDK's boxes, collections, numbers and times into what they stand for.

use wirebean_java::{
    BigDecimal, BigInteger, Error, Heap, InstantClass, Node, NodeId, Span, Time, TimeClass, Value,
    View,
};

use crate::input::Input;

/// Where a class keeps its content. A subclass is read as the class that it extends.
#[derive(Debug, Clone, Copy)]
pub(super) enum Kind {
    /// In the field of that name.
    Wrapper(&'static str),
    /// After its fields, between that many other values and that many nulls.
    Elements(usize, usize),
    /// After its fields, before that many nulls.
    Entries(usize),
    /// What `List.of`, `Set.of` and `Map.of` make.
    Immutable,
    Vector,
    SingletonList,
    SingletonMap,
    Date(InstantClass),
    Time,
    BigInteger,
    BigDecimal,
    Uuid,
}

impl Kind {
    pub(super) fn of(class: &str) -> Option<Self> {
        Some(match class.strip_prefix("java.")? {
            "lang.Boolean" | "lang.Byte" | "lang.Character" | "lang.Short" | "lang.Integer" => {
                Self::Wrapper("value")
            }
            "lang.Long" | "lang.Float" | "lang.Double" => Self::Wrapper("value"),
            "math.BigInteger" => Self::BigInteger,
            "math.BigDecimal" => Self::BigDecimal,
            "sql.Date" => Self::Date(InstantClass::SqlDate),
            "sql.Timestamp" => Self::Date(InstantClass::Timestamp),
            "time.Ser" => Self::Time,
            other => return Self::in_util(other.strip_prefix("util.")?),
        })
    }

    fn in_util(class: &str) -> Option<Self> {
        Some(match class {
            "ArrayList" | "LinkedList" | "ArrayDeque" | "PriorityQueue" | "HashSet" => {
                Self::Elements(0, 0)
            }
            "concurrent.CopyOnWriteArrayList" => Self::Elements(0, 0),
            "concurrent.ConcurrentLinkedQueue" | "concurrent.LinkedBlockingQueue" => {
                Self::Elements(0, 1)
            }
            "TreeSet" => Self::Elements(1, 0),
            "HashMap" | "Hashtable" | "TreeMap" | "EnumMap" | "IdentityHashMap" => Self::Entries(0),
            "concurrent.ConcurrentSkipListMap" => Self::Entries(1),
            "concurrent.ConcurrentHashMap" => Self::Entries(2),
            "concurrent.CopyOnWriteArraySet" => Self::Wrapper("al"),
            "concurrent.atomic.AtomicInteger" | "concurrent.atomic.AtomicLong" => {
                Self::Wrapper("value")
            }
            "EnumSet$SerializationProxy" => Self::Wrapper("elements"),
            "Arrays$ArrayList" => Self::Wrapper("a"),
            "CollSer" => Self::Immutable,
            "Vector" => Self::Vector,
            "Date" => Self::Date(InstantClass::Date),
            "UUID" => Self::Uuid,
            other => return Self::in_collections(other.strip_prefix("Collections$")?),
        })
    }

    fn in_collections(class: &str) -> Option<Self> {
        Some(match class {
            "UnmodifiableCollection" | "SynchronizedCollection" | "CheckedCollection" => {
                Self::Wrapper("c")
            }
            "UnmodifiableMap" | "SynchronizedMap" | "CheckedMap" => Self::Wrapper("m"),
            "EmptyList" | "EmptySet" => Self::Elements(0, 0),
            "EmptyMap" => Self::Entries(0),
            "SingletonList" | "SingletonSet" => Self::SingletonList,
            "SingletonMap" => Self::SingletonMap,
            _ => return None,
        })
    }

    /// Replaces the object `id`, whose block data was `data`.
    pub(super) fn simplify(self, heap: &mut Heap, id: NodeId, data: &[u8]) -> Result<(), Error> {
        let object = heap.view(Value::Node(id));
        if let Some(collection) = self.collection(object) {
            heap.set(id, collection);
            return Ok(());
        }
        let plain = match self {
            Self::Wrapper(field) if let Some(held) = object.field(field) => held.value(),
            Self::Date(class) => heap.add_time(date(class, object, data))?,
            Self::Time => heap.add_time(crate::time::read(data))?,
            Self::BigInteger => heap.add_decimal(integer_digits(object))?,
            Self::BigDecimal => heap.add_decimal(decimal_digits(object))?,
            Self::Uuid => heap.add_uuid(id)?,
            _ => heap.add_unreadable("one of the JDK's values, without its content")?,
        };
        heap.set_same_as(id, plain);
        Ok(())
    }

    fn collection(self, object: View<'_>) -> Option<Node> {
        const IMMUTABLE_MAP: i64 = 3;
        let Node::Object(layout, slots) = object.node()? else {
            return None;
        };
        let layout = object.heap().layout(layout);
        let extras = slots.skip(layout.fields.len());
        let but_last = |span: Span, count| span.take(span.len().saturating_sub(count));
        Some(match self {
            Self::Elements(before, after) => Node::List(but_last(extras.skip(before), after)),
            Self::Entries(after) => Node::Map(layout.name, but_last(extras, after)),
            Self::Immutable => match object.field("tag")?.integer()? & 0xff {
                IMMUTABLE_MAP => Node::Map(Span::default(), extras),
                _ => Node::List(extras),
            },
            Self::Vector => {
                let count = object.field("elementCount")?.integer()?.try_into().ok()?;
                let Node::List(padded) = object.field("elementData")?.node()? else {
                    return None;
                };
                Node::List(padded.take(count))
            }
            Self::SingletonList => Node::List(slots.take(1)),
            Self::SingletonMap => Node::Map(Span::default(), slots.take(2)),
            _ => return None,
        })
    }
}

fn date(class: InstantClass, object: View<'_>, data: &[u8]) -> Option<Time> {
    let millis = Input(data).long().ok()?;
    match object.field("nanos").and_then(View::integer) {
        Some(nanos) => Time::of_seconds(
            TimeClass::Instant(class),
            millis.div_euclid(1000),
            nanos.try_into().ok()?,
        ),
        None => Time::from_millis(class, millis),
    }
}

fn integer_digits(object: View<'_>) -> Option<String> {
    let magnitude = object.field("magnitude")?.bytes()?;
    let number = BigInteger {
        signum: object.field("signum")?.integer()?.try_into().ok()?,
        magnitude: (magnitude.len() <= BigInteger::MOST_BYTES).then(|| magnitude.to_vec())?,
    };
    number.digits()
}

fn decimal_digits(object: View<'_>) -> Option<String> {
    let unscaled = object.field("intVal")?.decimal()?;
    let number = BigDecimal {
        unscaled: (!unscaled.contains(['.', 'E', 'e'])).then(|| unscaled.to_owned())?,
        scale: object.field("scale")?.integer()?.try_into().ok()?,
    };
    Some(number.to_string())
}

//! Replaces the JDK's boxes, collections, numbers and times by the values that they represent.

use wirebean_java::{
    BigDecimal, BigInteger, Error, Heap, InstantClass, Node, NodeId, Span, Time, TimeClass, Value,
    View,
};

use crate::input::Input;

/// How a known JDK class stores its content. A subclass is read like the class that it extends.
#[derive(Debug, Clone, Copy)]
pub(super) enum JdkKind {
    /// The content is the value of the field with this name.
    Wrapper(&'static str),
    /// The elements follow the fields.
    Elements {
        /// The number of other values before the elements, such as a comparator.
        leading: usize,
        /// The number of nulls that end the elements.
        trailing: usize,
    },
    /// Alternating keys and values follow the fields.
    Entries {
        /// The number of nulls that end the entries.
        trailing: usize,
    },
    /// The serial form of the collections from `List.of`, `Set.of` and `Map.of`.
    Immutable,
    /// The elements are at the start of the array `elementData`, which may have spare capacity.
    Vector,
    SingletonList,
    SingletonMap,
    Date(InstantClass),
    Time,
    BigInteger,
    BigDecimal,
    Uuid,
}

impl JdkKind {
    /// Returns the kind of the class with this name, or `None` if it is not a known JDK class.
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

    /// Looks up a class by its name after `java.util.`.
    fn in_util(class: &str) -> Option<Self> {
        Some(match class {
            "ArrayList" | "LinkedList" | "ArrayDeque" | "PriorityQueue" | "HashSet" => {
                Self::Elements {
                    leading: 0,
                    trailing: 0,
                }
            }
            "concurrent.CopyOnWriteArrayList" => Self::Elements {
                leading: 0,
                trailing: 0,
            },
            "concurrent.ConcurrentLinkedQueue" | "concurrent.LinkedBlockingQueue" => {
                Self::Elements {
                    leading: 0,
                    trailing: 1,
                }
            }
            "TreeSet" => Self::Elements {
                leading: 1,
                trailing: 0,
            },
            "HashMap" | "Hashtable" | "TreeMap" | "EnumMap" | "IdentityHashMap" => {
                Self::Entries { trailing: 0 }
            }
            "concurrent.ConcurrentSkipListMap" => Self::Entries { trailing: 1 },
            "concurrent.ConcurrentHashMap" => Self::Entries { trailing: 2 },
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

    /// Looks up a class that is nested in `java.util.Collections`.
    fn in_collections(class: &str) -> Option<Self> {
        Some(match class {
            "UnmodifiableCollection" | "SynchronizedCollection" | "CheckedCollection" => {
                Self::Wrapper("c")
            }
            "UnmodifiableMap" | "SynchronizedMap" | "CheckedMap" => Self::Wrapper("m"),
            "EmptyList" | "EmptySet" => Self::Elements {
                leading: 0,
                trailing: 0,
            },
            "EmptyMap" => Self::Entries { trailing: 0 },
            "SingletonList" | "SingletonSet" => Self::SingletonList,
            "SingletonMap" => Self::SingletonMap,
            _ => return None,
        })
    }

    /// Replaces the object `id` by the value that it represents. `data` is the object's block data.
    pub(super) fn simplify(self, heap: &mut Heap, id: NodeId, data: &[u8]) -> Result<(), Error> {
        let object = heap.view(Value::Node(id));
        if let Some(collection) = self.collection(object) {
            heap.set(id, collection);
            return Ok(());
        }
        let plain = match self {
            Self::Wrapper(field) if let Some(held) = object.field(field) => held.value(),
            Self::Date(class) => heap.add_time(read_date(class, object, data))?,
            Self::Time => heap.add_time(crate::time::read(data))?,
            Self::BigInteger => heap.add_decimal(integer_digits(object))?,
            Self::BigDecimal => heap.add_decimal(decimal_digits(object))?,
            Self::Uuid => heap.add_uuid(id)?,
            _ => heap.add_unreadable("a JDK object whose value is missing or invalid")?,
        };
        heap.set_alias(id, plain);
        Ok(())
    }

    /// Returns the list or map that `object` represents. Returns `None` for any other kind, or if
    /// the object is malformed.
    fn collection(self, object: View<'_>) -> Option<Node> {
        /// The value of `CollSer.tag` for a map. Only the low byte of the tag gives the kind.
        const IMMUTABLE_MAP: i64 = 3;

        let Node::Object(layout, slots) = object.node()? else {
            return None;
        };
        let layout = object.heap().layout(layout);
        let extras = slots.skip(layout.fields.len());
        let without_last = |span: Span, count| span.take(span.len().saturating_sub(count));
        Some(match self {
            Self::Elements { leading, trailing } => {
                Node::List(without_last(extras.skip(leading), trailing))
            }
            Self::Entries { trailing } => Node::Map(layout.name, without_last(extras, trailing)),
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

/// Reads a `Date` or a subclass. A `Timestamp` keeps the fraction of its second in the field
/// `nanos`.
fn read_date(class: InstantClass, object: View<'_>, data: &[u8]) -> Option<Time> {
    let millis = Input(data).long().ok()?;
    match object.field("nanos").and_then(View::integer) {
        Some(nanos) => Time::from_seconds(
            TimeClass::Instant(class),
            millis.div_euclid(1000),
            nanos.try_into().ok()?,
        ),
        None => Time::instant_from_millis(class, millis),
    }
}

/// Returns the text of a `BigInteger`, or `None` if it is malformed or too long.
fn integer_digits(object: View<'_>) -> Option<String> {
    let magnitude = object.field("magnitude")?.bytes()?;
    // Checked before the copy, because many numbers can refer to one huge array.
    if magnitude.len() > BigInteger::MAX_BYTES {
        return None;
    }
    let number = BigInteger {
        signum: object.field("signum")?.integer()?.try_into().ok()?,
        magnitude: magnitude.to_vec(),
    };
    number.digits()
}

/// Returns the text of a `BigDecimal`, or `None` if it is malformed.
fn decimal_digits(object: View<'_>) -> Option<String> {
    let unscaled = object.field("intVal")?.decimal()?;
    // The heap stores both big number classes alike, but `intVal` has to be an integer.
    if unscaled.contains(['.', 'E', 'e']) {
        return None;
    }
    let number = BigDecimal {
        unscaled: unscaled.to_owned(),
        scale: object.field("scale")?.integer()?.try_into().ok()?,
    };
    Some(number.to_string())
}

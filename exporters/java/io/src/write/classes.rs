//! Descriptors of the JDK classes that the writer uses.

use wirebean_java::ExceptionClass;
use wirebean_java::Primitive::{Boolean, Byte, Char, Double, Float, Int, Long, Short};

use super::{Descriptor, ERROR_JSON_FIELD};
use crate::flag;

/// The box classes, in the order of `Primitive`.
pub(super) static BOXES: [Descriptor; 8] = [
    Descriptor::new("java.lang.Boolean", -3665804199014368530).primitives(&[(Boolean, "value")]),
    Descriptor::new("java.lang.Byte", -7183698231559129828).primitives(&[(Byte, "value")]),
    Descriptor::new("java.lang.Character", 3786198910865385080).primitives(&[(Char, "value")]),
    Descriptor::new("java.lang.Short", 7515723908773894738).primitives(&[(Short, "value")]),
    Descriptor::new("java.lang.Integer", 1360826667806852920).primitives(&[(Int, "value")]),
    Descriptor::new("java.lang.Long", 4290774380558885855).primitives(&[(Long, "value")]),
    Descriptor::new("java.lang.Float", -2671257302660747028).primitives(&[(Float, "value")]),
    Descriptor::new("java.lang.Double", -9172774392245257468).primitives(&[(Double, "value")]),
];

/// `java.lang.Throwable`, whose data [`Writer::throwable`](super::Writer::throwable) writes.
pub static THROWABLE: Descriptor = Descriptor::new(
    ExceptionClass::THROWABLE.name,
    ExceptionClass::THROWABLE.uid,
)
.objects(&[
    "cause",
    "detailMessage",
    "stackTrace",
    "suppressedExceptions",
    ERROR_JSON_FIELD,
]);
pub(super) static ENUM: Descriptor =
    Descriptor::new("java.lang.Enum", 0).with_flags(flag::SERIALIZABLE | flag::ENUM);
pub(super) static PROXY: Descriptor =
    Descriptor::new("java.lang.reflect.Proxy", -2222568056686623797).objects(&["h"]);

pub(super) static BIG_INTEGER: Descriptor =
    Descriptor::new("java.math.BigInteger", -8287574255936472291)
        .primitives(&[(Int, "signum")])
        .objects(&["magnitude"]);
pub(super) static BIG_DECIMAL: Descriptor =
    Descriptor::new("java.math.BigDecimal", 6108874887143696463)
        .primitives(&[(Int, "scale")])
        .objects(&["intVal"]);
pub(super) static UUID: Descriptor = Descriptor::new("java.util.UUID", -4856846361193249489)
    .primitives(&[(Long, "leastSigBits"), (Long, "mostSigBits")]);

pub(super) static DATE: Descriptor =
    Descriptor::new("java.util.Date", 7523967970034938905).with_write_object();
pub(super) static SQL_DATE: Descriptor =
    Descriptor::new("java.sql.Date", 1511598038487230103).extending(&DATE);
pub(super) static TIMESTAMP: Descriptor =
    Descriptor::new("java.sql.Timestamp", 2745179027874758501)
        .primitives(&[(Int, "nanos")])
        .extending(&DATE);
pub(super) static TIME: Descriptor = Descriptor::new("java.time.Ser", -7683839454370182990)
    .with_flags(flag::EXTERNALIZABLE | flag::BLOCK_DATA);

/// `java.util.ArrayList`, whose data starts with [`Writer::list_data`](super::Writer::list_data).
pub static ARRAY_LIST: Descriptor = Descriptor::new("java.util.ArrayList", 8683452581122892189)
    .primitives(&[(Int, "size")])
    .with_write_object();
pub(super) static LINKED_LIST: Descriptor =
    Descriptor::new("java.util.LinkedList", 876323262645176354).with_write_object();
pub(super) static VECTOR: Descriptor = Descriptor::new("java.util.Vector", -2767605614048989439)
    .primitives(&[(Int, "elementCount")])
    .objects(&["elementData"])
    .with_write_object();
pub(super) static HASH_SET: Descriptor =
    Descriptor::new("java.util.HashSet", -5024744406713321676).with_write_object();
pub(super) static LINKED_HASH_SET: Descriptor =
    Descriptor::new("java.util.LinkedHashSet", -2851667679971038690).extending(&HASH_SET);
pub(super) static TREE_SET: Descriptor =
    Descriptor::new("java.util.TreeSet", -2479143000061671589).with_write_object();

pub(super) static HASH_MAP: Descriptor = Descriptor::new("java.util.HashMap", 362498820763181265)
    .primitives(&[(Float, "loadFactor"), (Int, "threshold")])
    .with_write_object();
pub(super) static LINKED_HASH_MAP: Descriptor =
    Descriptor::new("java.util.LinkedHashMap", 3801124242820219131).extending(&HASH_MAP);
pub(super) static HASHTABLE: Descriptor =
    Descriptor::new("java.util.Hashtable", 1421746759512286392)
        .primitives(&[(Float, "loadFactor"), (Int, "threshold")])
        .with_write_object();
pub(super) static TREE_MAP: Descriptor = Descriptor::new("java.util.TreeMap", 919286545866124006)
    .objects(&["comparator"])
    .with_write_object();
pub(super) static CONCURRENT_HASH_MAP: Descriptor = Descriptor::new(
    "java.util.concurrent.ConcurrentHashMap",
    7249069246763182397,
)
.with_write_object();

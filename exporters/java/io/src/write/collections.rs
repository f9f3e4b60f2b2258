//! Writes the JDK's collections and maps.

use std::cmp::Ordering;

use wirebean_java::{Container, Error, Item, MapClass, Scalar, Tree};

use super::{Writer, classes};

const LOAD_FACTOR: Scalar = Scalar::Float(0.75);
/// The capacity that is written for a hash table. Java ignores it, and sizes the table by the
/// number of entries.
const BUCKETS: Scalar = Scalar::Int(16);

fn length_as_int(length: usize) -> Scalar {
    Scalar::Int(i32::try_from(length).unwrap_or(i32::MAX))
}

impl Writer {
    /// Begins a collection. Write its elements next, and then call [`end`](Self::end).
    ///
    /// The elements of a `TreeSet` have to be in Java's natural order.
    pub fn collection(&mut self, class: Container, length: usize) {
        self.object(match class {
            Container::ArrayList => &classes::ARRAY_LIST,
            Container::LinkedList => &classes::LINKED_LIST,
            Container::Vector => &classes::VECTOR,
            Container::HashSet => &classes::HASH_SET,
            Container::LinkedHashSet => &classes::LINKED_HASH_SET,
            Container::TreeSet => &classes::TREE_SET,
        });
        match class {
            Container::ArrayList => return self.list_data(length),
            Container::Vector => {
                self.field(length_as_int(length));
                return self.array("[Ljava.lang.Object;", length);
            }
            Container::HashSet | Container::LinkedHashSet => {
                self.primitive(BUCKETS);
                self.primitive(LOAD_FACTOR);
            }
            // A null comparator means natural order.
            Container::TreeSet => self.null(),
            Container::LinkedList => {}
        }
        self.primitive(length_as_int(length));
    }

    /// Writes what comes before the elements of an `ArrayList`, or of a subclass of it.
    pub fn list_data(&mut self, length: usize) {
        self.field(length_as_int(length));
        self.primitive(length_as_int(length));
    }

    /// Begins a map. Write its alternating keys and values next, and then call [`end`](Self::end).
    ///
    /// The keys of a `TreeMap` have to be in Java's natural order. A `ConcurrentHashMap` needs two
    /// nulls after its entries.
    pub fn map(&mut self, class: MapClass, length: usize) {
        self.object(match class {
            MapClass::HashMap => &classes::HASH_MAP,
            MapClass::LinkedHashMap => &classes::LINKED_HASH_MAP,
            MapClass::Hashtable => &classes::HASHTABLE,
            MapClass::TreeMap => &classes::TREE_MAP,
            MapClass::ConcurrentHashMap => &classes::CONCURRENT_HASH_MAP,
        });
        match class {
            MapClass::ConcurrentHashMap => return,
            // A null comparator means natural order.
            MapClass::TreeMap => self.null(),
            MapClass::HashMap | MapClass::LinkedHashMap | MapClass::Hashtable => {
                self.field(LOAD_FACTOR);
                self.field(Scalar::Int(0));
                self.primitive(BUCKETS);
            }
        }
        self.primitive(length_as_int(length));
    }

    /// Writes a whole collection.
    pub(super) fn elements(
        &mut self,
        class: Container,
        elements: &[Item<'_>],
        tree: &Tree<'_>,
    ) -> Result<(), Error> {
        self.collection(class, elements.len());
        match class {
            Container::TreeSet => self.items(&sorted::<1>(elements, tree), tree)?,
            _ => self.items(elements, tree)?,
        }
        self.end();
        Ok(())
    }

    /// Writes a whole map. `entries` holds alternating keys and values.
    pub(super) fn entries(
        &mut self,
        class: MapClass,
        entries: &[Item<'_>],
        tree: &Tree<'_>,
    ) -> Result<(), Error> {
        let forbids_null = matches!(class, MapClass::Hashtable | MapClass::ConcurrentHashMap);
        if forbids_null && entries.iter().any(|item| matches!(item, Item::Null)) {
            let class = class.class();
            return Err(Error::new(format_args!("a `{class}` cannot hold null")));
        }
        self.map(class, entries.len() / 2);
        match class {
            MapClass::TreeMap => self.items(&sorted::<2>(entries, tree), tree)?,
            _ => self.items(entries, tree)?,
        }
        if class == MapClass::ConcurrentHashMap {
            self.null();
            self.null();
        }
        self.end();
        Ok(())
    }
}

/// Sorts groups of `WIDTH` items by the first item of each group.
///
/// Java builds a sorted collection in the order of the stream, and does not check that order.
fn sorted<'m, const WIDTH: usize>(items: &[Item<'m>], tree: &Tree<'_>) -> Vec<Item<'m>> {
    let mut groups = items.as_chunks::<WIDTH>().0.to_vec();
    groups.sort_by(|left, right| compare(left[0], right[0], tree));
    groups.into_flattened()
}

/// Compares two items as Java's `compareTo` does.
///
/// Java would reject items of different kinds. Here, strings come first, then primitives, and then
/// everything else.
fn compare(left: Item<'_>, right: Item<'_>, tree: &Tree<'_>) -> Ordering {
    match (left, right) {
        (Item::Text(left), Item::Text(right)) => {
            // Java orders strings by UTF-16 code unit, which differs from the order of UTF-8.
            let left_units = tree.text(left).encode_utf16();
            left_units.cmp(tree.text(right).encode_utf16())
        }
        (
            Item::Boxed(left) | Item::Primitive(left),
            Item::Boxed(right) | Item::Primitive(right),
        ) => sort_key(left).cmp(&sort_key(right)),
        _ => kind_order(left).cmp(&kind_order(right)),
    }
}

fn kind_order(item: Item<'_>) -> u8 {
    match item {
        Item::Text(_) => 0,
        Item::Boxed(_) | Item::Primitive(_) => 1,
        _ => 2,
    }
}

/// Returns an integer that sorts as `scalar` does among Java values of the same type.
fn sort_key(scalar: Scalar) -> i64 {
    match scalar {
        Scalar::Boolean(value) => value.into(),
        Scalar::Char(unit) => unit.into(),
        Scalar::Float(value) => float_sort_key(value.into()),
        Scalar::Double(value) => float_sort_key(value),
        integer => integer.integer().unwrap_or_default(),
    }
}

/// Follows Java's `Double.compare`, where -0.0 is less than 0.0 and NaN is the greatest value.
fn float_sort_key(float: f64) -> i64 {
    if float.is_nan() {
        return i64::MAX;
    }
    // A negative float falls as its magnitude grows, so the bits of the magnitude are inverted.
    let bits = float.to_bits().cast_signed();
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

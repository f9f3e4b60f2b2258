//! Writes the JDK's collections and maps.

use std::cmp::Ordering;

use wirebean_java::{Container, Error, Item, MapClass, Scalar, Tree};

use super::{Writer, classes};

const LOAD_FACTOR: Scalar = Scalar::Float(0.75);
/// Java sizes a table by the count of its entries, whatever this says.
const BUCKETS: Scalar = Scalar::Int(16);

fn count(length: usize) -> Scalar {
    Scalar::Int(i32::try_from(length).unwrap_or(i32::MAX))
}

impl Writer {
    /// Begins a collection. Its elements are to follow, sorted if it is, and then an [`end`](Self::end).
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
                self.field(count(length));
                return self.array("[Ljava.lang.Object;", length);
            }
            Container::HashSet | Container::LinkedHashSet => {
                self.primitive(BUCKETS);
                self.primitive(LOAD_FACTOR);
            }
            // Its comparator.
            Container::TreeSet => self.null(),
            Container::LinkedList => {}
        }
        self.primitive(count(length));
    }

    /// Writes what comes before the elements of an `ArrayList`, or of a subclass of it.
    pub fn list_data(&mut self, length: usize) {
        self.field(count(length));
        self.primitive(count(length));
    }

    /// Begins a map. Its keys and values are to follow in turn, sorted if it is, and then an
    /// [`end`](Self::end). A `ConcurrentHashMap` needs two nulls before that.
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
            // Its comparator.
            MapClass::TreeMap => self.null(),
            MapClass::HashMap | MapClass::LinkedHashMap | MapClass::Hashtable => {
                self.field(LOAD_FACTOR);
                self.field(Scalar::Int(0));
                self.primitive(BUCKETS);
            }
        }
        self.primitive(count(length));
    }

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

/// Sorts groups of `WIDTH` by their first items. Java trusts the order in which it reads them.
fn sorted<'m, const WIDTH: usize>(items: &[Item<'m>], tree: &Tree<'_>) -> Vec<Item<'m>> {
    let mut groups = items.as_chunks::<WIDTH>().0.to_vec();
    groups.sort_by(|left, right| compare(left[0], right[0], tree));
    groups.into_flattened()
}

/// What `compareTo` gives. Items of different kinds, which Java would refuse, go by their kinds.
fn compare(left: Item<'_>, right: Item<'_>, tree: &Tree<'_>) -> Ordering {
    let key = |item| match item {
        Item::Text(span) => (0, 0, tree.text(span)),
        Item::Boxed(scalar) | Item::Primitive(scalar) => (1, rank(scalar), ""),
        _ => (2, 0, ""),
    };
    let ((left_kind, left_rank, left_text), (right_kind, right_rank, right_text)) =
        (key(left), key(right));
    let by_text = || left_text.encode_utf16().cmp(right_text.encode_utf16());
    (left_kind, left_rank)
        .cmp(&(right_kind, right_rank))
        .then_with(by_text)
}

fn rank(scalar: Scalar) -> i64 {
    let of_float = |float: f64| match float.to_bits().cast_signed() {
        _ if float.is_nan() => i64::MAX,
        bits if bits < 0 => bits ^ i64::MAX,
        bits => bits,
    };
    match scalar {
        Scalar::Boolean(value) => value.into(),
        Scalar::Char(unit) => unit.into(),
        Scalar::Float(value) => of_float(value.into()),
        Scalar::Double(value) => of_float(value),
        integer => integer.integer().unwrap_or_default(),
    }
}

//! Accessors for the values of a heap.

use wirebean_container::wording::excerpt;

use crate::{Error, Heap, Layout, Node, NodeId, Scalar, Span, Time, Value};

/// A value together with its heap.
///
/// Each accessor returns `None`, or an empty iterator, if the value is of another kind.
#[derive(Debug, Clone, Copy)]
pub struct View<'h> {
    heap: &'h Heap,
    value: Value,
}

/// Named values: the fields of an object or the entries of a map. Java accepts a map in place of an
/// object, so both are read in the same way.
#[derive(Clone, Copy)]
pub(crate) struct Record<'h> {
    heap: &'h Heap,
    /// The field names of an object. `None` for a map, whose keys alternate with its values in
    /// `values`.
    names: Option<&'h [Span]>,
    pub(crate) values: &'h [Value],
}

impl Heap {
    /// Returns a view of `value`, which has to belong to this heap.
    #[inline]
    pub fn view(&self, value: Value) -> View<'_> {
        View::new(self, value)
    }

    /// Adds the text form of `object`, which is a `java.util.UUID` with its two `long` fields.
    pub fn add_uuid(&mut self, object: NodeId) -> Result<Value, Error> {
        let half = |name| self.view(Value::Node(object)).field(name)?.integer();
        let Some((most, least)) = half("mostSigBits").zip(half("leastSigBits")) else {
            return self.add_unreadable("a UUID without its bits");
        };
        let uuid = uuid::Uuid::from_u64_pair(most.cast_unsigned(), least.cast_unsigned());
        self.add_text(&uuid.to_string()).map(Value::Text)
    }
}

impl<'h> View<'h> {
    /// Creates a view. A reference to a [`Node::Plain`] is resolved to the value in that node.
    #[inline]
    pub(crate) fn new(heap: &'h Heap, value: Value) -> Self {
        if let Value::Node(id) = value
            && let Node::Plain(plain) = heap.node(id)
        {
            return Self { heap, value: plain };
        }
        Self { heap, value }
    }

    /// Creates a view of a value that is already resolved, because it came from another view.
    #[inline]
    pub(crate) fn resolved(heap: &'h Heap, value: Value) -> Self {
        Self { heap, value }
    }

    /// Returns the heap that the value belongs to.
    #[inline]
    pub fn heap(self) -> &'h Heap {
        self.heap
    }

    /// Returns the value.
    #[inline]
    pub fn value(self) -> Value {
        self.value
    }

    /// Returns whether the value is `null`.
    #[inline]
    pub fn is_null(self) -> bool {
        matches!(self.value, Value::Null)
    }

    /// Returns the value of a primitive or of a boxed primitive.
    #[inline]
    pub fn scalar(self) -> Option<Scalar> {
        match self.value {
            Value::Scalar(scalar) => Some(scalar),
            _ => None,
        }
    }

    /// Returns the value of a `byte`, a `short`, an `int` or a `long`.
    pub fn integer(self) -> Option<i64> {
        self.scalar()?.integer()
    }

    /// Returns the text of a string.
    #[inline]
    pub fn text(self) -> Option<&'h str> {
        match self.value {
            Value::Text(span) => Some(self.heap.text(span)),
            _ => None,
        }
    }

    /// Returns the text of a `BigDecimal` or a `BigInteger`.
    pub fn decimal(self) -> Option<&'h str> {
        match self.value {
            Value::Decimal(span) => Some(self.heap.text(span)),
            _ => None,
        }
    }

    /// Returns the content of a `byte[]`.
    pub fn bytes(self) -> Option<&'h [u8]> {
        match self.value {
            Value::Bytes(span) => Some(self.heap.bytes(span)),
            _ => None,
        }
    }

    /// Returns the value of a date, a time or a duration.
    pub fn time(self) -> Option<&'h Time> {
        match self.value {
            Value::Time(position) => Some(self.heap.time(position)),
            _ => None,
        }
    }

    /// Returns the node that the value refers to.
    #[inline]
    pub fn node(self) -> Option<Node> {
        match self.value {
            Value::Node(id) => Some(self.heap.node(id)),
            _ => None,
        }
    }

    /// Returns the elements of an array or a collection.
    pub fn elements(self) -> Option<impl ExactSizeIterator<Item = Self> + Clone> {
        match self.node()? {
            Node::List(elements) => Some(self.views(elements)),
            _ => None,
        }
    }

    /// Returns the keys and values of a map.
    pub fn entries(self) -> Option<impl Iterator<Item = (Self, Self)>> {
        let Node::Map(_, entries) = self.node()? else {
            return None;
        };
        let (pairs, _) = self.heap.slots(entries).as_chunks();
        Some(
            pairs
                .iter()
                .map(move |&[key, value]| (self.heap.view(key), self.heap.view(value))),
        )
    }

    /// Returns the extra values that the classes of an object wrote in addition to their fields.
    pub fn extras(self) -> impl ExactSizeIterator<Item = Self> + Clone {
        self.views(match self.node() {
            Some(Node::Object(layout, slots)) => slots.skip(self.heap.layout(layout).fields.len()),
            _ => Span::default(),
        })
    }

    fn views(self, slots: Span) -> impl ExactSizeIterator<Item = Self> + Clone {
        let values = self.heap.slots(slots).iter();
        values.map(move |&value| self.heap.view(value))
    }

    /// Returns the field `name` of an object, or the value for the key `name` in a map.
    pub fn field(self, name: &str) -> Option<Self> {
        self.record()?.get(name, 0)
    }

    /// Returns the name of an enum constant. A string is accepted in place of a constant.
    pub fn constant(self) -> Option<&'h str> {
        // Without this limit, each of many references to one huge map would search the whole map.
        const MAX_FIELDS: usize = 8;

        if let Some(text) = self.text() {
            return Some(text);
        }
        let record = self.record()?;
        if record.len() > MAX_FIELDS {
            return None;
        }
        record.get("name", 0)?.text()
    }

    /// Returns the message of an exception.
    pub fn message(self) -> Option<&'h str> {
        self.field("detailMessage")?.text()
    }

    /// Returns the class name of an object or of a typed map.
    pub fn class(self) -> Option<&'h str> {
        self.classes().next().map(|(name, _)| name)
    }

    /// Returns whether the value is an instance of `class`, as far as the message describes its
    /// superclasses.
    pub fn is_a(self, class: &str) -> bool {
        self.classes().any(|(name, _)| name == class)
    }

    /// Returns the name and `serialVersionUID` of the value's class, and then of each superclass
    /// that the message describes.
    pub fn classes(self) -> impl Iterator<Item = (&'h str, Option<i64>)> {
        let heap = self.heap;
        let node = self.node();
        let map_class = match node {
            Some(Node::Map(class, _)) if !class.is_empty() => Some((heap.text(class), None)),
            _ => None,
        };
        let object_layout = match node {
            Some(Node::Object(layout, _)) => Some(heap.layout(layout)),
            _ => None,
        };

        let superclass = move |layout: &&Layout| Some(heap.layout(layout.superclass?));
        let object_classes = std::iter::successors(object_layout, superclass)
            .map(move |layout| (heap.text(layout.name), layout.uid));
        map_class.into_iter().chain(object_classes)
    }

    /// Returns the name of the class that a `java.lang.Class` represents.
    pub fn as_class(self) -> Option<&'h str> {
        match self.node()? {
            Node::Class(layout) => Some(self.heap.text(self.heap.layout(layout).name)),
            _ => None,
        }
    }

    /// Describes the kind of value for an error message, as in "a list".
    ///
    /// The description never includes the data, which may be secret.
    pub fn describe(self) -> String {
        if let Some(class) = self.class() {
            return format!("an object of the class `{}`", excerpt(class));
        }
        let kind = match self.value {
            Value::Null => "null",
            Value::Scalar(Scalar::Int(_)) => "an int",
            Value::Scalar(scalar) => return format!("a {}", scalar.primitive().name()),
            Value::Text(_) => "a string",
            Value::Bytes(_) => "a byte array",
            Value::Decimal(_) => "a big number",
            Value::Time(_) => "a date or a time",
            Value::Unreadable(description) => self.heap.text(description),
            Value::Node(id) => match self.heap.node(id) {
                Node::List(_) => "a list",
                Node::Map(..) => "a map",
                Node::Class(_) => "a class",
                // A wrapper inside the collection that it wraps was aliased to that collection
                // while its node was still open.
                _ => "a collection that wraps itself",
            },
        };
        kind.to_owned()
    }

    /// Returns the fields of an object or the entries of a map.
    #[inline]
    pub(crate) fn record(self) -> Option<Record<'h>> {
        let (names, slots) = match self.node()? {
            Node::Object(layout, slots) => {
                (Some(self.heap.layout(layout).fields.as_slice()), slots)
            }
            Node::Map(_, slots) => (None, slots),
            _ => return None,
        };
        Some(Record {
            heap: self.heap,
            names,
            values: self.heap.slots(slots),
        })
    }
}

impl<'h> Record<'h> {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.names.map_or(self.values.len() / 2, <[Span]>::len)
    }

    /// Returns the key and the value at `position`.
    #[inline]
    pub(crate) fn entry(&self, position: usize) -> Option<(Value, Value)> {
        match self.names {
            Some(names) => Some((
                Value::Text(*names.get(position)?),
                *self.values.get(position)?,
            )),
            None => Some((
                *self.values.get(position * 2)?,
                *self.values.get(position * 2 + 1)?,
            )),
        }
    }

    /// Returns the index of the field `name`. Always returns `None` for a map.
    pub(crate) fn position(&self, name: &str) -> Option<usize> {
        self.names?
            .iter()
            .position(|field| self.heap.text(*field) == name)
    }

    /// Returns the value called `name`. Tries the index `guess` first, and then searches.
    #[inline]
    pub(crate) fn get(&self, name: &str, guess: usize) -> Option<View<'h>> {
        let value_if_named = |position| match self.entry(position)? {
            (Value::Text(key), value) if key.len() == name.len() && self.heap.text(key) == name => {
                Some(self.heap.view(value))
            }
            _ => None,
        };
        value_if_named(guess).or_else(|| (0..self.len()).find_map(value_if_named))
    }
}

//! Looking into the values of a heap.

use wirebean_container::wording::excerpt;

use crate::{Error, Heap, Layout, Node, NodeId, Scalar, Span, Time, Value};

/// One value with its heap. Each method gives nothing for a value of another kind.
#[derive(Debug, Clone, Copy)]
pub struct View<'h> {
    heap: &'h Heap,
    value: Value,
}

/// Values by name: the fields of an object, or the entries of a map, which Java takes for one too.
#[derive(Clone, Copy)]
pub(crate) struct Record<'h> {
    heap: &'h Heap,
    /// None for a map, whose keys are among the values.
    names: Option<&'h [Span]>,
    pub(crate) values: &'h [Value],
}

impl Heap {
    /// The way to look into `value`.
    #[inline]
    pub fn view(&self, value: Value) -> View<'_> {
        View::new(self, value)
    }

    /// Adds a `java.util.UUID`, from an object that has its two fields.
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
    #[inline]
    pub(crate) fn new(heap: &'h Heap, value: Value) -> Self {
        let value = match value {
            Value::Node(id) => match heap.node(id) {
                Node::Plain(plain) => plain,
                _ => value,
            },
            _ => value,
        };
        Self { heap, value }
    }

    /// `value` has to come from another view.
    #[inline]
    pub(crate) fn resolved(heap: &'h Heap, value: Value) -> Self {
        Self { heap, value }
    }

    /// The heap that it is in.
    #[inline]
    pub fn heap(self) -> &'h Heap {
        self.heap
    }

    /// The value itself.
    #[inline]
    pub fn value(self) -> Value {
        self.value
    }

    /// Whether it is `null`.
    #[inline]
    pub fn is_null(self) -> bool {
        matches!(self.value, Value::Null)
    }

    /// A primitive, or what its box holds.
    #[inline]
    pub fn scalar(self) -> Option<Scalar> {
        match self.value {
            Value::Scalar(scalar) => Some(scalar),
            _ => None,
        }
    }

    /// A `byte`, `short`, `int` or `long`.
    pub fn integer(self) -> Option<i64> {
        self.scalar()?.integer()
    }

    /// A string.
    #[inline]
    pub fn text(self) -> Option<&'h str> {
        match self.value {
            Value::Text(span) => Some(self.heap.text(span)),
            _ => None,
        }
    }

    /// The digits of a `BigDecimal` or a `BigInteger`.
    pub fn decimal(self) -> Option<&'h str> {
        match self.value {
            Value::Decimal(span) => Some(self.heap.text(span)),
            _ => None,
        }
    }

    /// A `byte[]`.
    pub fn bytes(self) -> Option<&'h [u8]> {
        match self.value {
            Value::Bytes(span) => Some(self.heap.bytes(span)),
            _ => None,
        }
    }

    /// A date, a time or a duration.
    pub fn time(self) -> Option<&'h Time> {
        match self.value {
            Value::Time(position) => Some(self.heap.time(position)),
            _ => None,
        }
    }

    /// What it is, if it can hold other values.
    #[inline]
    pub fn node(self) -> Option<Node> {
        match self.value {
            Value::Node(id) => Some(self.heap.node(id)),
            _ => None,
        }
    }

    /// The elements of an array or a collection.
    pub fn elements(self) -> Option<impl ExactSizeIterator<Item = Self> + Clone> {
        match self.node()? {
            Node::List(elements) => Some(self.views(elements)),
            _ => None,
        }
    }

    /// The keys and values of a map.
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

    /// What the classes of an object wrote beside their fields.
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

    /// The field of an object, or the entry of a map, that has this name.
    pub fn field(self, name: &str) -> Option<Self> {
        self.record()?.get(name, 0)
    }

    /// The name of a constant of an enum, or a string in its place.
    pub fn constant(self) -> Option<&'h str> {
        // Looking no further keeps many references to one huge map from costing much.
        const MOST_FIELDS: usize = 8;
        let name = || {
            self.record()
                .filter(|it| it.len() <= MOST_FIELDS)?
                .get("name", 0)?
                .text()
        };
        self.text().or_else(name)
    }

    /// The message of an exception.
    pub fn message(self) -> Option<&'h str> {
        self.field("detailMessage")?.text()
    }

    /// The name of the class of an object or a typed map.
    pub fn class(self) -> Option<&'h str> {
        self.classes().next().map(|(name, _)| name)
    }

    /// Whether its class is `class`, or the message says that it extends that.
    pub fn is_a(self, class: &str) -> bool {
        self.classes().any(|(name, _)| name == class)
    }

    /// Its class and those above it, each with its `serialVersionUID`, as far as the message tells.
    pub fn classes(self) -> impl Iterator<Item = (&'h str, Option<i64>)> {
        let heap = self.heap;
        let (of_map, own) = match self.node() {
            Some(Node::Map(class, _)) if !class.is_empty() => {
                (Some((heap.text(class), None)), None)
            }
            Some(Node::Object(layout, _)) => (None, Some(heap.layout(layout))),
            _ => (None, None),
        };
        let above = move |layout: &&Layout| Some(heap.layout(layout.superclass?));
        let layouts = std::iter::successors(own, above);
        of_map
            .into_iter()
            .chain(layouts.map(move |it| (heap.text(it.name), it.uid)))
    }

    /// The name of the class that it is, if it is a `java.lang.Class`.
    pub fn as_class(self) -> Option<&'h str> {
        match self.node()? {
            Node::Class(layout) => Some(self.heap.text(self.heap.layout(layout).name)),
            _ => None,
        }
    }

    /// What kind of thing it is, for a message. It shows no data, which may be secret.
    pub fn kind(self) -> String {
        match (self.value, self.node(), self.class()) {
            (_, _, Some(class)) => format!("an object of the class `{}`", excerpt(class)),
            (Value::Scalar(Scalar::Int(_)), ..) => "an int".to_owned(),
            (Value::Scalar(scalar), ..) => format!("a {}", scalar.primitive().name()),
            (Value::Unreadable(what), ..) => self.heap.text(what).to_owned(),
            (value, node, _) => match (value, node) {
                (Value::Null, _) => "null",
                (Value::Text(_), _) => "a string",
                (Value::Bytes(_), _) => "a byte array",
                (Value::Decimal(_), _) => "a big number",
                (Value::Time(_), _) => "a date or a time",
                (_, Some(Node::List(_))) => "a list",
                (_, Some(Node::Map(..))) => "a map",
                (_, Some(Node::Class(_))) => "a class",
                _ => "a collection that wraps itself",
            }
            .to_owned(),
        }
    }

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

    pub(crate) fn position(&self, name: &str) -> Option<usize> {
        self.names?
            .iter()
            .position(|own| self.heap.text(*own) == name)
    }

    /// `guess` is where it is likely to be.
    #[inline]
    pub(crate) fn get(&self, name: &str, guess: usize) -> Option<View<'h>> {
        let at = |position| match self.entry(position)? {
            (Value::Text(key), value) if key.len() == name.len() && self.heap.text(key) == name => {
                Some(self.heap.view(value))
            }
            _ => None,
        };
        at(guess).or_else(|| (0..self.len()).find_map(at))
    }
}

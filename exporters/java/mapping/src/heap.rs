//! The values of one message from Java, as plain data.

use crate::text::Joiner;
use crate::{Error, Excess, Scalar, Span, Time};

/// What one value counts for against the limit of size. It takes more than that in memory, and can
/// be a single byte on the wire.
pub(crate) const VALUE_WEIGHT: usize = 4;

/// The limits on one message.
#[derive(Debug, Clone, Copy)]
pub struct Bounds {
    /// In bytes, with its references written out.
    pub size: usize,
    /// The most levels in one value.
    pub nesting: usize,
}

impl Bounds {
    /// The levels that a parser allows: a few more than `nesting`, for an envelope and for Java's
    /// wrappers. The limit itself is applied as the values are read.
    pub fn parsed_levels(&self) -> usize {
        self.nesting + 16
    }
}

/// One value in a [`Heap`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Value {
    /// `null`.
    Null,
    /// A primitive or its box.
    Scalar(Scalar),
    /// A string, or what is best read as one, such as a UUID.
    Text(Span),
    /// A `byte[]`.
    Bytes(Span),
    /// A `BigDecimal` or a `BigInteger`, as text.
    Decimal(Span),
    /// A date, a time or a duration.
    Time(u32),
    /// Anything that can hold other values.
    Node(NodeId),
    /// A value that has no form here, with the reason. It is an error only where it is needed.
    Unreadable(Span),
}

/// The place of a [`Node`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct NodeId(u32);

/// The place of a [`Layout`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LayoutId(pub(crate) u32);

/// What a reference can point to.
#[derive(Debug, Clone, Copy)]
pub enum Node {
    /// It is still being parsed.
    Open,
    /// An object that stands for a simpler value, which is never a node.
    Plain(Value),
    /// An array or a collection, with its elements.
    List(Span),
    /// A map: the name of its class, which may be empty, and its keys and values in turn.
    Map(Span, Span),
    /// An object: a value for each field of the layout, and then whatever else its class wrote.
    Object(LayoutId, Span),
    /// A `java.lang.Class`.
    Class(LayoutId),
}

/// A class, as a message describes it.
#[derive(Debug, Clone, Default)]
pub struct Layout {
    /// Its name.
    pub name: Span,
    /// Its `serialVersionUID`, where the format has one.
    pub uid: Option<i64>,
    /// Its superclass, which came earlier in the heap.
    pub superclass: Option<LayoutId>,
    /// The names of the fields, with the inherited ones last.
    pub fields: Vec<Span>,
}

/// Everything that one message holds. References between its values may form any graph.
#[derive(Debug)]
pub struct Heap {
    bounds: Bounds,
    text: String,
    bytes: Vec<u8>,
    slots: Vec<Value>,
    /// The members of the nodes that are open.
    pending: Vec<Value>,
    nodes: Vec<Node>,
    layouts: Vec<Layout>,
    times: Vec<Time>,
    /// Values and names of fields so far.
    count: usize,
}

impl Heap {
    /// An empty one.
    pub fn new(bounds: Bounds) -> Self {
        Self {
            bounds,
            text: String::new(),
            bytes: Vec::new(),
            slots: Vec::new(),
            pending: Vec::new(),
            nodes: Vec::new(),
            layouts: Vec::new(),
            times: Vec::new(),
            count: 0,
        }
    }

    /// Its limits.
    #[inline]
    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    /// Counts `values` more against the limit, for what a parser keeps beside the heap.
    #[inline]
    pub fn count(&mut self, values: usize) -> Result<(), Error> {
        self.count = self.count.saturating_add(values);
        match self.count > self.bounds.size / VALUE_WEIGHT {
            true => Err(Excess::Size.into()),
            false => Ok(()),
        }
    }

    /// Adds a whole message as text, so that a string in it that is ASCII needs no copy of its own.
    pub fn mirror(&mut self, message: &[u8]) -> Span {
        let ascii: Vec<u8> = message.iter().map(|byte| byte & 0x7f).collect();
        let (start, ascii) = (
            self.text.len(),
            String::from_utf8(ascii).unwrap_or_default(),
        );
        match start {
            0 => self.text = ascii,
            _ => self.text.push_str(&ascii),
        }
        let expected_values = message.len().min(1 << 16) / 8;
        self.slots.reserve(expected_values);
        self.nodes.reserve(expected_values / 2);
        Span::new(start..self.text.len())
    }

    /// Adds the text that `fill` gives.
    #[inline]
    pub fn add_text_with(
        &mut self,
        fill: impl FnOnce(&mut Joiner<'_>) -> Result<(), Error>,
    ) -> Result<Span, Error> {
        let start = self.text.len();
        fill(&mut Joiner::new(&mut self.text))?;
        Ok(Span::new(start..self.text.len()))
    }

    /// Adds text that the message does not hold as such, and so is counted.
    pub fn add_text(&mut self, text: &str) -> Result<Span, Error> {
        self.count(text.len() / VALUE_WEIGHT)?;
        self.add_text_with(|joiner| {
            joiner.text(text);
            Ok(())
        })
    }

    /// Adds the bytes that `fill` appends.
    pub fn add_bytes(
        &mut self,
        fill: impl FnOnce(&mut Vec<u8>) -> Result<(), Error>,
    ) -> Result<Value, Error> {
        let start = self.bytes.len();
        fill(&mut self.bytes)?;
        Ok(Value::Bytes(Span::new(start..self.bytes.len())))
    }

    /// Adds a copy of `bytes`.
    pub fn copy_bytes(&mut self, bytes: &[u8]) -> Value {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(bytes);
        Value::Bytes(Span::new(start..self.bytes.len()))
    }

    /// Adds a time. `None` stands for one that is out of range.
    pub fn add_time(&mut self, time: Option<Time>) -> Result<Value, Error> {
        let Some(time) = time else {
            return self.add_unreadable("a date or time that is out of range");
        };
        self.times.push(time);
        Ok(Value::Time(self.times.len() as u32 - 1))
    }

    /// Adds a `BigDecimal` or a `BigInteger`. `None` stands for one that is malformed or too long.
    pub fn add_decimal(&mut self, digits: Option<String>) -> Result<Value, Error> {
        match digits {
            Some(digits) => self.add_text(&digits).map(Value::Decimal),
            None => self.add_unreadable("a big number that is malformed or has too many digits"),
        }
    }

    /// Adds a value that is `what`, and cannot be read.
    pub fn add_unreadable(&mut self, what: &str) -> Result<Value, Error> {
        self.add_text(what).map(Value::Unreadable)
    }

    /// Adds the description of a class.
    pub fn add_layout(&mut self, layout: Layout) -> Result<LayoutId, Error> {
        self.count(layout.fields.len() + size_of::<Layout>() / size_of::<Value>())?;
        self.layouts.push(layout);
        Ok(LayoutId(self.layouts.len() as u32 - 1))
    }

    /// Starts a node, which can be referred to from now on. Its members are [`push`](Self::push)ed,
    /// then [`gather`](Self::gather)ed, and then it is [`set`](Self::set).
    #[inline]
    pub fn open(&mut self) -> NodeId {
        self.nodes.push(Node::Open);
        NodeId(self.nodes.len() as u32 - 1)
    }

    /// The node that was opened as number `position`, from 0.
    #[inline]
    pub fn numbered(&self, position: usize) -> Option<NodeId> {
        (position < self.nodes.len()).then_some(NodeId(position as u32))
    }

    /// How many members are waiting to be gathered.
    #[inline]
    pub fn mark(&self) -> usize {
        self.pending.len()
    }

    /// Adds a member to the innermost open node.
    #[inline]
    pub fn push(&mut self, member: Value) -> Result<(), Error> {
        self.pending.push(member);
        self.count(1)
    }

    /// Makes room for members whose count is known, which is quicker than pushing them.
    #[inline(always)]
    pub fn reserve(&mut self, count: usize) -> Result<Span, Error> {
        self.count(count)?;
        let start = self.slots.len();
        self.slots.resize(start + count, Value::Null);
        Ok(Span::new(start..start + count))
    }

    /// Fills one of the positions that have been reserved.
    #[inline]
    pub fn put(&mut self, position: usize, member: Value) {
        self.slots[position] = member;
    }

    /// Pushes members that were reserved, and gives their slots back if nothing follows them.
    pub fn push_reserved(&mut self, slots: Span) {
        self.pending.extend_from_slice(&self.slots[slots.range()]);
        if self.slots.len() == slots.range().end {
            self.slots.truncate(slots.range().start);
        }
    }

    /// The members pushed since `mark`, to reorder them.
    pub fn pushed_since(&mut self, mark: usize) -> &mut [Value] {
        &mut self.pending[mark..]
    }

    /// Takes the member that was pushed last.
    pub fn pop(&mut self) -> Option<Value> {
        self.pending.pop()
    }

    /// Forgets the members pushed since `mark`.
    pub fn drop_since(&mut self, mark: usize) {
        self.pending.truncate(mark);
    }

    /// Takes the members pushed since `mark`.
    #[inline]
    pub fn gather(&mut self, mark: usize) -> Span {
        let start = self.slots.len();
        self.slots.extend_from_slice(&self.pending[mark..]);
        self.pending.truncate(mark);
        Span::new(start..self.slots.len())
    }

    /// Says what a node is.
    #[inline]
    pub fn set(&mut self, id: NodeId, node: Node) -> Value {
        self.nodes[id.0 as usize] = node;
        Value::Node(id)
    }

    /// Makes a node stand for `value`, as a wrapper does for what it holds.
    pub fn set_same_as(&mut self, id: NodeId, value: Value) -> Value {
        match value {
            Value::Node(other) => self.set(id, self.node(other)),
            plain => self.set(id, Node::Plain(plain)),
        }
    }

    /// What a node is.
    #[inline]
    pub fn node(&self, id: NodeId) -> Node {
        self.nodes[id.0 as usize]
    }

    /// The description of a class.
    #[inline]
    pub fn layout(&self, id: LayoutId) -> &Layout {
        &self.layouts[id.0 as usize]
    }

    /// The text at `span`.
    #[inline]
    pub fn text(&self, span: Span) -> &str {
        self.text.get(span.range()).unwrap_or_default()
    }

    /// The values at `span`.
    #[inline]
    pub fn slots(&self, span: Span) -> &[Value] {
        &self.slots[span.range()]
    }

    pub(crate) fn bytes(&self, span: Span) -> &[u8] {
        &self.bytes[span.range()]
    }

    pub(crate) fn time(&self, position: u32) -> &Time {
        &self.times[position as usize]
    }

    /// What reading each of its values once would count against the limit of size.
    pub(crate) fn weight(&self) -> usize {
        self.count * VALUE_WEIGHT + self.text.len() + self.bytes.len()
    }
}

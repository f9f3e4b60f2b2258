//! The values of one message to Java, ready to be written in any of its formats.

use crate::{Class, Container, JavaType, MapClass, Scalar, Span, Time, Variant};

/// One value in a [`Tree`]. It borrows its class from the mappings, which live for `'m`.
#[derive(Debug, Clone, Copy)]
pub enum Item<'m> {
    /// `null`, or the result of a `void` method.
    Null,
    /// A value where Java declares a primitive.
    Primitive(Scalar),
    /// A boxed primitive, where Java declares an object.
    Boxed(Scalar),
    /// A `String`.
    Text(Span),
    /// A `char[]`, as text.
    Chars(Span),
    /// A `byte[]`.
    Bytes(Span),
    /// A `BigDecimal`, as text that is known to parse.
    Decimal(Span),
    /// A `BigInteger`, as text that is known to parse.
    BigInteger(Span),
    /// A `Locale`, as text such as `en_US`.
    Locale(Span),
    /// A `UUID`: its most significant bits, and then its least significant bits.
    Uuid(i64, i64),
    /// A date, a time or a duration, as an index for [`Tree::time`].
    Time(usize),
    /// A constant of an enum.
    Constant(&'m Variant),
    /// An array: its type, such as `long[]`, and its elements.
    Array(&'m JavaType, Span),
    /// A collection: its class and its elements.
    Collection(Container, Span),
    /// A map: its class, and its alternating keys and values.
    Map(MapClass, Span),
    /// An object, with a value for each field of its class.
    Object(&'m Class, Span),
}

/// The buffers that the items of one message refer to.
///
/// Unlike a [`Heap`](crate::Heap), a tree has no shared references: each value has one parent.
#[derive(Debug, Default)]
pub struct Tree<'m> {
    pub(crate) text: String,
    pub(crate) bytes: Vec<u8>,
    pub(crate) slots: Vec<Item<'m>>,
    /// A stack of the members of the collections and objects that are still being encoded.
    pub(crate) pending: Vec<Item<'m>>,
    pub(crate) times: Vec<Time>,
}

impl<'m> Tree<'m> {
    /// Returns the text at `span`.
    #[inline]
    pub fn text(&self, span: Span) -> &str {
        &self.text[span.range()]
    }

    /// Returns the bytes at `span`.
    pub fn bytes(&self, span: Span) -> &[u8] {
        &self.bytes[span.range()]
    }

    /// Returns the items at `span`.
    #[inline]
    pub fn items(&self, span: Span) -> &[Item<'m>] {
        &self.slots[span.range()]
    }

    /// Returns the time that an [`Item::Time`] refers to.
    pub fn time(&self, position: usize) -> &Time {
        &self.times[position]
    }

    /// Adds `text`, and returns its span.
    #[inline]
    pub fn add_text(&mut self, text: &str) -> Span {
        let start = self.text.len();
        self.text.push_str(text);
        Span::new(start..self.text.len())
    }

    /// Adds the members of an array, a collection, a map or an object.
    pub fn add_items(&mut self, items: impl IntoIterator<Item = Item<'m>>) -> Span {
        let start = self.slots.len();
        self.slots.extend(items);
        Span::new(start..self.slots.len())
    }

    /// Adds a time.
    pub fn add_time(&mut self, time: Time) -> Item<'m> {
        self.times.push(time);
        Item::Time(self.times.len() - 1)
    }

    /// Returns the message of `exception`. If it has no message, sets the message to `text` first.
    pub fn message_or_insert<'a>(&'a mut self, exception: Item<'m>, text: &'a str) -> &'a str {
        let Item::Object(_, fields) = exception else {
            return text;
        };
        // Inherited fields come last, so the last field is the message of `Throwable`.
        match fields.range().last() {
            Some(last) if let Item::Text(message) = self.slots[last] => return self.text(message),
            Some(last) => self.slots[last] = Item::Text(self.add_text(text)),
            None => {}
        }
        text
    }

    /// Removes and returns the value that an [`Encoder`](crate::Encoder) has just finished.
    pub fn take(&mut self) -> Item<'m> {
        self.pending.pop().unwrap_or(Item::Null)
    }

    /// Moves the members pushed since `mark` into slots, and returns the span of those slots.
    #[inline]
    pub(crate) fn take_members(&mut self, mark: usize) -> Span {
        let start = self.slots.len();
        self.slots.extend_from_slice(&self.pending[mark..]);
        self.pending.truncate(mark);
        Span::new(start..self.slots.len())
    }

    /// Returns an approximate lower bound on the size of the tree in any format, in bytes.
    pub fn min_size(&self) -> usize {
        self.text.len() + self.bytes.len() + self.slots.len()
    }
}

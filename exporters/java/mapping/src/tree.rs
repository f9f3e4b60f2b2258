//! The values of one message to Java, ready to be written in any of its formats.

use crate::{Class, Container, JavaType, MapClass, Scalar, Span, Time, Variant};

/// One value in a [`Tree`].
#[derive(Debug, Clone, Copy)]
pub enum Item<'m> {
    /// `null`, or the result of a `void` method.
    Null,
    /// A value where Java declares a primitive.
    Primitive(Scalar),
    /// One where it declares an object.
    Boxed(Scalar),
    /// A `String`.
    Text(Span),
    /// A `char[]`, as text.
    Chars(Span),
    /// A `byte[]`.
    Bytes(Span),
    /// A `BigDecimal`, as text that parses as one.
    Decimal(Span),
    /// A `BigInteger`, likewise.
    BigInteger(Span),
    /// A `Locale`, as text such as `en_US`.
    Locale(Span),
    /// A `UUID`, by its more and its less significant bits.
    Uuid(i64, i64),
    /// A date, a time or a duration.
    Time(usize),
    /// A constant of an enum.
    Constant(&'m Variant),
    /// An array of that type, with its elements.
    Array(&'m JavaType, Span),
    /// A collection of that class, with its elements.
    Collection(Container, Span),
    /// A map of that class, with its keys and values in turn.
    Map(MapClass, Span),
    /// An object, with a value for each field of its class.
    Object(&'m Class, Span),
}

/// Holds what the items of one message refer to. No value is in it twice.
#[derive(Debug, Default)]
pub struct Tree<'m> {
    pub(crate) text: String,
    pub(crate) bytes: Vec<u8>,
    pub(crate) slots: Vec<Item<'m>>,
    /// The members of the collections that are being filled.
    pub(crate) pending: Vec<Item<'m>>,
    pub(crate) times: Vec<Time>,
}

impl<'m> Tree<'m> {
    /// The text at `span`.
    #[inline]
    pub fn text(&self, span: Span) -> &str {
        &self.text[span.range()]
    }

    /// The bytes at `span`.
    pub fn bytes(&self, span: Span) -> &[u8] {
        &self.bytes[span.range()]
    }

    /// The items at `span`.
    #[inline]
    pub fn items(&self, span: Span) -> &[Item<'m>] {
        &self.slots[span.range()]
    }

    /// The time of an [`Item::Time`].
    pub fn time(&self, position: usize) -> &Time {
        &self.times[position]
    }

    /// Adds text.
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

    /// The message of `exception`, which becomes `text` if it has none.
    pub fn message_or_insert<'a>(&'a mut self, exception: Item<'m>, text: &'a str) -> &'a str {
        let Item::Object(_, fields) = exception else {
            return text;
        };
        match fields.range().last() {
            Some(last) if let Item::Text(message) = self.slots[last] => return self.text(message),
            Some(last) => self.slots[last] = Item::Text(self.add_text(text)),
            None => {}
        }
        text
    }

    /// Takes the value that an [`Encoder`](crate::Encoder) has just finished.
    pub fn take(&mut self) -> Item<'m> {
        self.pending.pop().unwrap_or(Item::Null)
    }

    /// Takes the members that have been pending since `mark`.
    #[inline]
    pub(crate) fn gather(&mut self, mark: usize) -> Span {
        let start = self.slots.len();
        self.slots.extend_from_slice(&self.pending[mark..]);
        self.pending.truncate(mark);
        Span::new(start..self.slots.len())
    }

    /// About the fewest bytes that it could be written in.
    pub fn least_size(&self) -> usize {
        self.text.len() + self.bytes.len() + self.slots.len()
    }
}

//! Writes the values of a tree.

use wirebean_java::{
    BigDecimal, BigInteger, Class, Error, InstantClass, Item, JavaType, Primitive, Scalar,
    THROWABLE, Time, Tree, text,
};

use super::{Writer, classes};

/// The field that a `Throwable` has here for its cargo. Java skips it.
pub const CARGO: &str = "wirebean";

impl Writer {
    /// Writes `item` as an object, so a primitive in its box.
    pub fn item(&mut self, item: Item<'_>, tree: &Tree<'_>) -> Result<(), Error> {
        match item {
            Item::Null => self.null(),
            Item::Primitive(scalar) | Item::Boxed(scalar) => self.boxed(scalar),
            Item::Text(span) | Item::Locale(span) => self.text(tree.text(span)),
            Item::Chars(span) => self.chars(tree.text(span)),
            Item::Bytes(span) => self.bytes(tree.bytes(span)),
            Item::Decimal(span) => self.big_decimal(tree.text(span))?,
            Item::BigInteger(span) => self.big_integer(tree.text(span))?,
            Item::Uuid(most, least) => {
                self.object(&classes::UUID);
                self.field(Scalar::Long(least));
                self.field(Scalar::Long(most));
            }
            Item::Time(position) => self
                .time(tree.time(position))
                .ok_or_else(|| Error::new("a date or time is out of Java's range"))?,
            Item::Constant(variant) => self.constant(variant.class(), variant.name()),
            Item::Array(class, span) => self.array_of(class, tree.items(span), tree)?,
            Item::Collection(class, span) => self.elements(class, tree.items(span), tree)?,
            Item::Map(class, span) => self.entries(class, tree.items(span), tree)?,
            Item::Object(class, span) => self.fields(class, tree.items(span), None, tree)?,
        }
        Ok(())
    }

    /// Writes each as an object.
    pub fn items(&mut self, items: &[Item<'_>], tree: &Tree<'_>) -> Result<(), Error> {
        items.iter().try_for_each(|item| self.item(*item, tree))
    }

    /// Writes what RMI sends for a value of the type `declared`.
    pub fn value(
        &mut self,
        declared: &JavaType,
        item: Item<'_>,
        tree: &Tree<'_>,
    ) -> Result<(), Error> {
        match declared {
            JavaType::Void => {}
            JavaType::Primitive(primitive) => self.primitive(unboxed(*primitive, item)),
            _ => self.item(item, tree)?,
        }
        Ok(())
    }

    /// Writes an exception, with text that only our own reader sees.
    pub fn exception(
        &mut self,
        item: Item<'_>,
        cargo: Option<&str>,
        tree: &Tree<'_>,
    ) -> Result<(), Error> {
        match item {
            Item::Object(class, span) => self.fields(class, tree.items(span), cargo, tree),
            other => self.item(other, tree),
        }
    }

    /// Writes the data of `Throwable`: no cause, and an empty stack trace.
    pub fn throwable(&mut self, message: Option<&str>, cargo: Option<&str>) {
        self.null();
        self.optional_text(message);
        self.array("[Ljava.lang.StackTraceElement;", 0);
        self.null();
        self.optional_text(cargo);
    }

    /// Writes a primitive in its box.
    pub fn boxed(&mut self, scalar: Scalar) {
        self.object(&classes::BOXES[scalar.primitive() as usize]);
        self.field(scalar);
    }

    fn chars(&mut self, text: &str) {
        self.array("[C", text::units(text));
        self.out
            .extend(text.encode_utf16().flat_map(u16::to_be_bytes));
    }

    fn big_integer(&mut self, digits: &str) -> Result<(), Error> {
        let number: BigInteger = digits.parse()?;
        self.object(&classes::BIG_INTEGER);
        self.field(Scalar::Int(number.signum));
        self.bytes(&number.magnitude);
        Ok(())
    }

    fn big_decimal(&mut self, digits: &str) -> Result<(), Error> {
        let number: BigDecimal = digits.parse()?;
        self.object(&classes::BIG_DECIMAL);
        self.field(Scalar::Int(number.scale));
        self.big_integer(&number.unscaled)
    }

    fn time(&mut self, time: &Time) -> Option<()> {
        let (class, data, nanos) = match time {
            Time::Instant(InstantClass::Timestamp, _) => {
                let (seconds, nanos) = time.seconds()?;
                let millis = seconds.checked_mul(1000)?;
                (
                    &classes::TIMESTAMP,
                    millis.to_be_bytes().into(),
                    Some(nanos),
                )
            }
            Time::Instant(InstantClass::SqlDate, _) => (
                &classes::SQL_DATE,
                time.millis()?.to_be_bytes().into(),
                None,
            ),
            Time::Instant(InstantClass::Date | InstantClass::Calendar, _) => {
                (&classes::DATE, time.millis()?.to_be_bytes().into(), None)
            }
            _ => (&classes::TIME, crate::time::write(time)?, None),
        };
        self.object(class);
        self.data(&data);
        self.end();
        self.out
            .extend(nanos.into_iter().flat_map(u32::to_be_bytes));
        Some(())
    }

    fn array_of(
        &mut self,
        class: &JavaType,
        elements: &[Item<'_>],
        tree: &Tree<'_>,
    ) -> Result<(), Error> {
        self.array(class.name().into_owned(), elements.len());
        match class {
            JavaType::Array(element) if let Some(primitive) = element.as_primitive() => {
                elements
                    .iter()
                    .for_each(|item| self.field(unboxed(primitive, *item)));
                Ok(())
            }
            _ => self.items(elements, tree),
        }
    }

    fn fields(
        &mut self,
        class: &Class,
        values: &[Item<'_>],
        cargo: Option<&str>,
        tree: &Tree<'_>,
    ) -> Result<(), Error> {
        self.mapped_object(class);
        for level in class.levels().iter().rev() {
            let values = &values[level.fields.clone()];
            if level.name == THROWABLE {
                let message = match values {
                    [Item::Text(message)] => Some(tree.text(*message)),
                    _ => None,
                };
                self.throwable(message, cargo);
                continue;
            }
            let fields = class.fields()[level.fields.clone()].iter();
            let typed = fields
                .map(|field| field.mapping().declared().as_primitive())
                .zip(values);
            for (primitive, value) in typed.clone() {
                if let Some(primitive) = primitive {
                    self.field(unboxed(primitive, *value));
                }
            }
            for (_, value) in typed.filter(|(primitive, _)| primitive.is_none()) {
                self.item(*value, tree)?;
            }
        }
        Ok(())
    }
}

/// A field that serde left out is zero.
fn unboxed(of: Primitive, item: Item<'_>) -> Scalar {
    match item {
        Item::Primitive(scalar) | Item::Boxed(scalar) if scalar.primitive() == of => scalar,
        _ => Scalar::zero(of),
    }
}

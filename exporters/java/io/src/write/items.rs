//! Writes the values of a tree.

use wirebean_java::{
    BigDecimal, BigInteger, Class, Error, InstantClass, Item, JavaType, Primitive, Scalar,
    THROWABLE, Time, Tree, text,
};

use super::{Descriptor, Writer, classes};

/// The name of the extra field of `Throwable` that holds the original error as JSON.
///
/// Java ignores a field that its own class does not declare.
pub const ERROR_JSON_FIELD: &str = "wirebean";

impl Writer {
    /// Writes `item` as an object. A primitive is boxed.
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
            Item::Object(class, span) => self.whole_object(class, tree.items(span), None, tree)?,
        }
        Ok(())
    }

    /// Writes each of `items` as an object.
    pub fn items(&mut self, items: &[Item<'_>], tree: &Tree<'_>) -> Result<(), Error> {
        for item in items {
            self.item(*item, tree)?;
        }
        Ok(())
    }

    /// Writes a value of the type `declared` as RMI sends it: nothing for `void`, block data for a
    /// primitive, and otherwise an object.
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

    /// Writes an exception. `error_json` goes in [`ERROR_JSON_FIELD`], which only wirebean reads.
    pub fn exception(
        &mut self,
        item: Item<'_>,
        error_json: Option<&str>,
        tree: &Tree<'_>,
    ) -> Result<(), Error> {
        match item {
            Item::Object(class, span) => {
                self.whole_object(class, tree.items(span), error_json, tree)
            }
            other => self.item(other, tree),
        }
    }

    /// Writes the data of `Throwable`, with no cause, an empty stack trace and no suppressed
    /// exceptions.
    pub fn throwable(&mut self, message: Option<&str>, error_json: Option<&str>) {
        self.null();
        self.optional_text(message);
        self.array("[Ljava.lang.StackTraceElement;", 0);
        self.null();
        self.optional_text(error_json);
    }

    /// Writes a boxed primitive.
    pub fn boxed(&mut self, scalar: Scalar) {
        self.object(&classes::BOXES[scalar.primitive() as usize]);
        self.field(scalar);
    }

    fn chars(&mut self, text: &str) {
        self.array("[C", text::utf16_len(text));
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

    /// Writes a date, a time or a duration. Returns `None` if the value is out of range.
    fn time(&mut self, time: &Time) -> Option<()> {
        match time {
            Time::Instant(InstantClass::Timestamp, _) => {
                // The `Date` superclass holds the whole seconds, and the field `nanos` the rest.
                let (seconds, nanos) = time.seconds()?;
                let millis = seconds.checked_mul(1000)?;
                self.object_with_data(&classes::TIMESTAMP, &millis.to_be_bytes());
                self.out.extend(nanos.to_be_bytes());
            }
            Time::Instant(InstantClass::SqlDate, _) => {
                self.object_with_data(&classes::SQL_DATE, &time.millis()?.to_be_bytes());
            }
            Time::Instant(InstantClass::Date | InstantClass::Calendar, _) => {
                self.object_with_data(&classes::DATE, &time.millis()?.to_be_bytes());
            }
            _ => self.object_with_data(&classes::TIME, &crate::time::write(time)?),
        }
        Some(())
    }

    /// Begins an object whose topmost class writes only the block data `data`.
    fn object_with_data(&mut self, class: &'static Descriptor, data: &[u8]) {
        self.object(class);
        self.data(data);
        self.end();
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
                for item in elements {
                    self.field(unboxed(primitive, *item));
                }
                Ok(())
            }
            _ => self.items(elements, tree),
        }
    }

    /// Writes an object of a mapped class, starting with the fields of its topmost superclass.
    fn whole_object(
        &mut self,
        class: &Class,
        values: &[Item<'_>],
        error_json: Option<&str>,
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
                self.throwable(message, error_json);
                continue;
            }

            // Each class writes its primitive fields first.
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

/// Returns the value of `item` if it is a `primitive`, and zero otherwise, as for a field that
/// serde skipped.
fn unboxed(primitive: Primitive, item: Item<'_>) -> Scalar {
    match item {
        Item::Primitive(scalar) | Item::Boxed(scalar) if scalar.primitive() == primitive => scalar,
        _ => Scalar::zero(primitive),
    }
}

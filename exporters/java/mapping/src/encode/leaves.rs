//! Encoding values that have no parts.

use wirebean_shape::Shape;

use super::{Encoded, Encoder};
use crate::{BigDecimal, BigInteger, Error, Form, Item, Primitive, Scalar, Span, Time, TimeClass};

impl<'m> Encoder<'_, 'm> {
    #[inline(always)]
    fn scalar(&mut self, scalar: Option<Scalar>) -> Encoded {
        match (scalar, self.mapping.declared.as_primitive()) {
            (Some(scalar), Some(_)) => self.emit(Item::Primitive(scalar)),
            (Some(scalar), None) => self.emit(Item::Boxed(scalar)),
            (None, _) => Err(self.out_of_range()),
        }
    }

    #[cold]
    fn out_of_range(&self) -> Error {
        Error::new(format_args!(
            "it is out of the range of Java's `{}`",
            self.mapping.declared
        ))
    }

    pub(super) fn boolean(&mut self, value: bool) -> Encoded {
        match self.mapping.form {
            Form::Scalar(Primitive::Boolean) | Form::Any => {
                self.scalar(Some(Scalar::Boolean(value)))
            }
            _ => Err(self.unfit("a bool")),
        }
    }

    #[inline]
    pub(super) fn integer(&mut self, number: i64) -> Encoded {
        match self.mapping.form {
            Form::Scalar(Primitive::Long) => self.scalar(Some(Scalar::Long(number))),
            Form::Scalar(Primitive::Int) => self.scalar(number.try_into().ok().map(Scalar::Int)),
            _ => self.converted(number),
        }
    }

    fn converted(&mut self, number: i64) -> Encoded {
        match self.mapping.form {
            Form::Scalar(of) => self.scalar(Scalar::from_integer(number, of)),
            Form::Any => self.scalar(Some(
                number.try_into().map_or(Scalar::Long(number), Scalar::Int),
            )),
            Form::Decimal | Form::BigInteger => self.text(&number.to_string()),
            Form::Time(class) => self.time(Time::of_millis(class, number)),
            _ => Err(self.unfit("a number")),
        }
    }

    pub(super) fn wide(&mut self, number: i128) -> Encoded {
        match i64::try_from(number) {
            Ok(number) => self.integer(number),
            Err(_) => self.beyond_long(&number.to_string()),
        }
    }

    pub(super) fn beyond_long(&mut self, digits: &str) -> Encoded {
        match self.mapping.form {
            Form::Decimal | Form::BigInteger => self.text(digits),
            Form::Any => self.emit_text(Item::BigInteger, digits),
            _ => Err(self.out_of_range()),
        }
    }

    #[inline]
    pub(super) fn float(&mut self, number: f64) -> Encoded {
        match self.mapping.form {
            Form::Scalar(Primitive::Double) | Form::Any => {
                self.scalar(Some(Scalar::Double(number)))
            }
            Form::Scalar(of) => self.scalar(Scalar::from_float(number, of)),
            Form::Decimal => self.text(&number.to_string()),
            _ => Err(self.unfit("a fraction")),
        }
    }

    #[inline]
    pub(super) fn text(&mut self, text: &str) -> Encoded {
        match self.mapping.form {
            Form::Text | Form::Any => self.emit_text(Item::Text, text),
            _ => self.parsed(text),
        }
    }

    /// Text that stands for something else.
    fn parsed(&mut self, text: &str) -> Encoded {
        match self.mapping.form {
            Form::Chars => self.emit_text(Item::Chars, text),
            Form::Locale => self.emit_text(Item::Locale, text),
            Form::Scalar(Primitive::Char) => {
                let mut units = text.encode_utf16();
                self.scalar(
                    units
                        .next()
                        .filter(|_| units.next().is_none())
                        .map(Scalar::Char),
                )
            }
            Form::Decimal => text
                .parse::<BigDecimal>()
                .and_then(|_| self.emit_text(Item::Decimal, text)),
            Form::BigInteger => text
                .parse::<BigInteger>()
                .and_then(|_| self.emit_text(Item::BigInteger, text)),
            Form::Uuid => {
                let uuid = uuid::Uuid::try_parse(text).map_err(|_| self.unfit("this text"))?;
                let (most, least) = uuid.as_u64_pair();
                self.emit(Item::Uuid(most.cast_signed(), least.cast_signed()))
            }
            Form::Time(_) | Form::Millis => {
                let time = self.time_class().and_then(|class| Time::parse(class, text));
                self.time(Some(time.ok_or_else(|| self.unfit("this text"))?))
            }
            Form::Message(class) => {
                let message = Item::Text(self.tree.add_text(text));
                let fields = self.tree.add_items([message]);
                self.emit(Item::Object(&self.catalog.classes[class], fields))
            }
            _ => Err(self.unfit("text")),
        }
    }

    pub(super) fn bytes(&mut self, bytes: &[u8]) -> Encoded {
        if !matches!(self.mapping.form, Form::Bytes | Form::Any) {
            return Err(self.unfit("bytes"));
        }
        let start = self.tree.bytes.len();
        self.tree.bytes.extend_from_slice(bytes);
        self.emit(Item::Bytes(Span::new(start..self.tree.bytes.len())))
    }

    /// The class of the time that serde gives.
    pub(super) fn time_class(&self) -> Option<TimeClass> {
        match (&self.mapping.shape, &self.mapping.form) {
            (Shape::Time(time), _) => Some(TimeClass::of(*time)),
            (_, Form::Time(class)) => Some(*class),
            _ => None,
        }
    }

    pub(super) fn time(&mut self, time: Option<Time>) -> Encoded {
        let Form::Time(class) = self.mapping.form else {
            return self.scalar(time.and_then(|time| time.millis()).map(Scalar::Long));
        };
        let time = time
            .and_then(|time| time.convert(class))
            .ok_or_else(|| self.out_of_range())?;
        let item = self.tree.add_time(time);
        self.emit(item)
    }
}

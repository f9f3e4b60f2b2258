//! Encodes values that contain no other values.

use wirebean_shape::Shape;

use super::{Encoded, Encoder};
use crate::{BigDecimal, BigInteger, Error, Form, Item, Primitive, Scalar, Span, Time, TimeClass};

impl<'m> Encoder<'_, 'm> {
    /// Emits a primitive, boxed unless Java declares a primitive. `None` means out of range.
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
            _ => Err(self.mismatch("a bool")),
        }
    }

    #[inline]
    pub(super) fn integer(&mut self, number: i64) -> Encoded {
        match self.mapping.form {
            Form::Scalar(Primitive::Long) => self.scalar(Some(Scalar::Long(number))),
            Form::Scalar(Primitive::Int) => self.scalar(number.try_into().ok().map(Scalar::Int)),
            _ => self.convert_integer(number),
        }
    }

    /// Encodes an integer as any form but `int` and `long`, which `integer` handles inline.
    fn convert_integer(&mut self, number: i64) -> Encoded {
        match self.mapping.form {
            Form::Scalar(primitive) => self.scalar(Scalar::from_integer(number, primitive)),
            Form::Any => {
                let narrowest = number.try_into().map_or(Scalar::Long(number), Scalar::Int);
                self.scalar(Some(narrowest))
            }
            Form::Decimal | Form::BigInteger => self.text(&number.to_string()),
            Form::Time(class) => self.time(Time::from_millis(class, number)),
            _ => Err(self.mismatch("a number")),
        }
    }

    /// Encodes an integer that may not fit in a `long`.
    pub(super) fn wide_integer(&mut self, number: i128) -> Encoded {
        match i64::try_from(number) {
            Ok(number) => self.integer(number),
            Err(_) => self.big_integer(&number.to_string()),
        }
    }

    /// Encodes an integer that does not fit in a `long`, from its decimal digits.
    pub(super) fn big_integer(&mut self, digits: &str) -> Encoded {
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
            Form::Scalar(primitive) => self.scalar(Scalar::from_float(number, primitive)),
            Form::Decimal => self.text(&number.to_string()),
            _ => Err(self.mismatch("a fraction")),
        }
    }

    #[inline]
    pub(super) fn text(&mut self, text: &str) -> Encoded {
        match self.mapping.form {
            Form::Text | Form::Any => self.emit_text(Item::Text, text),
            _ => self.convert_text(text),
        }
    }

    /// Encodes text as a Java value other than a `String`, such as a `UUID` or a date.
    fn convert_text(&mut self, text: &str) -> Encoded {
        match self.mapping.form {
            Form::Chars => self.emit_text(Item::Chars, text),
            Form::Locale => self.emit_text(Item::Locale, text),
            Form::Scalar(Primitive::Char) => self.scalar(single_code_unit(text).map(Scalar::Char)),
            Form::Decimal => {
                text.parse::<BigDecimal>()?;
                self.emit_text(Item::Decimal, text)
            }
            Form::BigInteger => {
                text.parse::<BigInteger>()?;
                self.emit_text(Item::BigInteger, text)
            }
            Form::Uuid => {
                let uuid = uuid::Uuid::try_parse(text).map_err(|_| self.mismatch("this text"))?;
                let (most, least) = uuid.as_u64_pair();
                self.emit(Item::Uuid(most.cast_signed(), least.cast_signed()))
            }
            Form::Time(_) | Form::Millis => {
                let time = self.time_class().and_then(|class| Time::parse(class, text));
                let time = time.ok_or_else(|| self.mismatch("this text"))?;
                self.time(Some(time))
            }
            Form::Message(class) => {
                let message = Item::Text(self.tree.add_text(text));
                let fields = self.tree.add_items([message]);
                self.emit(Item::Object(&self.catalog.classes[class], fields))
            }
            _ => Err(self.mismatch("text")),
        }
    }

    pub(super) fn bytes(&mut self, bytes: &[u8]) -> Encoded {
        if !matches!(self.mapping.form, Form::Bytes | Form::Any) {
            return Err(self.mismatch("bytes"));
        }
        let start = self.tree.bytes.len();
        self.tree.bytes.extend_from_slice(bytes);
        self.emit(Item::Bytes(Span::new(start..self.tree.bytes.len())))
    }

    /// Returns the class that matches the time which serde supplies. This may differ from the class
    /// that Java declares.
    pub(super) fn time_class(&self) -> Option<TimeClass> {
        match (&self.mapping.shape, &self.mapping.form) {
            (Shape::Time(time), _) => Some(TimeClass::of(*time)),
            (_, Form::Time(class)) => Some(*class),
            _ => None,
        }
    }

    /// Emits a time as the declared class, or as a `long` of milliseconds. `None` means out of
    /// range.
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

/// Returns the UTF-16 code unit of `text`, if it has exactly one.
fn single_code_unit(text: &str) -> Option<u16> {
    let mut units = text.encode_utf16();
    let first = units.next()?;
    units.next().is_none().then_some(first)
}

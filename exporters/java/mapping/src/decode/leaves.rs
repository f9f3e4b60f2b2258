//! Decodes values that contain no other values, and converts between compatible types.

use serde::de::Visitor;
use wirebean_shape::{Number, Shape};

use super::Decoder;
use super::access::Members;
use super::token::{Hint, Token};
use crate::{Error, Form, Scalar, Time, TimeClass};

type RustTime = wirebean_shape::Time;

impl<'r> Decoder<'r> {
    /// Returns the value as the token that the Rust type needs, or `None` if the value is of the
    /// wrong kind.
    pub(super) fn leaf(&self, hint: Hint) -> Result<Option<Token<'r>>, Error> {
        Ok(match self.mapping.shape {
            Shape::Bool => match self.view().scalar() {
                Some(Scalar::Boolean(value)) => Some(Token::Bool(value)),
                _ => None,
            },
            Shape::Number(Number::F32) => match self.float() {
                Some(number) if number.is_finite() && !(number as f32).is_finite() => {
                    return Err(Error::new("it is out of the range of an `f32`"));
                }
                number => number.map(Token::Float),
            },
            Shape::Number(Number::F64) => self.float().map(Token::Float),
            Shape::Number(_) => self.integer(),
            Shape::Decimal(holds_exactly) => self.decimal(holds_exactly)?,
            Shape::Time(time) if !matches!(self.mapping.form, Form::Text) => self.time(time)?,
            Shape::Any | Shape::Custom if hint == Hint::Integer => self.integer(),
            Shape::Any | Shape::Custom => self.untyped(),
            _ => self.text(),
        })
    }

    /// Accepts an integer, a float that holds an exact integer, a time as milliseconds, or a big
    /// number.
    fn integer(&self) -> Option<Token<'r>> {
        /// A `double` represents every integer up to this magnitude exactly.
        const MAX_EXACT: f64 = (1_u64 << 53) as f64;

        let view = self.view();
        if let Some(number) = view.integer() {
            return Some(Token::Integer(number));
        }
        if let Some(number) = view.scalar().and_then(Scalar::float) {
            let is_exact = number.fract() == 0.0 && number.abs() <= MAX_EXACT;
            return is_exact.then_some(Token::Integer(number as i64));
        }
        if let Some(time) = view.time()
            && matches!(self.mapping.form, Form::Time(_))
        {
            return time.millis().map(Token::Integer);
        }
        view.decimal().map(Token::Digits)
    }

    /// Accepts any number.
    fn float(&self) -> Option<f64> {
        match self.view().scalar() {
            Some(scalar) => scalar.float().or_else(|| Some(scalar.integer()? as f64)),
            None => self.view().decimal()?.parse().ok(),
        }
    }

    /// Accepts a string or a big number, and formats a `char`, an integer or a time as text.
    fn text(&self) -> Option<Token<'r>> {
        let view = self.view();
        if let Some(text) = view.text().or_else(|| view.decimal()) {
            return Some(Token::Text(text));
        }
        let formatted = match view.scalar() {
            Some(Scalar::Char(unit)) => String::from_utf16_lossy(&[unit]),
            Some(scalar) => scalar.integer()?.to_string(),
            None => match self.mapping.form {
                Form::Time(class) => view.time()?.convert(class)?.to_string(),
                Form::Any => view.time()?.to_string(),
                _ => return None,
            },
        };
        Some(Token::OwnedText(formatted))
    }

    /// Returns the token that is closest to the Java value, for a Rust type that is unknown.
    fn untyped(&self) -> Option<Token<'r>> {
        match self.view().scalar() {
            Some(Scalar::Boolean(value)) => Some(Token::Bool(value)),
            None | Some(Scalar::Char(_)) => self.text(),
            Some(number @ (Scalar::Float(_) | Scalar::Double(_))) => {
                number.float().map(Token::Float)
            }
            Some(number) => number.integer().map(Token::Integer),
        }
    }

    /// Accepts a number or its text. `holds_exactly` tells whether the Rust type can hold the
    /// digits without rounding.
    fn decimal(&self, holds_exactly: fn(&str) -> bool) -> Result<Option<Token<'r>>, Error> {
        let digits = match (self.text(), self.float()) {
            (Some(Token::Text(text)), _) => text.to_owned(),
            (Some(Token::OwnedText(text)), _) => text,
            (_, Some(number)) => number.to_string(),
            _ => return Ok(None),
        };
        // Parsing rejects a number with too many digits before the Rust type's parser sees it.
        digits.parse::<crate::BigDecimal>()?;
        if !holds_exactly(&digits) {
            return Err(Error::new("it has more digits than its Rust type can hold"));
        }
        Ok(Some(Token::OwnedText(digits)))
    }

    /// Accepts a time, or a number of milliseconds if Java declares a `long`.
    fn time(&self, rust_type: RustTime) -> Result<Option<Token<'r>>, Error> {
        let class = TimeClass::of(rust_type);
        let view = self.view();
        let time = if let Some(time) = view.time() {
            time.convert(class)
        } else if let Some(millis) = view.integer()
            && matches!(self.mapping.form, Form::Millis)
        {
            Time::from_millis(class, millis)
        } else {
            return Ok(None);
        };
        let time = time.ok_or_else(|| Error::new("its Rust type cannot hold this date or time"))?;

        // serde reads `SystemTime` and `Duration` as structs, and every other time as text.
        let (seconds_name, nanos_name) = match rust_type {
            RustTime::System => ("secs_since_epoch", "nanos_since_epoch"),
            RustTime::Duration => ("secs", "nanos"),
            _ => return Ok(Some(Token::OwnedText(time.to_string()))),
        };
        let Some((seconds @ 0.., nanos)) = time.seconds() else {
            return Err(Error::new(
                "its Rust type cannot hold a negative duration or a time before 1970",
            ));
        };
        let fields = [(seconds_name, seconds), (nanos_name, nanos.into())];
        Ok(Some(Token::Members(Members::Numbers(fields))))
    }
}

/// Passes `digits` to `visitor` as the first of `i64`, `u64`, `i128` and `u128` that can hold the
/// number.
pub(super) fn visit_digits<'de, V: Visitor<'de>>(
    digits: &str,
    visitor: V,
) -> Result<V::Value, Error> {
    if let Ok(number) = digits.parse() {
        visitor.visit_i64(number)
    } else if let Ok(number) = digits.parse() {
        visitor.visit_u64(number)
    } else if let Ok(number) = digits.parse() {
        visitor.visit_i128(number)
    } else if let Ok(number) = digits.parse() {
        visitor.visit_u128(number)
    } else {
        Err(Error::new(
            "it is not an integer, or is out of the range of its Rust type",
        ))
    }
}

//! Reading values that have no parts, with the conversions that lose nothing.

use serde::de::Visitor;
use wirebean_shape::{Number, Shape};

use super::Decoder;
use super::access::Members;
use super::token::{Hint, Token};
use crate::{Error, Form, Scalar, Time, TimeClass};

type RustTime = wirebean_shape::Time;

impl<'r> Decoder<'r> {
    /// None if the value is of the wrong kind.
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
            Shape::Any | Shape::Custom => self.loose(),
            _ => self.text(),
        })
    }

    fn integer(&self) -> Option<Token<'r>> {
        /// Up to here, a double holds every integer.
        const EXACT: f64 = (1_u64 << 53) as f64;
        let view = self.view();
        let whole = || {
            view.scalar()?
                .float()
                .filter(|it| it.fract() == 0.0 && it.abs() <= EXACT)
        };
        let millis = || {
            view.time()
                .filter(|_| matches!(self.mapping.form, Form::Time(_)))?
                .millis()
        };
        let number = view
            .integer()
            .or_else(|| Some(whole()? as i64))
            .or_else(millis);
        number
            .map(Token::Integer)
            .or_else(|| view.decimal().map(Token::Digits))
    }

    fn float(&self) -> Option<f64> {
        match self.view().scalar() {
            Some(scalar) => scalar.float().or_else(|| Some(scalar.integer()? as f64)),
            None => self.view().decimal()?.parse().ok(),
        }
    }

    fn text(&self) -> Option<Token<'r>> {
        let view = self.view();
        if let Some(text) = view.text().or_else(|| view.decimal()) {
            return Some(Token::Text(text));
        }
        Some(Token::Made(match view.scalar() {
            Some(Scalar::Char(unit)) => String::from_utf16_lossy(&[unit]),
            Some(scalar) => scalar.integer()?.to_string(),
            None => match self.mapping.form {
                Form::Time(class) => view.time()?.convert(class)?.to_string(),
                Form::Any => view.time()?.to_string(),
                _ => return None,
            },
        }))
    }

    fn loose(&self) -> Option<Token<'r>> {
        match self.view().scalar() {
            Some(Scalar::Boolean(value)) => Some(Token::Bool(value)),
            None | Some(Scalar::Char(_)) => self.text(),
            Some(number) => {
                (number.integer().map(Token::Integer)).or(number.float().map(Token::Float))
            }
        }
    }

    fn decimal(&self, holds_exactly: fn(&str) -> bool) -> Result<Option<Token<'r>>, Error> {
        let digits = match (self.text(), self.float()) {
            (Some(Token::Text(text)), _) => text.to_owned(),
            (Some(Token::Made(text)), _) => text,
            (_, Some(number)) => number.to_string(),
            _ => return Ok(None),
        };
        // Parsed here first, which bounds its length.
        digits.parse::<crate::BigDecimal>()?;
        match holds_exactly(&digits) {
            true => Ok(Some(Token::Made(digits))),
            false => Err(Error::new("it has more digits than its Rust type can hold")),
        }
    }

    fn time(&self, rust: RustTime) -> Result<Option<Token<'r>>, Error> {
        let class = TimeClass::of(rust);
        let time = match (
            self.view().time(),
            self.view().integer(),
            &self.mapping.form,
        ) {
            (Some(time), ..) => time.convert(class),
            (_, Some(millis), Form::Millis) => Time::of_millis(class, millis),
            _ => return Ok(None),
        };
        let time = time.ok_or_else(|| Error::new("its Rust type cannot hold this date or time"))?;
        let names = match rust {
            RustTime::System => ["secs_since_epoch", "nanos_since_epoch"],
            RustTime::Duration => ["secs", "nanos"],
            _ => return Ok(Some(Token::Made(time.to_string()))),
        };
        let parts = time.seconds().filter(|(seconds, _)| *seconds >= 0);
        let (seconds, nanos) = parts.ok_or_else(|| {
            Error::new("it is negative, or before 1970, which its Rust type cannot be")
        })?;
        Ok(Some(Token::Members(Members::Numbers([
            (names[0], seconds),
            (names[1], nanos.into()),
        ]))))
    }
}

pub(super) fn visit_digits<'de, V: Visitor<'de>>(
    digits: &str,
    visitor: V,
) -> Result<V::Value, Error> {
    match (
        digits.parse(),
        digits.parse(),
        digits.parse(),
        digits.parse(),
    ) {
        (Ok(number), ..) => visitor.visit_i64(number),
        (_, Ok(number), ..) => visitor.visit_u64(number),
        (_, _, Ok(number), _) => visitor.visit_i128(number),
        (.., Ok(number)) => visitor.visit_u128(number),
        _ => Err(Error::new(
            "it is no integer, or is out of the range of its Rust type",
        )),
    }
}

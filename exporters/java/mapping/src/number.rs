//! Java's primitive values and its big numbers.

use std::fmt;
use std::str::FromStr;

use num_bigint::{BigInt, Sign};

use crate::{Error, Primitive};

/// The maximum number of digits that are parsed as a big number. Converting between digits and
/// bytes takes quadratic time, so a peer must not be able to send numbers of any length.
pub(crate) const MAX_DIGITS: usize = 4096;

/// The value of a primitive or of a boxed primitive.
#[derive(Debug, Clone, Copy, PartialEq)]
#[allow(missing_docs)]
// With a 32-bit discriminant, a scalar is copied in the same pieces in which it was stored. That is
// much faster than with the default layout.
#[repr(u32)]
pub enum Scalar {
    Boolean(bool),
    Byte(i8),
    Char(u16),
    Short(i16),
    Int(i32),
    Long(i64),
    Float(f32),
    Double(f64),
}

impl Scalar {
    /// Returns the value that Java gives an uninitialised field of type `primitive`.
    pub fn zero(primitive: Primitive) -> Self {
        match primitive {
            Primitive::Boolean => Self::Boolean(false),
            Primitive::Byte => Self::Byte(0),
            Primitive::Char => Self::Char(0),
            Primitive::Short => Self::Short(0),
            Primitive::Int => Self::Int(0),
            Primitive::Long => Self::Long(0),
            Primitive::Float => Self::Float(0.0),
            Primitive::Double => Self::Double(0.0),
        }
    }

    /// Returns the primitive type of the value.
    pub fn primitive(self) -> Primitive {
        match self {
            Self::Boolean(_) => Primitive::Boolean,
            Self::Byte(_) => Primitive::Byte,
            Self::Char(_) => Primitive::Char,
            Self::Short(_) => Primitive::Short,
            Self::Int(_) => Primitive::Int,
            Self::Long(_) => Primitive::Long,
            Self::Float(_) => Primitive::Float,
            Self::Double(_) => Primitive::Double,
        }
    }

    /// Returns the value if it is a `byte`, a `short`, an `int` or a `long`.
    pub fn integer(self) -> Option<i64> {
        match self {
            Self::Byte(number) => Some(number.into()),
            Self::Short(number) => Some(number.into()),
            Self::Int(number) => Some(number.into()),
            Self::Long(number) => Some(number),
            _ => None,
        }
    }

    /// Returns the value if it is a `float` or a `double`.
    pub fn float(self) -> Option<f64> {
        match self {
            Self::Float(number) => Some(number.into()),
            Self::Double(number) => Some(number),
            _ => None,
        }
    }

    /// Converts `number` to `primitive`. Returns `None` if the number is out of range, or if the
    /// type is not numeric.
    #[inline]
    pub(crate) fn from_integer(number: i64, primitive: Primitive) -> Option<Self> {
        match primitive {
            Primitive::Byte => number.try_into().ok().map(Self::Byte),
            Primitive::Short => number.try_into().ok().map(Self::Short),
            Primitive::Int => number.try_into().ok().map(Self::Int),
            Primitive::Long => Some(Self::Long(number)),
            _ => Self::from_float(number as f64, primitive),
        }
    }

    /// Converts `number` to `primitive`. Returns `None` if the number is out of range, or if the
    /// type is neither `float` nor `double`.
    #[inline]
    pub(crate) fn from_float(number: f64, primitive: Primitive) -> Option<Self> {
        let narrow = number as f32;
        match primitive {
            Primitive::Float if narrow.is_finite() == number.is_finite() => {
                Some(Self::Float(narrow))
            }
            Primitive::Double => Some(Self::Double(number)),
            _ => None,
        }
    }
}

/// The parts of a `java.math.BigInteger`.
#[derive(Debug, Clone, PartialEq)]
pub struct BigInteger {
    /// The sign: -1, 0 or 1.
    pub signum: i32,
    /// The absolute value in big-endian order. It is empty for zero.
    pub magnitude: Vec<u8>,
}

impl BigInteger {
    /// The maximum length of a magnitude that is accepted, in bytes.
    pub const MAX_BYTES: usize = MAX_DIGITS / 2;

    /// Formats the number in decimal. Returns `None` if the magnitude is longer than
    /// [`MAX_BYTES`](Self::MAX_BYTES).
    pub fn digits(&self) -> Option<String> {
        if self.magnitude.len() > Self::MAX_BYTES {
            return None;
        }
        let sign = if self.signum < 0 {
            Sign::Minus
        } else {
            Sign::Plus
        };
        Some(BigInt::from_bytes_be(sign, &self.magnitude).to_string())
    }
}

impl FromStr for BigInteger {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let invalid = || {
            Error::new(format_args!(
                "it is not an integer of at most {MAX_DIGITS} digits"
            ))
        };
        let digits = without_sign(text);
        if digits.len() > MAX_DIGITS || !has_only_digits(digits) {
            return Err(invalid());
        }

        let number: BigInt = text.parse().map_err(|_| invalid())?;
        let (signum, magnitude) = match number.to_bytes_be() {
            (Sign::Minus, magnitude) => (-1, magnitude),
            (Sign::NoSign, _) => (0, Vec::new()),
            (Sign::Plus, magnitude) => (1, magnitude),
        };
        Ok(Self { signum, magnitude })
    }
}

/// The parts of a `java.math.BigDecimal`.
///
/// `Display` writes text that Java parses back to the same digits and scale.
#[derive(Debug, Clone, PartialEq)]
pub struct BigDecimal {
    /// The digits without a decimal point, after the sign if there is one.
    pub unscaled: String,
    /// The number of digits after the decimal point. A negative scale multiplies by a power of ten.
    pub scale: i32,
}

impl FromStr for BigDecimal {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let invalid = || {
            Error::new(format_args!(
                "it is not a decimal of at most {MAX_DIGITS} digits"
            ))
        };
        // The margin leaves room for a sign, a decimal point and an exponent.
        if text.len() > MAX_DIGITS + 32 {
            return Err(invalid());
        }

        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let whole_digits = without_sign(whole);
        let digit_count = whole_digits.len() + fraction.len();
        let is_valid = has_only_digits(whole_digits)
            && has_only_digits(fraction)
            && (1..=MAX_DIGITS).contains(&digit_count);
        if !is_valid {
            return Err(invalid());
        }

        Ok(Self {
            unscaled: format!("{whole}{fraction}"),
            scale: scale_of(fraction, exponent).ok_or_else(invalid)?,
        })
    }
}

impl fmt::Display for BigDecimal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        /// A number with more zeros than this after the point is written with an exponent, which is
        /// shorter.
        const MAX_ZEROS: usize = 30;
        let digits = self.unscaled.trim_start_matches(['-', '+']);
        let sign = if self.unscaled.starts_with('-') {
            "-"
        } else {
            ""
        };
        match usize::try_from(self.scale) {
            Ok(0) => write!(formatter, "{sign}{digits}"),
            Ok(scale) if scale <= digits.len() + MAX_ZEROS => {
                let padded = format!("{digits:0>width$}", width = scale + 1);
                let (whole, fraction) = padded.split_at(padded.len() - scale);
                write!(formatter, "{sign}{whole}.{fraction}")
            }
            _ => write!(formatter, "{sign}{digits}E{}", -i64::from(self.scale)),
        }
    }
}

fn without_sign(number: &str) -> &str {
    number.strip_prefix(['-', '+']).unwrap_or(number)
}

fn has_only_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Returns the scale of a decimal, or `None` if the exponent is malformed or the scale overflows.
fn scale_of(fraction: &str, exponent: &str) -> Option<i32> {
    let fraction_digits = i64::try_from(fraction.len()).ok()?;
    let scale = fraction_digits.checked_sub(exponent.parse().ok()?)?;
    i32::try_from(scale).ok()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn a_decimal_keeps_its_digits_and_scale(unscaled: i128, scale in prop_oneof![-80..80, any::<i32>()]) {
            let written = BigDecimal { unscaled: unscaled.to_string(), scale }.to_string();
            let read: BigDecimal = written.parse().unwrap();
            let digits = read.unscaled.parse::<BigInteger>().unwrap().digits();
            prop_assert_eq!((digits, read.scale), (Some(unscaled.to_string()), scale));
        }

        #[test]
        fn only_numbers_parse(text in "[-+.eE01_é]{0,6}") {
            prop_assert_eq!(text.parse::<BigDecimal>().is_ok(), text.parse::<f64>().is_ok());
        }
    }
}

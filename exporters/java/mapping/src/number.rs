//! Java's primitive values and its big numbers.

use std::fmt;
use std::str::FromStr;

use num_bigint::{BigInt, Sign};

use crate::{Error, Primitive};

/// Converting between digits and bytes takes quadratic time, so a peer's numbers end here.
pub(crate) const MOST_DIGITS: usize = 4096;

/// The value of a primitive, or of its box.
#[derive(Debug, Clone, Copy, PartialEq)]
#[allow(missing_docs)]
// With a wide tag, it is copied in the same pieces in which it is written, which is much quicker.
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
    /// What a field of that type holds before it is set.
    pub fn zero(of: Primitive) -> Self {
        match of {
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

    /// Its type.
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

    /// Its value, if it is of one of the four integer types.
    pub fn integer(self) -> Option<i64> {
        match self {
            Self::Byte(number) => Some(number.into()),
            Self::Short(number) => Some(number.into()),
            Self::Int(number) => Some(number.into()),
            Self::Long(number) => Some(number),
            _ => None,
        }
    }

    /// Its value, if it is a `float` or a `double`.
    pub fn float(self) -> Option<f64> {
        match self {
            Self::Float(number) => Some(number.into()),
            Self::Double(number) => Some(number),
            _ => None,
        }
    }

    /// `number` as that type, if it is in range.
    #[inline]
    pub(crate) fn from_integer(number: i64, of: Primitive) -> Option<Self> {
        match of {
            Primitive::Byte => number.try_into().ok().map(Self::Byte),
            Primitive::Short => number.try_into().ok().map(Self::Short),
            Primitive::Int => number.try_into().ok().map(Self::Int),
            Primitive::Long => Some(Self::Long(number)),
            _ => Self::from_float(number as f64, of),
        }
    }

    /// `number` as that type, if it is in range.
    #[inline]
    pub(crate) fn from_float(number: f64, of: Primitive) -> Option<Self> {
        let narrow = number as f32;
        match of {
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
    /// -1, 0 or 1.
    pub signum: i32,
    /// Big-endian, and empty for zero.
    pub magnitude: Vec<u8>,
}

impl BigInteger {
    /// The longest magnitude that is read.
    pub const MOST_BYTES: usize = MOST_DIGITS / 2;

    /// Its digits, unless there are too many.
    pub fn digits(&self) -> Option<String> {
        let sign = if self.signum < 0 {
            Sign::Minus
        } else {
            Sign::Plus
        };
        let is_bounded = self.magnitude.len() <= Self::MOST_BYTES;
        is_bounded.then(|| BigInt::from_bytes_be(sign, &self.magnitude).to_string())
    }
}

impl FromStr for BigInteger {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
        let is_plain = digits.len() <= MOST_DIGITS && digits.bytes().all(|it| it.is_ascii_digit());
        let number = is_plain.then(|| text.parse::<BigInt>().ok()).flatten();
        let refusal = || {
            Error::new(format_args!(
                "it is no number of up to {MOST_DIGITS} digits"
            ))
        };
        let (signum, magnitude) = match number.ok_or_else(refusal)?.to_bytes_be() {
            (Sign::Minus, magnitude) => (-1, magnitude),
            (Sign::NoSign, _) => (0, Vec::new()),
            (Sign::Plus, magnitude) => (1, magnitude),
        };
        Ok(Self { signum, magnitude })
    }
}

/// The parts of a `java.math.BigDecimal`. `Display` is what its `toString` would parse back from.
#[derive(Debug, Clone, PartialEq)]
pub struct BigDecimal {
    /// Its digits without a point, after a minus sign if it has one.
    pub unscaled: String,
    /// How many of them follow the point.
    pub scale: i32,
}

impl FromStr for BigDecimal {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let refusal = || {
            Error::new(format_args!(
                "it is no decimal of up to {MOST_DIGITS} digits"
            ))
        };
        if text.len() > MOST_DIGITS + 32 {
            return Err(refusal());
        }
        let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
        let unscaled = format!("{whole}{fraction}");
        let bare = whole.strip_prefix(['-', '+']).unwrap_or(whole);
        let count = bare.len() + fraction.len();
        let is_plain = bare
            .bytes()
            .chain(fraction.bytes())
            .all(|it| it.is_ascii_digit());
        let scale = exponent.parse::<i64>().ok().and_then(|exponent| {
            i32::try_from(i64::try_from(fraction.len()).ok()?.checked_sub(exponent)?).ok()
        });
        match scale {
            Some(scale) if is_plain && (1..=MOST_DIGITS).contains(&count) => {
                Ok(Self { unscaled, scale })
            }
            _ => Err(refusal()),
        }
    }
}

impl fmt::Display for BigDecimal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        /// Past this many zeros after the point, an exponent is shorter.
        const MOST_ZEROS: usize = 30;
        let digits = self.unscaled.trim_start_matches(['-', '+']);
        let sign = if self.unscaled.starts_with('-') {
            "-"
        } else {
            ""
        };
        match usize::try_from(self.scale) {
            Ok(0) => write!(formatter, "{sign}{digits}"),
            Ok(scale) if scale <= digits.len() + MOST_ZEROS => {
                let padded = format!("{digits:0>width$}", width = scale + 1);
                let (whole, fraction) = padded.split_at(padded.len() - scale);
                write!(formatter, "{sign}{whole}.{fraction}")
            }
            _ => write!(formatter, "{sign}{digits}E{}", -i64::from(self.scale)),
        }
    }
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

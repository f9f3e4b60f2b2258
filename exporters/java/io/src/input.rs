//! The bytes that have arrived so far.

use wirebean_java::{Error, Excess, Primitive, Scalar};

/// Why a step of parsing was not taken.
pub(crate) enum Stop {
    /// At least this many bytes more are needed.
    Short(usize),
    Broken(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Broken(error)
    }
}

impl From<Excess> for Stop {
    fn from(excess: Excess) -> Self {
        Self::Broken(excess.into())
    }
}

#[cold]
pub(crate) fn broken(message: impl std::fmt::Display) -> Stop {
    Stop::Broken(Error::new(message))
}

/// Takes values off the front of some bytes.
pub(crate) struct Input<'a>(pub(crate) &'a [u8]);

impl<'a> Input<'a> {
    pub(crate) fn peek(&self) -> Result<u8, Stop> {
        self.0.first().copied().ok_or(Stop::Short(1))
    }

    pub(crate) fn take(&mut self, count: usize) -> Result<&'a [u8], Stop> {
        let available = self.0.len();
        let taken = self.0.split_off(..count);
        taken.ok_or_else(|| Stop::Short(count - available))
    }

    pub(crate) fn array<const COUNT: usize>(&mut self) -> Result<[u8; COUNT], Stop> {
        let mut bytes = [0; COUNT];
        bytes.copy_from_slice(self.take(COUNT)?);
        Ok(bytes)
    }

    pub(crate) fn byte(&mut self) -> Result<u8, Stop> {
        self.array().map(u8::from_be_bytes)
    }

    pub(crate) fn short(&mut self) -> Result<u16, Stop> {
        self.array().map(u16::from_be_bytes)
    }

    pub(crate) fn int(&mut self) -> Result<i32, Stop> {
        self.array().map(i32::from_be_bytes)
    }

    pub(crate) fn long(&mut self) -> Result<i64, Stop> {
        self.array().map(i64::from_be_bytes)
    }

    /// An `int` that counts something.
    pub(crate) fn length(&mut self) -> Result<usize, Stop> {
        usize::try_from(self.int()?).map_err(|_| broken("a length is negative"))
    }

    /// The bytes of a string that follows its length.
    pub(crate) fn utf(&mut self) -> Result<&'a [u8], Stop> {
        let length = self.short()?;
        self.take(length.into())
    }

    pub(crate) fn scalar(&mut self, of: Primitive) -> Result<Scalar, Stop> {
        Ok(match of {
            Primitive::Boolean => Scalar::Boolean(self.byte()? != 0),
            Primitive::Byte => Scalar::Byte(self.byte()?.cast_signed()),
            Primitive::Char => Scalar::Char(self.short()?),
            Primitive::Short => Scalar::Short(self.short()?.cast_signed()),
            Primitive::Int => Scalar::Int(self.int()?),
            Primitive::Long => Scalar::Long(self.long()?),
            Primitive::Float => Scalar::Float(f32::from_be_bytes(self.array()?)),
            Primitive::Double => Scalar::Double(f64::from_be_bytes(self.array()?)),
        })
    }
}

/// The bytes that a value of that type takes.
pub(crate) fn width(of: Primitive) -> usize {
    match of {
        Primitive::Boolean | Primitive::Byte => 1,
        Primitive::Char | Primitive::Short => 2,
        Primitive::Int | Primitive::Float => 4,
        Primitive::Long | Primitive::Double => 8,
    }
}

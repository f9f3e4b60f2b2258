//! A cursor over the bytes that have arrived so far.

use wirebean_java::{Error, ExceededLimit, Primitive, Scalar};

/// The reason why a parsing step did not complete.
pub(crate) enum Stop {
    /// At least this many more bytes are needed.
    Incomplete(usize),
    /// The stream is malformed, or exceeds a limit.
    Invalid(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Invalid(error)
    }
}

impl From<ExceededLimit> for Stop {
    fn from(limit: ExceededLimit) -> Self {
        Self::Invalid(limit.into())
    }
}

#[cold]
pub(crate) fn invalid(message: impl std::fmt::Display) -> Stop {
    Stop::Invalid(Error::new(message))
}

/// Reads big-endian values from the front of a slice, and advances past them.
pub(crate) struct Input<'a>(pub(crate) &'a [u8]);

impl<'a> Input<'a> {
    pub(crate) fn peek(&self) -> Result<u8, Stop> {
        self.0.first().copied().ok_or(Stop::Incomplete(1))
    }

    pub(crate) fn take(&mut self, count: usize) -> Result<&'a [u8], Stop> {
        let available = self.0.len();
        let taken = self.0.split_off(..count);
        taken.ok_or_else(|| Stop::Incomplete(count - available))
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

    /// Reads an `int` that is a length or a count, and rejects a negative one.
    pub(crate) fn length(&mut self) -> Result<usize, Stop> {
        usize::try_from(self.int()?).map_err(|_| invalid("a length is negative"))
    }

    /// Reads a two-byte length, and returns that many bytes of modified UTF-8.
    pub(crate) fn utf(&mut self) -> Result<&'a [u8], Stop> {
        let length = self.short()?;
        self.take(length.into())
    }

    pub(crate) fn scalar(&mut self, primitive: Primitive) -> Result<Scalar, Stop> {
        Ok(match primitive {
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

/// Returns the number of bytes that a value of `primitive` takes in a stream.
pub(crate) fn width(primitive: Primitive) -> usize {
    match primitive {
        Primitive::Boolean | Primitive::Byte => 1,
        Primitive::Char | Primitive::Short => 2,
        Primitive::Int | Primitive::Float => 4,
        Primitive::Long | Primitive::Double => 8,
    }
}

//! Values that Java's Hessian sends as objects, such as big numbers, timestamps and UUIDs.

use wirebean_java::{BigDecimal, BigInteger, Error, Heap, NodeId, Scalar, Value, View};

/// A class whose objects are read as plain values. It is either a class of the JDK, or a "handle"
/// class that Caucho's library sends in place of one.
#[derive(Clone, Copy)]
pub(super) enum JdkValueClass {
    Byte,
    Short,
    Float,
    BigNumber,
    Uuid,
    /// A class whose value is in the field with this name.
    Wrapper(&'static str),
}

impl JdkValueClass {
    pub(super) fn from_name(class: &str) -> Option<Self> {
        Some(match class {
            "com.caucho.hessian.io.ByteHandle" => Self::Byte,
            "com.caucho.hessian.io.ShortHandle" => Self::Short,
            "com.caucho.hessian.io.FloatHandle" => Self::Float,
            "com.caucho.hessian.io.CalendarHandle" => Self::Wrapper("date"),
            "com.caucho.hessian.io.LocaleHandle"
            | "java.sql.Timestamp"
            | "java.sql.Date"
            | "java.sql.Time" => Self::Wrapper("value"),
            "java.math.BigDecimal" | "java.math.BigInteger" => Self::BigNumber,
            "java.util.UUID" => Self::Uuid,
            _ => return None,
        })
    }

    /// Extracts the plain value from `object`, which is an instance of this class.
    pub(super) fn plain_value(self, heap: &mut Heap, object: NodeId) -> Result<Value, Error> {
        let view = heap.view(Value::Node(object));
        let number = || view.field("_value")?.scalar();
        let plain = match self {
            Self::Byte => number()
                .and_then(|number| number.integer()?.try_into().ok())
                .map(|byte| Value::Scalar(Scalar::Byte(byte))),
            Self::Short => number()
                .and_then(|number| number.integer()?.try_into().ok())
                .map(|short| Value::Scalar(Scalar::Short(short))),
            Self::Float => number()
                .and_then(Scalar::float)
                .map(|double| Value::Scalar(Scalar::Float(double as f32))),
            Self::Wrapper(name) => view
                .field(name)
                .filter(|field| field.node().is_none())
                .map(View::value),
            Self::BigNumber => return heap.add_decimal(decimal_digits(view)),
            Self::Uuid => match view.field("value") {
                Some(field) if field.text().is_some() => Some(field.value()),
                _ => return heap.add_uuid(object),
            },
        };

        match plain {
            Some(value) => Ok(value),
            None => heap.add_unreadable("a JDK object whose value is missing or invalid"),
        }
    }
}

/// Returns a `BigDecimal` or a `BigInteger` as decimal text, or `None` if the number is malformed
/// or too long.
///
/// The object has either the text itself in `value`, or the fields `signum` and `mag`. The latter
/// is the magnitude as an array of 32-bit words.
fn decimal_digits(number: View<'_>) -> Option<String> {
    if let Some(text) = number.field("value").and_then(View::text) {
        let is_valid = text.parse::<BigDecimal>().is_ok();
        return is_valid.then(|| text.to_owned());
    }

    let words = number.field("mag")?.elements()?;
    if words.len() > BigInteger::MAX_BYTES / 4 {
        return None;
    }
    let signum = number.field("signum")?.integer()?.signum() as i32;
    let mut magnitude = Vec::with_capacity(words.len() * 4);
    for word in words {
        let word = i32::try_from(word.integer()?).ok()?;
        magnitude.extend_from_slice(&word.to_be_bytes());
    }

    BigInteger { signum, magnitude }.digits()
}

//! The objects by which Java's Hessian sends numbers, times and the like.

use wirebean_java::{BigDecimal, BigInteger, Error, Heap, NodeId, Scalar, Value, View};

#[derive(Clone, Copy)]
pub(super) enum Known {
    Byte,
    Short,
    Float,
    Big,
    Uuid,
    /// It stands for its field of this name.
    Wrapper(&'static str),
}

impl Known {
    pub(super) fn of(class: &str) -> Option<Self> {
        Some(match class {
            "com.caucho.hessian.io.ByteHandle" => Self::Byte,
            "com.caucho.hessian.io.ShortHandle" => Self::Short,
            "com.caucho.hessian.io.FloatHandle" => Self::Float,
            "com.caucho.hessian.io.CalendarHandle" => Self::Wrapper("date"),
            "com.caucho.hessian.io.LocaleHandle"
            | "java.sql.Timestamp"
            | "java.sql.Date"
            | "java.sql.Time" => Self::Wrapper("value"),
            "java.math.BigDecimal" | "java.math.BigInteger" => Self::Big,
            "java.util.UUID" => Self::Uuid,
            _ => return None,
        })
    }

    pub(super) fn value(self, heap: &mut Heap, object: NodeId) -> Result<Value, Error> {
        let view = heap.view(Value::Node(object));
        let number = || view.field("_value")?.scalar();
        let plain = match self {
            Self::Byte => number()
                .and_then(|it| it.integer()?.try_into().ok())
                .map(Scalar::Byte)
                .map(Value::Scalar),
            Self::Short => number()
                .and_then(|it| it.integer()?.try_into().ok())
                .map(Scalar::Short)
                .map(Value::Scalar),
            Self::Float => number()
                .and_then(Scalar::float)
                .map(|it| Value::Scalar(Scalar::Float(it as f32))),
            Self::Wrapper(field) => view
                .field(field)
                .filter(|it| it.node().is_none())
                .map(View::value),
            Self::Big => return heap.add_decimal(digits(view)),
            Self::Uuid if let Some(text) = view.field("value").filter(|it| it.text().is_some()) => {
                Some(text.value())
            }
            Self::Uuid => return heap.add_uuid(object),
        };
        plain.map_or_else(
            || heap.add_unreadable("one of the JDK's values, without its content"),
            Ok,
        )
    }
}

fn digits(number: View<'_>) -> Option<String> {
    if let Some(text) = number.field("value").and_then(View::text) {
        return text.parse::<BigDecimal>().ok().map(|_| text.to_owned());
    }
    let words = number
        .field("mag")?
        .elements()
        .filter(|words| words.len() <= BigInteger::MOST_BYTES / 4)?;
    let words = words.map(|word| Some(i32::try_from(word.integer()?).ok()?.to_be_bytes()));
    let integer = BigInteger {
        signum: number.field("signum")?.integer()?.signum() as i32,
        magnitude: words.collect::<Option<Vec<_>>>()?.concat(),
    };
    integer.digits()
}

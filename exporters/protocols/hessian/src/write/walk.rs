//! Turns the items of a tree into what Hessian's model has.

use wirebean_java::{
    BigInteger, Container, Error, Field, InstantClass, Item, JavaType, MapClass, Scalar, Span,
    Time, Tree,
};

use super::{Message, Sink};

pub(super) struct Walk<'a, S> {
    sink: S,
    tree: &'a Tree<'static>,
}

impl<'a, S: Sink> Walk<'a, S> {
    pub(super) fn message(
        sink: S,
        message: Message<'_>,
        tree: &'a Tree<'static>,
    ) -> Result<Vec<u8>, Error> {
        let mut walk = Self { sink, tree };
        walk.sink.begin(message);
        match message {
            Message::Call(_, arguments) => {
                arguments.iter().try_for_each(|item| walk.item(*item))?
            }
            Message::Reply(item) => walk.item(item)?,
            Message::Fault(pairs) => pairs.iter().try_for_each(|(key, item)| {
                walk.sink.text(key);
                walk.item(*item)
            })?,
        }
        Ok(walk.sink.end(message))
    }

    #[inline(always)]
    fn item(&mut self, item: Item<'static>) -> Result<(), Error> {
        match item {
            Item::Null => self.sink.null(),
            Item::Primitive(scalar) => self.scalar(scalar),
            Item::Text(text) | Item::Chars(text) => self.sink.text(self.tree.text(text)),
            _ => return self.compound(item),
        }
        Ok(())
    }

    fn compound(&mut self, item: Item<'static>) -> Result<(), Error> {
        match item {
            Item::Array(of, elements) => self.list(&array_name(of), elements),
            Item::Collection(Container::ArrayList, elements) => self.list("", elements),
            Item::Collection(class, elements) => self.list(class.class(), elements),
            Item::Map(class, entries) => {
                self.sink.begin_map(if class == MapClass::HashMap {
                    ""
                } else {
                    class.class()
                });
                self.items(entries)?;
                self.sink.end_map();
                Ok(())
            }
            Item::Object(class, values) => {
                let names = class.fields().iter().map(Field::name);
                self.sink.begin_object(
                    std::ptr::from_ref(class).addr(),
                    class.name(),
                    names.clone(),
                );
                for (name, value) in names.zip(self.tree.items(values)) {
                    self.sink.field(name);
                    self.item(*value)?;
                }
                self.sink.end_object();
                Ok(())
            }
            leaf => self.leaf(leaf),
        }
    }

    fn items(&mut self, items: Span) -> Result<(), Error> {
        self.tree
            .items(items)
            .iter()
            .try_for_each(|item| self.item(*item))
    }

    fn list(&mut self, class: &str, elements: Span) -> Result<(), Error> {
        self.sink.begin_list(class, elements.len());
        self.items(elements)?;
        self.sink.end_list();
        Ok(())
    }

    #[inline]
    fn leaf(&mut self, item: Item<'static>) -> Result<(), Error> {
        let tree = self.tree;
        match item {
            Item::Boxed(scalar) => self.boxed(scalar),
            Item::Bytes(bytes) => self.sink.bytes(tree.bytes(bytes)),
            Item::Constant(constant) => self.wrapped(constant.class(), "name", constant.name()),
            Item::Decimal(text) => self.wrapped("java.math.BigDecimal", "value", tree.text(text)),
            Item::Locale(text) => self.wrapped(
                "com.caucho.hessian.io.LocaleHandle",
                "value",
                tree.text(text),
            ),
            Item::BigInteger(text) => self.big_integer(&tree.text(text).parse()?),
            Item::Uuid(most, least) => {
                self.object(
                    "java.util.UUID",
                    ["mostSigBits", "leastSigBits"],
                    |walk, position| {
                        walk.sink.long([most, least][position]);
                    },
                );
            }
            Item::Time(position) => return self.time(tree.time(position)),
            _ => return self.item(item),
        }
        Ok(())
    }

    #[inline]
    fn scalar(&mut self, scalar: Scalar) {
        match scalar {
            Scalar::Boolean(value) => self.sink.boolean(value),
            Scalar::Byte(number) => self.sink.int(number.into()),
            Scalar::Short(number) => self.sink.int(number.into()),
            Scalar::Int(number) => self.sink.int(number),
            Scalar::Long(number) => self.sink.long(number),
            Scalar::Float(number) => self.sink.double(number.into()),
            Scalar::Double(number) => self.sink.double(number),
            Scalar::Char(unit) => self.sink.text(&String::from_utf16_lossy(&[unit])),
        }
    }

    /// Without its handle, a `Short` in a list would arrive as an `Integer`.
    fn boxed(&mut self, scalar: Scalar) {
        let handle = match scalar {
            Scalar::Byte(_) => "com.caucho.hessian.io.ByteHandle",
            Scalar::Short(_) => "com.caucho.hessian.io.ShortHandle",
            Scalar::Float(_) => "com.caucho.hessian.io.FloatHandle",
            _ => return self.scalar(scalar),
        };
        self.object(handle, ["_value"], |walk, _| walk.scalar(scalar));
    }

    /// An object of a class whose fields are always these. `value` writes the one at a position.
    fn object<const COUNT: usize>(
        &mut self,
        class: &'static str,
        fields: [&str; COUNT],
        mut value: impl FnMut(&mut Self, usize),
    ) {
        self.sink
            .begin_object(class.as_ptr().addr(), class, fields.into_iter());
        for (position, name) in fields.into_iter().enumerate() {
            self.sink.field(name);
            value(self, position);
        }
        self.sink.end_object();
    }

    fn wrapped(&mut self, class: &'static str, field: &str, text: &str) {
        self.object(class, [field], |walk, _| walk.sink.text(text));
    }

    fn big_integer(&mut self, number: &BigInteger) {
        self.object(
            "java.math.BigInteger",
            ["signum", "mag"],
            |walk, position| {
                if position == 0 {
                    return walk.sink.int(number.signum);
                }
                let words = number.magnitude.rchunks(4).rev();
                walk.sink.begin_list("[int", words.len());
                for word in words {
                    walk.sink.int(
                        word.iter()
                            .fold(0, |word, &byte| word << 8 | i32::from(byte)),
                    );
                }
                walk.sink.end_list();
            },
        );
    }

    fn time(&mut self, time: &Time) -> Result<(), Error> {
        let Time::Instant(class, at) = time else {
            return Err(Error::new(
                "Hessian cannot carry the classes of `java.time`",
            ));
        };
        let (class, field) = match class {
            InstantClass::Date | InstantClass::Instant => {
                return self.sink.date(at.timestamp_millis());
            }
            InstantClass::SqlDate => ("java.sql.Date", "value"),
            InstantClass::Timestamp => ("java.sql.Timestamp", "value"),
            InstantClass::Calendar => ("com.caucho.hessian.io.CalendarHandle", "date"),
        };
        let mut written = Ok(());
        self.object(class, [field], |walk, _| {
            written = walk.sink.date(at.timestamp_millis())
        });
        written
    }
}

fn array_name(of: &JavaType) -> String {
    match (of, of.as_class()) {
        (JavaType::Array(element), _) => format!("[{}", array_name(element)),
        (_, Some("java.lang.String")) => "string".to_owned(),
        (_, Some("java.lang.Object")) => "object".to_owned(),
        (_, Some("java.util.Date")) => "date".to_owned(),
        _ => of.name().into_owned(),
    }
}

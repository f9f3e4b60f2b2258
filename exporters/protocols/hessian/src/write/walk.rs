//! Walks the items of a tree, and maps each of them to Hessian's data model.

use wirebean_java::{
    BigInteger, Container, Error, Field, InstantClass, Item, JavaType, MapClass, Scalar, Span,
    Time, Tree,
};

use super::{Message, Sink};

/// Writes the items of a tree to a sink. Java values that Hessian has no type for are written as
/// the objects that Caucho's library uses for them.
pub(super) struct TreeWalker<'a, S> {
    sink: S,
    tree: &'a Tree<'static>,
}

impl<'a, S: Sink> TreeWalker<'a, S> {
    /// Writes all of `message` to `sink`, and returns the bytes.
    pub(super) fn encode(
        sink: S,
        message: Message<'_>,
        tree: &'a Tree<'static>,
    ) -> Result<Vec<u8>, Error> {
        let mut walker = Self { sink, tree };
        walker.sink.begin(message);
        match message {
            Message::Call(_, arguments) => {
                for argument in arguments {
                    walker.item(*argument)?;
                }
            }
            Message::Reply(item) => walker.item(item)?,
            Message::Fault(entries) => {
                for (key, value) in entries {
                    walker.sink.text(key);
                    walker.item(*value)?;
                }
            }
        }
        Ok(walker.sink.end(message))
    }

    /// Writes any item. Only the most common kinds are handled here, because this is inlined.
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

    /// Writes an item that contains other items, and passes any other item to [`Self::leaf`].
    fn compound(&mut self, item: Item<'static>) -> Result<(), Error> {
        match item {
            Item::Array(array_type, elements) => self.list(&type_name(array_type), elements),
            Item::Collection(Container::ArrayList, elements) => self.list("", elements),
            Item::Collection(class, elements) => self.list(class.class(), elements),
            Item::Map(MapClass::HashMap, entries) => self.map("", entries),
            Item::Map(class, entries) => self.map(class.class(), entries),
            Item::Object(class, values) => {
                let identity = std::ptr::from_ref(class).addr();
                let names = class.fields().iter().map(Field::name);
                self.sink
                    .begin_object(identity, class.name(), names.clone());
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
        for item in self.tree.items(items) {
            self.item(*item)?;
        }
        Ok(())
    }

    fn list(&mut self, class: &str, elements: Span) -> Result<(), Error> {
        self.sink.begin_list(class, elements.len());
        self.items(elements)?;
        self.sink.end_list();
        Ok(())
    }

    fn map(&mut self, class: &str, entries: Span) -> Result<(), Error> {
        self.sink.begin_map(class);
        self.items(entries)?;
        self.sink.end_map();
        Ok(())
    }

    /// Writes one of the less common items that contain no other items.
    #[inline]
    fn leaf(&mut self, item: Item<'static>) -> Result<(), Error> {
        let tree = self.tree;
        match item {
            Item::Boxed(scalar) => self.boxed(scalar),
            Item::Bytes(bytes) => self.sink.bytes(tree.bytes(bytes)),
            Item::Constant(constant) => self.text_object(constant.class(), "name", constant.name()),
            Item::Decimal(text) => {
                self.text_object("java.math.BigDecimal", "value", tree.text(text));
            }
            Item::Locale(text) => {
                let class = "com.caucho.hessian.io.LocaleHandle";
                self.text_object(class, "value", tree.text(text));
            }
            Item::BigInteger(text) => self.big_integer(&tree.text(text).parse()?),
            Item::Uuid(most, least) => {
                let fields = ["mostSigBits", "leastSigBits"];
                let values = [most, least];
                self.object("java.util.UUID", fields, |walker, index| {
                    walker.sink.long(values[index]);
                });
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

    /// Writes a boxed primitive. Hessian has no byte, short or float, so Caucho's library wraps
    /// these in "handle" objects. Without the handle, a `Short` in a list would arrive as an
    /// `Integer`.
    fn boxed(&mut self, scalar: Scalar) {
        let handle = match scalar {
            Scalar::Byte(_) => "com.caucho.hessian.io.ByteHandle",
            Scalar::Short(_) => "com.caucho.hessian.io.ShortHandle",
            Scalar::Float(_) => "com.caucho.hessian.io.FloatHandle",
            _ => return self.scalar(scalar),
        };
        self.object(handle, ["_value"], |walker, _| walker.scalar(scalar));
    }

    /// Writes an object of a class that always has the same `fields`. `write_value` is called with
    /// the index of each field, and writes that field's value.
    fn object<const COUNT: usize>(
        &mut self,
        class: &'static str,
        fields: [&str; COUNT],
        mut write_value: impl FnMut(&mut Self, usize),
    ) {
        let identity = class.as_ptr().addr();
        self.sink.begin_object(identity, class, fields.into_iter());
        for (index, name) in fields.into_iter().enumerate() {
            self.sink.field(name);
            write_value(self, index);
        }
        self.sink.end_object();
    }

    /// Writes an object whose only field is a string.
    fn text_object(&mut self, class: &'static str, field: &str, text: &str) {
        self.object(class, [field], |walker, _| walker.sink.text(text));
    }

    fn big_integer(&mut self, number: &BigInteger) {
        let fields = ["signum", "mag"];
        self.object("java.math.BigInteger", fields, |walker, index| {
            if index == 0 {
                walker.sink.int(number.signum);
            } else {
                walker.magnitude(&number.magnitude);
            }
        });
    }

    /// Writes the big-endian magnitude of a `BigInteger` as an array of 32-bit words.
    fn magnitude(&mut self, bytes: &[u8]) {
        let words = bytes.rchunks(4).rev();
        self.sink.begin_list("[int", words.len());
        for word_bytes in words {
            let word = word_bytes
                .iter()
                .fold(0, |word, &byte| word << 8 | i32::from(byte));
            self.sink.int(word);
        }
        self.sink.end_list();
    }

    fn time(&mut self, time: &Time) -> Result<(), Error> {
        let Time::Instant(class, instant) = time else {
            return Err(Error::new(
                "Hessian cannot carry the classes of `java.time`",
            ));
        };
        let millis = instant.timestamp_millis();
        let (class, field) = match class {
            InstantClass::Date | InstantClass::Instant => return self.sink.date(millis),
            InstantClass::SqlDate => ("java.sql.Date", "value"),
            InstantClass::Timestamp => ("java.sql.Timestamp", "value"),
            InstantClass::Calendar => ("com.caucho.hessian.io.CalendarHandle", "date"),
        };

        let mut result = Ok(());
        self.object(class, [field], |walker, _| {
            result = walker.sink.date(millis);
        });
        result
    }
}

/// Returns Hessian's name for an array type or for its elements, such as `[string` for `String[]`.
fn type_name(java_type: &JavaType) -> String {
    match (java_type, java_type.as_class()) {
        (JavaType::Array(element), _) => format!("[{}", type_name(element)),
        (_, Some("java.lang.String")) => "string".to_owned(),
        (_, Some("java.lang.Object")) => "object".to_owned(),
        (_, Some("java.util.Date")) => "date".to_owned(),
        _ => java_type.name().into_owned(),
    }
}

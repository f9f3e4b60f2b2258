//! Describes classes, and so begins objects, arrays and constants.

use std::borrow::Cow;

use wirebean_java::{Class, Primitive, THROWABLE};

use super::{Stream, Writer, classes, write_utf};
use crate::{flag, tag};

/// A class whose layout is fixed. Only a `static` is described just once in a stream.
#[derive(Debug)]
pub struct Descriptor {
    name: &'static str,
    uid: i64,
    flags: u8,
    primitives: &'static [(Primitive, &'static str)],
    objects: &'static [&'static str],
    superclass: Option<&'static Descriptor>,
}

impl Descriptor {
    /// A serializable class with no fields.
    pub const fn new(name: &'static str, uid: i64) -> Self {
        Self {
            name,
            uid,
            flags: flag::SERIALIZABLE,
            primitives: &[],
            objects: &[],
            superclass: None,
        }
    }

    /// With these fields of primitive types, which are written first.
    pub const fn primitives(self, primitives: &'static [(Primitive, &'static str)]) -> Self {
        Self { primitives, ..self }
    }

    /// With these fields of other types.
    pub const fn objects(self, objects: &'static [&'static str]) -> Self {
        Self { objects, ..self }
    }

    /// With a `writeObject` method: more follows the fields, and then an [`end`](Writer::end).
    pub const fn writing(self) -> Self {
        Self {
            flags: self.flags | flag::WRITES,
            ..self
        }
    }

    /// With a superclass, whose data is written before its own. One that has none may be left out.
    pub const fn extending(self, superclass: &'static Self) -> Self {
        Self {
            superclass: Some(superclass),
            ..self
        }
    }

    pub(super) const fn with_flags(self, flags: u8) -> Self {
        Self { flags, ..self }
    }

    /// The name of the class.
    pub fn name(&self) -> &'static str {
        self.name
    }
}

/// Tells the classes that a stream has described apart.
#[derive(Debug, PartialEq)]
pub(super) enum Key {
    /// The address of a `Descriptor` or of a level of a mapped class.
    Address(usize),
    /// The flags and the name of a class with no fields.
    Bare(u8, Cow<'static, str>),
}

impl Key {
    fn of<Described>(described: &Described) -> Self {
        Self::Address(std::ptr::from_ref(described).addr())
    }
}

impl Writer {
    /// Begins an object. The data of each of its classes is to follow, topmost first.
    pub fn object(&mut self, class: &'static Descriptor) {
        self.out.push(tag::OBJECT);
        self.describe(Some(class));
        self.take_handle();
    }

    /// Begins an exception of any class. The data of `above` is to follow, topmost first.
    pub fn object_below(&mut self, name: &'static str, uid: i64, above: &'static Descriptor) {
        self.out.push(tag::OBJECT);
        self.describe_bare(name.into(), uid, flag::SERIALIZABLE, Some(above));
        self.take_handle();
    }

    /// Begins a dynamic proxy. Its invocation handler is to follow.
    pub fn proxy(&mut self, interfaces: &[&str]) {
        self.out.extend([tag::OBJECT, tag::PROXY]);
        self.take_handle();
        self.out.extend((interfaces.len() as u32).to_be_bytes());
        for interface in interfaces {
            write_utf(interface, &mut self.out);
        }
        self.annotate();
        self.describe(Some(&classes::PROXY));
        self.take_handle();
    }

    /// Begins an array of the class `name`, such as `[I`. Its elements are to follow.
    pub fn array(&mut self, name: impl Into<Cow<'static, str>>, length: usize) {
        self.out.push(tag::ARRAY);
        self.describe_bare(name.into(), 0, flag::SERIALIZABLE, None);
        self.take_handle();
        self.out.extend((length as u32).to_be_bytes());
    }

    /// Writes a constant of an enum.
    pub fn constant(&mut self, class: impl Into<Cow<'static, str>>, name: &str) {
        self.out.push(tag::ENUM);
        self.describe_enum(class.into());
        self.take_handle();
        self.text(name);
    }

    /// Writes a `java.lang.Class`. Java needs to be told only whether it is an enum.
    pub fn class(&mut self, name: Cow<'static, str>, is_enum: bool) {
        self.out.push(tag::CLASS);
        match is_enum {
            true => self.describe_enum(name),
            false => self.describe_bare(name, 0, 0, None),
        }
        self.take_handle();
    }

    /// Begins an object of a mapped class.
    pub(super) fn mapped_object(&mut self, class: &Class) {
        self.out.push(tag::OBJECT);
        self.describe_mapped(class);
        self.take_handle();
    }

    fn describe_mapped(&mut self, class: &Class) {
        for level in class.levels() {
            if level.name == THROWABLE {
                return self.describe(Some(&classes::THROWABLE));
            }
            if self.refer_or_open(Key::of(level), level.name, level.uid.unwrap_or(0)) {
                return;
            }
            let fields = class.fields()[level.fields.clone()].iter();
            let typed =
                fields.map(|field| (field.mapping().declared().as_primitive(), field.name()));
            let primitives = typed.clone().filter(|(primitive, _)| primitive.is_some());
            let objects = typed.filter(|(primitive, _)| primitive.is_none());
            self.list_fields(
                flag::SERIALIZABLE,
                level.fields.len(),
                primitives.chain(objects),
            );
        }
        self.null();
    }

    fn describe(&mut self, class: Option<&'static Descriptor>) {
        let Some(class) = class else {
            return self.null();
        };
        if !self.refer_or_open(Key::of(class), class.name, class.uid) {
            let primitives = class.primitives.iter().map(|(of, name)| (Some(*of), *name));
            let objects = class.objects.iter().map(|name| (None, *name));
            let count = class.primitives.len() + class.objects.len();
            self.list_fields(class.flags, count, primitives.chain(objects));
            self.describe(class.superclass);
        }
    }

    fn describe_enum(&mut self, name: Cow<'static, str>) {
        let flags = flag::SERIALIZABLE | flag::ENUM;
        self.describe_bare(name, 0, flags, Some(&classes::ENUM));
    }

    fn describe_bare(
        &mut self,
        name: Cow<'static, str>,
        uid: i64,
        flags: u8,
        superclass: Option<&'static Descriptor>,
    ) {
        if !self.refer_or_open(Key::Bare(flags, name.clone()), &name, uid) {
            self.list_fields(flags, 0, [].into_iter());
            self.describe(superclass);
        }
    }

    /// Refers to the class if it has been described, and says so. Otherwise, begins to describe it.
    fn refer_or_open(&mut self, key: Key, name: &str, uid: i64) -> bool {
        if let Some((_, handle)) = self.classes.iter().find(|(known, _)| *known == key) {
            self.reference(*handle);
            return true;
        }
        let handle = self.take_handle();
        self.classes.push((key, handle));
        self.out.push(tag::DESCRIPTOR);
        write_utf(name, &mut self.out);
        self.out.extend(uid.to_be_bytes());
        false
    }

    fn list_fields(
        &mut self,
        flags: u8,
        count: usize,
        fields: impl Iterator<Item = (Option<Primitive>, &'static str)>,
    ) {
        self.out.push(flags);
        self.out.extend((count as u16).to_be_bytes());
        for (primitive, name) in fields {
            self.out.push(primitive.map_or(b'L', Primitive::letter));
            write_utf(name, &mut self.out);
            // Java checks a value against the field of its own class, not against this type.
            match (primitive, self.object_type) {
                (Some(_), _) => {}
                (None, Some(handle)) => self.reference(handle),
                (None, None) => {
                    self.object_type = Some(self.next_handle);
                    self.text("Ljava/lang/Object;");
                }
            }
        }
        self.annotate();
    }

    fn annotate(&mut self) {
        if self.stream == Stream::Rmi {
            self.null();
        }
        self.end();
    }
}

//! Writes class descriptors, and the starts of the objects, arrays and constants that need them.

use std::borrow::Cow;

use wirebean_java::{Class, ExceptionClass, Primitive, THROWABLE};

use super::{Stream, Writer, classes, write_utf};
use crate::{flag, tag};

/// Describes a Java class whose fields are known at compile time.
///
/// Declare a descriptor as a `static`. The writer recognises it by its address, so a `const` may be
/// described more than once in a stream.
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
    /// Describes a serializable class with no fields.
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

    /// Sets the primitive fields. Their values are written before those of the other fields.
    pub const fn primitives(self, primitives: &'static [(Primitive, &'static str)]) -> Self {
        Self { primitives, ..self }
    }

    /// Sets the fields that are not primitives.
    pub const fn objects(self, objects: &'static [&'static str]) -> Self {
        Self { objects, ..self }
    }

    /// Marks the class as having a `writeObject` method. More data may then follow the fields, and
    /// an [`end`](Writer::end) has to follow that.
    pub const fn with_write_object(self) -> Self {
        Self {
            flags: self.flags | flag::WRITE_METHOD,
            ..self
        }
    }

    /// Sets the superclass, whose data is written before that of this class. A superclass that has
    /// no data may be left out.
    pub const fn extending(self, superclass: &'static Self) -> Self {
        Self {
            superclass: Some(superclass),
            ..self
        }
    }

    pub(super) const fn with_flags(self, flags: u8) -> Self {
        Self { flags, ..self }
    }

    /// Returns the name of the class.
    pub fn name(&self) -> &'static str {
        self.name
    }
}

/// Identifies a class that the stream has already described.
#[derive(Debug, PartialEq)]
pub(super) enum ClassKey {
    /// The address of a `Descriptor` or of a level of a mapped class.
    Address(usize),
    /// The flags and the name of a class with no fields.
    Fieldless(u8, Cow<'static, str>),
}

impl ClassKey {
    fn of<Described>(described: &Described) -> Self {
        Self::Address(std::ptr::from_ref(described).addr())
    }
}

impl Writer {
    /// Begins an object. Write the data of each of its classes next, starting with the topmost
    /// superclass.
    pub fn object(&mut self, class: &'static Descriptor) {
        self.out.push(tag::OBJECT);
        self.describe(Some(class));
        self.take_handle();
    }

    /// Begins an exception of a class that extends `superclass` and adds no fields.
    ///
    /// Write the data of `superclass` next, starting with the topmost class.
    pub fn exception_extending(&mut self, class: ExceptionClass, superclass: &'static Descriptor) {
        self.out.push(tag::OBJECT);
        self.describe_fieldless(
            class.name.into(),
            class.uid,
            flag::SERIALIZABLE,
            Some(superclass),
        );
        self.take_handle();
    }

    /// Begins a dynamic proxy. Write its invocation handler next.
    pub fn proxy(&mut self, interfaces: &[&str]) {
        self.out.extend([tag::OBJECT, tag::PROXY]);
        self.take_handle();
        self.out.extend((interfaces.len() as u32).to_be_bytes());
        for interface in interfaces {
            write_utf(interface, &mut self.out);
        }
        self.write_annotation();
        self.describe(Some(&classes::PROXY));
        self.take_handle();
    }

    /// Begins an array of the class `name`, such as `[I`. Write its elements next.
    pub fn array(&mut self, name: impl Into<Cow<'static, str>>, length: usize) {
        self.out.push(tag::ARRAY);
        self.describe_fieldless(name.into(), 0, flag::SERIALIZABLE, None);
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

    /// Writes a `java.lang.Class`. Apart from the name, Java only needs to know whether the class
    /// is an enum.
    pub fn class(&mut self, name: Cow<'static, str>, is_enum: bool) {
        self.out.push(tag::CLASS);
        if is_enum {
            self.describe_enum(name);
        } else {
            self.describe_fieldless(name, 0, 0, None);
        }
        self.take_handle();
    }

    /// Begins an object of a mapped class.
    pub(super) fn mapped_object(&mut self, class: &Class) {
        self.out.push(tag::OBJECT);
        self.describe_mapped(class);
        self.take_handle();
    }

    /// Writes the descriptors of a mapped class and of its superclasses.
    fn describe_mapped(&mut self, class: &Class) {
        for level in class.levels() {
            if level.name == THROWABLE {
                return self.describe(Some(&classes::THROWABLE));
            }
            if self.refer_or_begin_descriptor(
                ClassKey::of(level),
                level.name,
                level.uid.unwrap_or(0),
            ) {
                return;
            }

            // A descriptor lists the primitive fields first.
            let fields = class.fields()[level.fields.clone()].iter();
            let typed =
                fields.map(|field| (field.mapping().declared().as_primitive(), field.name()));
            let primitives = typed.clone().filter(|(primitive, _)| primitive.is_some());
            let objects = typed.filter(|(primitive, _)| primitive.is_none());
            self.write_descriptor_body(
                flag::SERIALIZABLE,
                level.fields.len(),
                primitives.chain(objects),
            );
        }
        self.null();
    }

    /// Writes the descriptors of `class` and of its superclasses. `None` ends the chain with
    /// `null`.
    fn describe(&mut self, class: Option<&'static Descriptor>) {
        let Some(class) = class else {
            return self.null();
        };
        if !self.refer_or_begin_descriptor(ClassKey::of(class), class.name, class.uid) {
            let primitives = class
                .primitives
                .iter()
                .map(|(primitive, name)| (Some(*primitive), *name));
            let objects = class.objects.iter().map(|name| (None, *name));
            let count = class.primitives.len() + class.objects.len();
            self.write_descriptor_body(class.flags, count, primitives.chain(objects));
            self.describe(class.superclass);
        }
    }

    fn describe_enum(&mut self, name: Cow<'static, str>) {
        let flags = flag::SERIALIZABLE | flag::ENUM;
        self.describe_fieldless(name, 0, flags, Some(&classes::ENUM));
    }

    /// Writes the descriptor of a class that declares no fields.
    fn describe_fieldless(
        &mut self,
        name: Cow<'static, str>,
        uid: i64,
        flags: u8,
        superclass: Option<&'static Descriptor>,
    ) {
        if !self.refer_or_begin_descriptor(ClassKey::Fieldless(flags, name.clone()), &name, uid) {
            self.write_descriptor_body(flags, 0, [].into_iter());
            self.describe(superclass);
        }
    }

    /// Writes a reference and returns true if the class has been described before.
    ///
    /// Otherwise writes the start of its descriptor, up to the uid, and returns false.
    fn refer_or_begin_descriptor(&mut self, key: ClassKey, name: &str, uid: i64) -> bool {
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

    /// Writes the rest of a descriptor, up to its superclass: the flags, the fields and the
    /// annotation.
    fn write_descriptor_body(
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
            // Every object field is declared as `Object`. That is enough, because Java checks a
            // value against the field of its own class.
            match (primitive, self.object_type) {
                (Some(_), _) => {}
                (None, Some(handle)) => self.reference(handle),
                (None, None) => {
                    self.object_type = Some(self.next_handle);
                    self.text("Ljava/lang/Object;");
                }
            }
        }
        self.write_annotation();
    }

    /// Writes the annotation of a class, which is where RMI expects a codebase.
    fn write_annotation(&mut self) {
        if self.stream == Stream::Rmi {
            self.null();
        }
        self.end();
    }
}

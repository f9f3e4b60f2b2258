//! Parses class descriptors.

use wirebean_java::text::Utf16Decoder;
use wirebean_java::{Error, Layout, LayoutId, Primitive, Span, Value};

use super::known::JdkKind;
use super::{Handle, Parser, Task};
use crate::input::{Input, Stop, invalid, width};
use crate::{flag, tag};

/// The maximum number of superclasses of a class. Parsing an object takes a step for each
/// superclass, although the object may be only six bytes long.
const MAX_SUPERCLASSES: usize = 64;

/// The index of a class in `Parser::classes`.
#[derive(Debug, Clone, Copy)]
pub(super) struct ClassId(u32);

/// The data that one class writes, without that of its superclasses.
#[derive(Debug, Default)]
pub(super) struct DeclaredFields {
    pub(super) flags: u8,
    /// The types of the primitive fields, which come first in the stream.
    pub(super) primitives: Vec<Primitive>,
    /// The total size of the primitive fields, in bytes.
    pub(super) width: usize,
    /// The number of fields that are not primitives.
    pub(super) objects: usize,
}

/// A class whose descriptor has been read.
#[derive(Debug)]
pub(super) struct Class {
    pub(super) layout: LayoutId,
    pub(super) declared: DeclaredFields,
    pub(super) superclass: Option<ClassId>,
    superclass_count: usize,
    /// The kind of the class, or else of its nearest superclass that is a known JDK class.
    pub(super) kind: Option<JdkKind>,
    /// Whether the class itself is a known JDK class, and not only a subclass of one.
    pub(super) is_known: bool,
}

/// A class whose descriptor is still being read.
#[derive(Debug, Default)]
pub(super) struct Draft {
    /// The index of the class in `Parser::handles`.
    handle: usize,
    layout: Layout,
    declared: DeclaredFields,
    /// For a proxy class, the names of the interfaces read so far, joined by `&`.
    interfaces: String,
}

impl Parser {
    pub(super) fn class(&self, id: ClassId) -> &Class {
        &self.classes[id.0 as usize]
    }

    /// Decodes modified UTF-8, and adds the text to the heap.
    pub(super) fn add_text(&mut self, bytes: &[u8]) -> Result<Span, Error> {
        self.heap.add_text_with(|text| text.read_all(bytes))
    }

    /// Reads `null` or a reference to a class, or begins to read a new descriptor.
    pub(super) fn read_descriptor(&mut self, input: &mut Input<'_>) -> Result<(), Stop> {
        match input.byte()? {
            tag::NULL => self.last_descriptor = None,
            tag::REFERENCE => match self.read_handle(input)? {
                Handle::Class(Some(class)) => self.last_descriptor = Some(class),
                _ => return Err(invalid("a reference to a class points to something else")),
            },
            tag::DESCRIPTOR => {
                let name = input.utf()?;
                let uid = input.long()?;
                let flags = input.byte()?;
                let field_count = input.short()?;

                let mut draft = Draft::default();
                draft.layout.name = self.add_text(name)?;
                draft.layout.uid = Some(uid);
                draft.declared.flags = flags;
                self.begin_descriptor(draft, Task::Fields(field_count))?;
            }
            tag::PROXY => {
                let count = u16::try_from(input.length()?)
                    .map_err(|_| invalid("a proxy has too many interfaces"))?;
                self.begin_descriptor(Draft::default(), Task::Interfaces(count))?;
            }
            other => return Err(invalid(format_args!("{other:#04x} does not start a class"))),
        }
        Ok(())
    }

    /// Schedules the rest of a descriptor. `members` is the task that reads its fields or
    /// interfaces.
    fn begin_descriptor(&mut self, mut draft: Draft, members: Task) -> Result<(), Stop> {
        self.descend()?;
        draft.handle = self.handles.len();
        self.add_handle(Handle::Class(None))?;
        self.drafts.push(draft);
        // The tasks run in reverse: the members, the annotation, the superclass, and the finish.
        // The annotation is where RMI names a codebase, and is discarded.
        self.tasks.extend([
            Task::FinishDescriptor,
            Task::Descriptor,
            Task::SkipContents,
            members,
        ]);
        Ok(())
    }

    /// Returns the innermost class whose descriptor is being read.
    fn draft(&mut self) -> Result<&mut Draft, Stop> {
        let draft = self.drafts.last_mut();
        draft.ok_or_else(|| invalid("no class is being described"))
    }

    /// Reads the first of `count` field declarations, and schedules the rest.
    pub(super) fn read_field_declaration(
        &mut self,
        count: u16,
        input: &mut Input<'_>,
    ) -> Result<(), Stop> {
        let Some(remaining) = count.checked_sub(1) else {
            return Ok(());
        };
        let letter = input.byte()?;
        let name = input.utf()?;
        match Primitive::of_letter(letter) {
            Some(primitive) => {
                let declared = &mut self.draft()?.declared;
                if declared.objects > 0 {
                    return Err(invalid(
                        "a class lists a primitive field after an object field",
                    ));
                }
                declared.primitives.push(primitive);
                declared.width += width(primitive);
            }
            None if matches!(letter, b'L' | b'[') => {
                let Some(Value::Text(_)) = self.read_simple_item(input)? else {
                    return Err(invalid("the type of a field is not a string"));
                };
                self.draft()?.declared.objects += 1;
            }
            None => {
                return Err(invalid(format_args!(
                    "{letter:#04x} is not the code of a field type"
                )));
            }
        }
        let name = self.add_text(name)?;
        self.draft()?.layout.fields.push(name);
        self.tasks.push(Task::Fields(remaining));
        Ok(())
    }

    /// Reads the first of `count` interface names, and schedules the rest. Names the proxy class
    /// when none is left.
    pub(super) fn read_interface(&mut self, count: u16, input: &mut Input<'_>) -> Result<(), Stop> {
        let Some(remaining) = count.checked_sub(1) else {
            let interfaces = std::mem::take(&mut self.draft()?.interfaces);
            self.draft()?.layout.name = self.heap.add_text(&interfaces)?;
            return Ok(());
        };
        let name = input.utf()?;
        let interfaces = &mut self.draft()?.interfaces;
        if !interfaces.is_empty() {
            interfaces.push('&');
        }
        Utf16Decoder::new(interfaces).read_all(name)?;
        self.tasks.push(Task::Interfaces(remaining));
        Ok(())
    }

    /// Completes the innermost draft. The descriptor that was read last is its superclass.
    pub(super) fn finish_descriptor(&mut self) -> Result<(), Stop> {
        let mut draft = self.drafts.pop().unwrap_or_default();
        self.depth -= 1;

        let own_kind = JdkKind::of(self.heap.text(draft.layout.name));
        let mut kind = own_kind;
        let mut superclass_count = 0;
        if let Some(superclass) = self.last_descriptor.map(|id| self.class(id)) {
            superclass_count = superclass.superclass_count + 1;
            kind = own_kind.or(superclass.kind);
            draft.layout.superclass = Some(superclass.layout);
            let inherited = &self.heap.layout(superclass.layout).fields;
            draft.layout.fields.extend_from_slice(inherited);
        }
        if superclass_count > MAX_SUPERCLASSES {
            return Err(invalid(format_args!(
                "a class has more than {MAX_SUPERCLASSES} superclasses"
            )));
        }

        if draft.declared.flags & flag::ENUM != 0 && draft.layout.fields.is_empty() {
            // The name of an enum constant follows its descriptor, so it is read like a field.
            draft.layout.fields.push(self.add_text(b"name")?);
            draft.declared.objects = 1;
        }

        self.classes.push(Class {
            layout: self.heap.add_layout(draft.layout)?,
            declared: draft.declared,
            superclass: self.last_descriptor,
            superclass_count,
            kind,
            is_known: own_kind.is_some(),
        });
        self.last_descriptor = Some(ClassId(self.classes.len() as u32 - 1));
        if let Some(handle) = self.handles.get_mut(draft.handle) {
            *handle = Handle::Class(self.last_descriptor);
        }
        Ok(())
    }
}

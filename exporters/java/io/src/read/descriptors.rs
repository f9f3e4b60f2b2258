//! The descriptions of classes.

use wirebean_java::text::Joiner;
use wirebean_java::{Error, Layout, LayoutId, Primitive, Span, Value};

use super::known::Kind;
use super::{Handle, Parser, Task};
use crate::input::{Input, Stop, broken, width};
use crate::{flag, tag};

/// An object costs a step for each class that it inherits from, but may be only six bytes long.
const MOST_SUPERCLASSES: usize = 64;

#[derive(Debug, Clone, Copy)]
pub(super) struct ClassId(u32);

/// What one class writes.
#[derive(Debug, Default)]
pub(super) struct Declared {
    pub(super) flags: u8,
    pub(super) primitives: Vec<Primitive>,
    /// The bytes that they take together.
    pub(super) width: usize,
    pub(super) objects: usize,
}

#[derive(Debug)]
pub(super) struct Class {
    pub(super) layout: LayoutId,
    pub(super) declared: Declared,
    pub(super) superclass: Option<ClassId>,
    superclasses: usize,
    /// That of the nearest class that is known, if any is.
    pub(super) kind: Option<Kind>,
    pub(super) is_known: bool,
}

/// A class whose descriptor is still being read.
#[derive(Debug, Default)]
pub(super) struct Draft {
    handle: usize,
    layout: Layout,
    declared: Declared,
    interfaces: String,
}

impl Parser {
    pub(super) fn class(&self, id: ClassId) -> &Class {
        &self.classes[id.0 as usize]
    }

    pub(super) fn add_text(&mut self, bytes: &[u8]) -> Result<Span, Error> {
        self.heap.add_text_with(|text| text.read_all(bytes))
    }

    pub(super) fn descriptor(&mut self, input: &mut Input<'_>) -> Result<(), Stop> {
        match input.byte()? {
            tag::NULL => self.described = None,
            tag::REFERENCE => match self.handle(input)? {
                Handle::Class(Some(class)) => self.described = Some(class),
                _ => return Err(broken("a reference to a class points to something else")),
            },
            tag::DESCRIPTOR => {
                let (name, uid) = (input.utf()?, input.long()?);
                let (flags, fields) = (input.byte()?, input.short()?);
                let mut draft = Draft::default();
                draft.layout.name = self.add_text(name)?;
                draft.layout.uid = Some(uid);
                draft.declared.flags = flags;
                self.begin_descriptor(draft, Task::Fields(fields))?;
            }
            tag::PROXY => {
                let count = u16::try_from(input.length()?)
                    .map_err(|_| broken("a proxy has too many interfaces"))?;
                self.begin_descriptor(Draft::default(), Task::Interfaces(count))?;
            }
            other => return Err(broken(format_args!("{other:#04x} does not start a class"))),
        }
        Ok(())
    }

    fn begin_descriptor(&mut self, mut draft: Draft, members: Task) -> Result<(), Stop> {
        self.descend()?;
        draft.handle = self.handles.len();
        self.add_handle(Handle::Class(None))?;
        self.drafts.push(draft);
        // What is skipped is the annotation, where RMI names a codebase.
        self.tasks
            .extend([Task::Described, Task::Descriptor, Task::Skip, members]);
        Ok(())
    }

    fn draft(&mut self) -> Result<&mut Draft, Stop> {
        let draft = self.drafts.last_mut();
        draft.ok_or_else(|| broken("no class is being described"))
    }

    pub(super) fn field(&mut self, count: u16, input: &mut Input<'_>) -> Result<(), Stop> {
        let Some(left) = count.checked_sub(1) else {
            return Ok(());
        };
        let (letter, name) = (input.byte()?, input.utf()?);
        match Primitive::of_letter(letter) {
            Some(primitive) => {
                let declared = &mut self.draft()?.declared;
                if declared.objects > 0 {
                    return Err(broken("a class lists a primitive field after another kind"));
                }
                declared.primitives.push(primitive);
                declared.width += width(primitive);
            }
            None if matches!(letter, b'L' | b'[') => {
                let Some(Value::Text(_)) = self.simple_item(input)? else {
                    return Err(broken("the type of a field is not a string"));
                };
                self.draft()?.declared.objects += 1;
            }
            None => return Err(broken(format_args!("{letter:#04x} is no type of field"))),
        }
        let name = self.add_text(name)?;
        self.draft()?.layout.fields.push(name);
        self.tasks.push(Task::Fields(left));
        Ok(())
    }

    pub(super) fn interface(&mut self, count: u16, input: &mut Input<'_>) -> Result<(), Stop> {
        let Some(left) = count.checked_sub(1) else {
            let interfaces = std::mem::take(&mut self.draft()?.interfaces);
            self.draft()?.layout.name = self.heap.add_text(&interfaces)?;
            return Ok(());
        };
        let name = input.utf()?;
        let interfaces = &mut self.draft()?.interfaces;
        if !interfaces.is_empty() {
            interfaces.push('&');
        }
        Joiner::new(interfaces).read_all(name)?;
        self.tasks.push(Task::Interfaces(left));
        Ok(())
    }

    pub(super) fn finish_descriptor(&mut self) -> Result<(), Stop> {
        let mut draft = self.drafts.pop().unwrap_or_default();
        self.depth -= 1;
        let own_kind = Kind::of(self.heap.text(draft.layout.name));
        let (mut superclasses, mut kind) = (0, own_kind);
        if let Some(above) = self.described.map(|id| self.class(id)) {
            (superclasses, kind) = (above.superclasses + 1, own_kind.or(above.kind));
            draft.layout.superclass = Some(above.layout);
            let inherited = &self.heap.layout(above.layout).fields;
            draft.layout.fields.extend_from_slice(inherited);
        }
        if superclasses > MOST_SUPERCLASSES {
            return Err(broken(format_args!(
                "a class has more than {MOST_SUPERCLASSES} superclasses"
            )));
        }
        if draft.declared.flags & flag::ENUM != 0 && draft.layout.fields.is_empty() {
            // The name of a constant follows just as a field would.
            draft.layout.fields.push(self.add_text(b"name")?);
            draft.declared.objects = 1;
        }
        self.classes.push(Class {
            layout: self.heap.add_layout(draft.layout)?,
            declared: draft.declared,
            superclass: self.described,
            superclasses,
            kind,
            is_known: own_kind.is_some(),
        });
        self.described = Some(ClassId(self.classes.len() as u32 - 1));
        if let Some(handle) = self.handles.get_mut(draft.handle) {
            *handle = Handle::Class(self.described);
        }
        Ok(())
    }
}

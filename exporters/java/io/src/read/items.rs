//! Strings, objects, arrays and block data.

use wirebean_java::{Excess, Node, NodeId, Primitive, Value};

use super::descriptors::ClassId;
use super::known::Kind;
use super::{Handle, Mark, Parser, Task};
use crate::input::{Input, Stop, broken, width};
use crate::{flag, tag};

impl Parser {
    /// Reads the first of `count` values, or begins to.
    pub(super) fn items(&mut self, count: usize, input: &mut Input<'_>) -> Result<(), Stop> {
        match count {
            0 => Ok(()),
            _ => self.item((count > 1).then(|| Task::Items(count - 1)), input),
        }
    }

    fn item(&mut self, then: Option<Task>, input: &mut Input<'_>) -> Result<(), Stop> {
        if let Some(value) = self.simple_item(input)? {
            self.tasks.extend(then);
            return Ok(self.heap.push(value)?);
        }
        let steps = match input.peek()? {
            tag::DESCRIPTOR | tag::PROXY => [Task::Begin(tag::DESCRIPTOR), Task::Descriptor],
            tag::OBJECT | tag::ARRAY | tag::CLASS | tag::ENUM => {
                [Task::Begin(input.byte()?), Task::Descriptor]
            }
            tag::ABORT => {
                input.byte()?;
                self.descend()?;
                self.handles.clear();
                [Task::Abort, Task::Items(1)]
            }
            tag::BLOCK | tag::LONG_BLOCK => {
                return Err(broken("there is a primitive where an object should be"));
            }
            other => return Err(broken(format_args!("{other:#04x} does not start a value"))),
        };
        self.tasks.extend(then);
        self.tasks.extend(steps);
        Ok(())
    }

    /// Reads a value if it needs no descriptor, and else takes nothing.
    pub(super) fn simple_item(&mut self, input: &mut Input<'_>) -> Result<Option<Value>, Stop> {
        let tag = input.peek()?;
        if !matches!(
            tag,
            tag::NULL | tag::REFERENCE | tag::STRING | tag::LONG_STRING
        ) {
            return Ok(None);
        }
        let bytes = match input.byte()? {
            tag::NULL => return Ok(Some(Value::Null)),
            tag::REFERENCE => {
                return Ok(Some(match self.handle(input)? {
                    Handle::Value(value) => value,
                    Handle::Class(_) => self.descriptor_as_value()?,
                }));
            }
            tag::STRING => input.utf()?,
            _ => {
                let length = usize::try_from(input.long()?).unwrap_or(usize::MAX);
                input.take(length)?
            }
        };
        let text = Value::Text(self.add_text(bytes)?);
        self.add_handle(Handle::Value(text))?;
        Ok(Some(text))
    }

    fn descriptor_as_value(&mut self) -> Result<Value, Stop> {
        Ok(self.heap.add_unreadable("an ObjectStreamClass")?)
    }

    pub(super) fn block(&mut self, input: &mut Input<'_>) -> Result<(), Stop> {
        let length = match input.byte()? {
            tag::BLOCK => input.byte()?.into(),
            tag::LONG_BLOCK => input.length()?,
            _ => return Err(broken("there is an object where a primitive should be")),
        };
        self.data.extend_from_slice(input.take(length)?);
        Ok(())
    }

    pub(super) fn contents(&mut self, input: &mut Input<'_>) -> Result<(), Stop> {
        match input.peek()? {
            tag::END => input.byte().map(drop),
            tag::BLOCK | tag::LONG_BLOCK => {
                self.block(input)?;
                self.tasks.push(Task::Contents);
                Ok(())
            }
            _ => self.item(Some(Task::Contents), input),
        }
    }

    pub(super) fn begin(&mut self, tag: u8, input: &mut Input<'_>) -> Result<(), Stop> {
        let class = self.described;
        let class = class.ok_or_else(|| broken("a value has no class"))?;
        let value = match tag {
            tag::ARRAY => return self.begin_array(class, input),
            tag::DESCRIPTOR => self.descriptor_as_value()?,
            tag::CLASS => {
                let node = self.open()?;
                self.heap.set(node, Node::Class(self.class(class).layout))
            }
            _ => return self.begin_object(class, input),
        };
        Ok(self.heap.push(value)?)
    }

    fn open(&mut self) -> Result<NodeId, Stop> {
        let node = self.heap.open();
        self.add_handle(Handle::Value(Value::Node(node)))?;
        Ok(node)
    }

    fn open_object(&mut self, class: ClassId) -> Result<Mark, Stop> {
        self.descend()?;
        let (node, mark) = (self.open()?, self.mark());
        self.tasks.push(Task::FinishObject(node, class, mark));
        Ok(mark)
    }

    fn begin_object(&mut self, class: ClassId, input: &mut Input<'_>) -> Result<(), Stop> {
        if self.class(class).declared.flags & flag::EXTERNALIZABLE != 0 {
            return self.begin_external(class, input);
        }
        let mark = self.open_object(class)?;
        // The topmost class comes first, so its tasks go on last.
        let mut next = Some(class);
        while let Some(level) = next {
            let declared = &self.class(level).declared;
            let (primitives, objects) = (declared.primitives.len(), declared.objects);
            let is_inheriting = self.class(level).superclass.is_some();
            // What a subclass of a collection adds is none of its elements.
            let is_foreign = self.class(class).kind.is_some() && !self.class(level).is_known;
            let rest = if is_foreign {
                Task::Skip
            } else {
                Task::Contents
            };
            let steps = [
                (declared.flags & flag::WRITES != 0, rest),
                (
                    is_inheriting && primitives + objects > 0,
                    Task::Hoist(mark, primitives + objects),
                ),
                (objects > 0, Task::Items(objects)),
                (primitives > 0, Task::Primitives(level)),
            ];
            let needed = steps.into_iter().filter(|(is_needed, _)| *is_needed);
            self.tasks.extend(needed.map(|(_, task)| task));
            next = self.class(level).superclass;
        }
        Ok(())
    }

    fn begin_external(&mut self, class: ClassId, input: &mut Input<'_>) -> Result<(), Stop> {
        let described = self.class(class);
        let layout = self.heap.layout(described.layout);
        // RMI marks no end to what it writes, so only a reader that knows the class can find that.
        let unmarked = match described.kind {
            _ if described.declared.flags & flag::BLOCKS != 0 => None,
            Some(Kind::Time) => Some(crate::time::take(input)?),
            _ => {
                return Err(broken(format_args!(
                    "`{}` is Externalizable, and over RMI only that class can read it; make it Serializable, or its field transient",
                    self.heap.text(layout.name)
                )));
            }
        };
        let fields = layout.fields.len();
        self.open_object(class)?;
        // It writes none of the fields that the descriptors of its superclasses list.
        (0..fields).try_for_each(|_| self.heap.push(Value::Null))?;
        match unmarked {
            Some(data) => self.data.extend_from_slice(data),
            None => self.tasks.push(Task::Contents),
        }
        Ok(())
    }

    pub(super) fn primitives(&mut self, class: ClassId, input: &mut Input<'_>) -> Result<(), Stop> {
        let mut bytes = Input(input.take(self.class(class).declared.width)?);
        for position in 0..self.class(class).declared.primitives.len() {
            let scalar = bytes.scalar(self.class(class).declared.primitives[position])?;
            self.heap.push(Value::Scalar(scalar))?;
        }
        Ok(())
    }

    pub(super) fn finish_object(
        &mut self,
        node: NodeId,
        class: ClassId,
        mark: Mark,
    ) -> Result<(), Stop> {
        self.depth -= 1;
        let (layout, kind) = (self.class(class).layout, self.class(class).kind);
        let data = &self.data[mark.data..];
        if kind.is_none() && !data.is_empty() {
            let bytes = self.heap.copy_bytes(data);
            self.heap.push(bytes)?;
        }
        let slots = self.heap.gather(mark.values);
        let object = self.heap.set(node, Node::Object(layout, slots));
        if let Some(kind) = kind {
            kind.simplify(&mut self.heap, node, data)?;
        }
        self.data.truncate(mark.data);
        Ok(self.heap.push(self.heap.view(object).value())?)
    }

    fn begin_array(&mut self, class: ClassId, input: &mut Input<'_>) -> Result<(), Stop> {
        let length = input.length()?;
        let name = self.heap.layout(self.class(class).layout).name;
        let primitive = match self.heap.text(name).as_bytes() {
            [b'[', letter, ..] => Primitive::of_letter(*letter),
            _ => return Err(broken("an array is of a class that is not one of arrays")),
        };
        if let Some(primitive) = primitive {
            let bytes = input.take(length.saturating_mul(width(primitive)))?;
            return self.primitive_array(primitive, bytes);
        }
        if length > self.heap.bounds().size {
            return Err(Excess::Size.into());
        }
        self.descend()?;
        let finish = Task::FinishArray(self.open()?, self.mark());
        self.tasks.extend([finish, Task::Items(length)]);
        Ok(())
    }

    fn primitive_array(&mut self, of: Primitive, bytes: &[u8]) -> Result<(), Stop> {
        let value = match of {
            Primitive::Byte => self.heap.copy_bytes(bytes),
            Primitive::Char => Value::Text(self.heap.add_text_with(|text| {
                let (units, _) = bytes.as_chunks();
                units
                    .iter()
                    .for_each(|unit| text.unit(u16::from_be_bytes(*unit)));
                Ok(())
            })?),
            _ => {
                let slots = self.heap.reserve(bytes.len() / width(of))?;
                let mut elements = Input(bytes);
                for position in slots.range() {
                    self.heap.put(position, Value::Scalar(elements.scalar(of)?));
                }
                let node = self.heap.open();
                self.heap.set(node, Node::List(slots))
            }
        };
        self.add_handle(Handle::Value(value))?;
        Ok(self.heap.push(value)?)
    }

    pub(super) fn finish_array(&mut self, node: NodeId, mark: Mark) -> Result<(), Stop> {
        self.depth -= 1;
        let elements = self.heap.gather(mark.values);
        let array = self.heap.set(node, Node::List(elements));
        Ok(self.heap.push(array)?)
    }

    pub(super) fn aborted(&mut self) -> Stop {
        let cause = self.heap.pop().unwrap_or(Value::Null);
        let cause = self.heap.view(cause);
        broken(format_args!(
            "Java gave up writing it: {}: {}",
            cause.class().unwrap_or_default(),
            cause.message().unwrap_or_default()
        ))
    }
}

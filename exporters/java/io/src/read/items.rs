//! Parses strings, objects, arrays and block data.

use wirebean_java::{ExceededLimit, Node, NodeId, Primitive, Value};

use super::descriptors::ClassId;
use super::known::JdkKind;
use super::{Handle, Mark, Parser, Task};
use crate::input::{Input, Stop, invalid, width};
use crate::{flag, tag};

impl Parser {
    /// Reads the first of `count` values, or begins to read it, and schedules the rest.
    pub(super) fn read_items(&mut self, count: usize, input: &mut Input<'_>) -> Result<(), Stop> {
        if count == 0 {
            return Ok(());
        }
        let rest = (count > 1).then(|| Task::Items(count - 1));
        self.read_item(rest, input)
    }

    /// Reads one value, or schedules the tasks that read it. The task `then` runs after the value
    /// is complete.
    fn read_item(&mut self, then: Option<Task>, input: &mut Input<'_>) -> Result<(), Stop> {
        if let Some(value) = self.read_simple_item(input)? {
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
                return Err(invalid("there is a primitive where an object should be"));
            }
            other => return Err(invalid(format_args!("{other:#04x} does not start a value"))),
        };
        self.tasks.extend(then);
        self.tasks.extend(steps);
        Ok(())
    }

    /// Reads `null`, a reference or a string. Returns `None`, and consumes nothing, for any other
    /// item.
    pub(super) fn read_simple_item(
        &mut self,
        input: &mut Input<'_>,
    ) -> Result<Option<Value>, Stop> {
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
                return Ok(Some(match self.read_handle(input)? {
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

    /// Returns the placeholder for a class descriptor that is sent as a value.
    fn descriptor_as_value(&mut self) -> Result<Value, Stop> {
        Ok(self.heap.add_unreadable("an ObjectStreamClass")?)
    }

    /// Reads one block, and appends its bytes to the block data.
    pub(super) fn read_block(&mut self, input: &mut Input<'_>) -> Result<(), Stop> {
        let length = match input.byte()? {
            tag::BLOCK => input.byte()?.into(),
            tag::LONG_BLOCK => input.length()?,
            _ => return Err(invalid("there is an object where a primitive should be")),
        };
        self.data.extend_from_slice(input.take(length)?);
        Ok(())
    }

    /// Reads the next block or value that a class wrote after its fields, and repeats up to the end
    /// tag.
    pub(super) fn read_contents(&mut self, input: &mut Input<'_>) -> Result<(), Stop> {
        match input.peek()? {
            tag::END => input.byte().map(drop),
            tag::BLOCK | tag::LONG_BLOCK => {
                self.read_block(input)?;
                self.tasks.push(Task::Contents);
                Ok(())
            }
            _ => self.read_item(Some(Task::Contents), input),
        }
    }

    /// Begins an item whose class descriptor has just been read.
    pub(super) fn begin_item(&mut self, tag: u8, input: &mut Input<'_>) -> Result<(), Stop> {
        let class = self
            .last_descriptor
            .ok_or_else(|| invalid("a value has no class"))?;
        let value = match tag {
            tag::ARRAY => return self.begin_array(class, input),
            tag::DESCRIPTOR => self.descriptor_as_value()?,
            tag::CLASS => {
                let node = self.open_node()?;
                self.heap.set(node, Node::Class(self.class(class).layout))
            }
            _ => return self.begin_object(class, input),
        };
        Ok(self.heap.push(value)?)
    }

    /// Starts a node, and assigns it the next handle.
    fn open_node(&mut self) -> Result<NodeId, Stop> {
        let node = self.heap.open();
        self.add_handle(Handle::Value(Value::Node(node)))?;
        Ok(node)
    }

    /// Starts an object, and schedules its completion. Returns the mark at which its values start.
    fn open_object(&mut self, class: ClassId) -> Result<Mark, Stop> {
        self.descend()?;
        let node = self.open_node()?;
        let mark = self.mark();
        self.tasks.push(Task::FinishObject(node, class, mark));
        Ok(mark)
    }

    fn begin_object(&mut self, class: ClassId, input: &mut Input<'_>) -> Result<(), Stop> {
        if self.class(class).declared.flags & flag::EXTERNALIZABLE != 0 {
            return self.begin_external(class, input);
        }
        let mark = self.open_object(class)?;
        let is_jdk_value = self.class(class).kind.is_some();

        // The data of the topmost superclass comes first, so its tasks are pushed last.
        let mut next = Some(class);
        while let Some(level) = next {
            self.schedule_class_data(level, mark, is_jdk_value);
            next = self.class(level).superclass;
        }
        Ok(())
    }

    /// Schedules reading the data that one class of an object writes.
    ///
    /// `is_jdk_value` says whether the object is of a known JDK class, or of a subclass of one.
    fn schedule_class_data(&mut self, id: ClassId, mark: Mark, is_jdk_value: bool) {
        let class = self.class(id);
        let primitives = class.declared.primitives.len();
        let objects = class.declared.objects;
        let has_write_object = class.declared.flags & flag::WRITE_METHOD != 0;
        let has_superclass = class.superclass.is_some();
        // What a subclass of a JDK collection writes must not be mistaken for its elements.
        let ignores_contents = is_jdk_value && !class.is_known;

        // The tasks run in reverse order.
        if has_write_object {
            self.tasks.push(if ignores_contents {
                Task::SkipContents
            } else {
                Task::Contents
            });
        }
        if has_superclass && primitives + objects > 0 {
            self.tasks
                .push(Task::MoveToFront(mark, primitives + objects));
        }
        if objects > 0 {
            self.tasks.push(Task::Items(objects));
        }
        if primitives > 0 {
            self.tasks.push(Task::Primitives(id));
        }
    }

    /// Begins an object of an `Externalizable` class.
    fn begin_external(&mut self, class: ClassId, input: &mut Input<'_>) -> Result<(), Stop> {
        let descriptor = self.class(class);
        let layout = self.heap.layout(descriptor.layout);
        // RMI writes the data of such a class without blocks and without an end tag. Only a reader
        // that knows the class can tell where the data ends.
        let unframed_data = match descriptor.kind {
            _ if descriptor.declared.flags & flag::BLOCK_DATA != 0 => None,
            Some(JdkKind::Time) => Some(crate::time::take(input)?),
            _ => {
                return Err(invalid(format_args!(
                    "`{}` is Externalizable, and over RMI only that class can read it; make it Serializable, or its field transient",
                    self.heap.text(layout.name)
                )));
            }
        };

        let field_count = layout.fields.len();
        self.open_object(class)?;
        // An `Externalizable` class writes none of the fields that its superclasses' descriptors
        // list.
        for _ in 0..field_count {
            self.heap.push(Value::Null)?;
        }
        match unframed_data {
            Some(data) => self.data.extend_from_slice(data),
            None => self.tasks.push(Task::Contents),
        }
        Ok(())
    }

    pub(super) fn read_primitive_fields(
        &mut self,
        class: ClassId,
        input: &mut Input<'_>,
    ) -> Result<(), Stop> {
        let mut bytes = Input(input.take(self.class(class).declared.width)?);
        for position in 0..self.class(class).declared.primitives.len() {
            let scalar = bytes.scalar(self.class(class).declared.primitives[position])?;
            self.heap.push(Value::Scalar(scalar))?;
        }
        Ok(())
    }

    /// Stores an object whose data has been read. An object of a known JDK class is replaced by the
    /// value that it represents.
    pub(super) fn finish_object(
        &mut self,
        node: NodeId,
        class: ClassId,
        mark: Mark,
    ) -> Result<(), Stop> {
        self.depth -= 1;
        let layout = self.class(class).layout;
        let kind = self.class(class).kind;
        let data = &self.data[mark.data..];
        if kind.is_none() && !data.is_empty() {
            let bytes = self.heap.copy_bytes(data);
            self.heap.push(bytes)?;
        }

        let slots = self.heap.take_members(mark.values);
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
            _ => return Err(invalid("the class of an array is not an array class")),
        };
        if let Some(primitive) = primitive {
            let bytes = input.take(length.saturating_mul(width(primitive)))?;
            return self.add_primitive_array(primitive, bytes);
        }

        if length > self.heap.bounds().size {
            return Err(ExceededLimit::Size.into());
        }
        self.descend()?;
        let finish = Task::FinishArray(self.open_node()?, self.mark());
        self.tasks.extend([finish, Task::Items(length)]);
        Ok(())
    }

    /// Adds an array of primitives. A `byte[]` becomes bytes, and a `char[]` becomes text.
    fn add_primitive_array(&mut self, primitive: Primitive, bytes: &[u8]) -> Result<(), Stop> {
        let value = match primitive {
            Primitive::Byte => self.heap.copy_bytes(bytes),
            Primitive::Char => Value::Text(self.heap.add_text_with(|text| {
                let (units, _) = bytes.as_chunks();
                for unit in units {
                    text.unit(u16::from_be_bytes(*unit));
                }
                Ok(())
            })?),
            _ => {
                let slots = self.heap.reserve(bytes.len() / width(primitive))?;
                let mut elements = Input(bytes);
                for position in slots.range() {
                    self.heap
                        .put(position, Value::Scalar(elements.scalar(primitive)?));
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
        let elements = self.heap.take_members(mark.values);
        let array = self.heap.set(node, Node::List(elements));
        Ok(self.heap.push(array)?)
    }

    /// Returns the error for a stream whose writer failed. The exception is the value that was read
    /// last.
    pub(super) fn abort_error(&mut self) -> Stop {
        let cause = self.heap.pop().unwrap_or(Value::Null);
        let cause = self.heap.view(cause);
        invalid(format_args!(
            "Java failed to serialize it: {}: {}",
            cause.class().unwrap_or_default(),
            cause.message().unwrap_or_default()
        ))
    }
}

//! Parses a stream as its bytes arrive.
//!
//! A message of RMI has no length, so parsing has to stop where the bytes run out and go on from
//! there. What is left to do is therefore a stack of [`Task`]s and not the call stack, which also
//! means that no depth of nesting can overflow that. A step first takes all its bytes and only then
//! changes anything, so one that comes short is simply tried again.

mod descriptors;
mod items;
mod known;

use wirebean_java::{Error, Excess, Heap, NodeId, Primitive, Scalar, Value};

use self::descriptors::{Class, ClassId, Draft};
use crate::input::{Input, Stop, broken, width};
use crate::{MAGIC, tag};

/// Reads one stream into a heap.
///
/// Each method that reads takes what it can use off the front of `input`. If it gives `None`, it is
/// to be called again with the rest and more. After an error, nothing more can be read.
#[derive(Debug)]
pub struct Parser {
    heap: Heap,
    tasks: Vec<Task>,
    handles: Vec<Handle>,
    classes: Vec<Class>,
    drafts: Vec<Draft>,
    /// What the last descriptor was; none for `null`.
    described: Option<ClassId>,
    /// The block data of the stream itself, and after that of each open object.
    data: Vec<u8>,
    /// How much of the stream's own block data has been handed out.
    data_taken: usize,
    depth: usize,
    consumed: usize,
}

#[derive(Debug, Clone, Copy)]
enum Handle {
    Value(Value),
    /// None while it is being read.
    Class(Option<ClassId>),
}

/// How many values and bytes of block data were waiting at some point.
#[derive(Debug, Clone, Copy)]
struct Mark {
    values: usize,
    data: usize,
}

#[derive(Debug, Clone, Copy)]
enum Task {
    /// Read that many values.
    Items(usize),
    /// Read a descriptor.
    Descriptor,
    /// Read that many more fields of the newest draft.
    Fields(u16),
    /// Read that many more interfaces of it.
    Interfaces(u16),
    /// Complete it, with the last descriptor as its superclass.
    Described,
    /// Begin an item with this tag, of the last descriptor.
    Begin(u8),
    /// Read the primitive fields that one class of an object declares.
    Primitives(ClassId),
    /// Move that many fields before those of the superclasses.
    Hoist(Mark, usize),
    /// Read values and block data up to an end mark.
    Contents,
    /// Likewise, and keep none of it.
    Skip,
    Discard(Mark),
    FinishObject(NodeId, ClassId, Mark),
    FinishArray(NodeId, Mark),
    /// Fail with the last value, which is why the writer gave up.
    Abort,
}

impl Parser {
    /// One that adds to `heap`, within its bounds.
    pub fn new(heap: Heap) -> Self {
        Self {
            heap,
            tasks: Vec::new(),
            handles: Vec::new(),
            classes: Vec::new(),
            drafts: Vec::new(),
            described: None,
            data: Vec::new(),
            data_taken: 0,
            depth: 0,
            consumed: 0,
        }
    }

    /// Reads the first value of a stream that is there in full.
    pub fn whole(heap: Heap, mut stream: &[u8]) -> Result<(Heap, Value), Error> {
        let mut parser = Self::new(heap);
        let value = parser.object(&mut stream)?;
        let value = value.ok_or_else(|| Error::new("the object stream is cut short"))?;
        Ok((parser.heap, value))
    }

    /// What has been read.
    ///
    /// A dynamic proxy is of a class named by its interfaces, joined by `&`. The last of the extras
    /// of an object is the block data that its classes wrote, if they wrote any.
    pub fn heap(&self) -> &Heap {
        &self.heap
    }

    /// Likewise.
    pub fn into_heap(self) -> Heap {
        self.heap
    }

    /// Does what `readObject` does.
    pub fn object(&mut self, input: &mut &[u8]) -> Result<Option<Value>, Error> {
        if self.tasks.is_empty() {
            if self.data_taken < self.data.len() {
                return Err(Error::new("there is a primitive where an object should be"));
            }
            if !self.reach_content(input)? {
                return Ok(None);
            }
            self.tasks.push(Task::Items(1));
        }
        while let Some(task) = self.tasks.pop() {
            if !self.attempt(input, |parser, input| parser.step(task, input))? {
                self.tasks.push(task);
                return Ok(None);
            }
        }
        Ok(self.heap.pop())
    }

    /// Does what `readFully` does.
    pub fn bytes<const COUNT: usize>(
        &mut self,
        input: &mut &[u8],
    ) -> Result<Option<[u8; COUNT]>, Error> {
        let data = self.take_data(COUNT, input)?;
        Ok(data.and_then(|data| data.try_into().ok()))
    }

    /// Reads what RMI sends for a type: block data for a primitive, and else an object.
    pub fn value(
        &mut self,
        primitive: Option<Primitive>,
        input: &mut &[u8],
    ) -> Result<Option<Value>, Error> {
        let Some(primitive) = primitive else {
            return self.object(input);
        };
        let data = self.take_data(width(primitive), input)?;
        let scalar: Option<Scalar> = data.and_then(|data| Input(data).scalar(primitive).ok());
        Ok(scalar.map(Value::Scalar))
    }

    fn take_data(&mut self, count: usize, input: &mut &[u8]) -> Result<Option<&[u8]>, Error> {
        let wanted = self.data_taken..self.data_taken + count;
        while self.data.len() < wanted.end {
            if !(self.reach_content(input)? && self.attempt(input, Self::block)?) {
                return Ok(None);
            }
        }
        self.data_taken = wanted.end;
        Ok(Some(&self.data[wanted]))
    }

    /// Gets past the header of the stream and any resets.
    fn reach_content(&mut self, input: &mut &[u8]) -> Result<bool, Error> {
        let header = |_: &mut Self, input: &mut Input<'_>| match input.array()? {
            MAGIC => Ok(()),
            _ => Err(broken("it is not Java's object stream")),
        };
        if self.consumed == 0 && !self.attempt(input, header)? {
            return Ok(false);
        }
        while input.first() == Some(&tag::RESET) {
            self.handles.clear();
            self.attempt(input, |_, input| input.byte().map(drop))?;
        }
        Ok(!input.is_empty())
    }

    /// Takes a step, unless there are too few bytes for it.
    fn attempt(
        &mut self,
        input: &mut &[u8],
        step: impl FnOnce(&mut Self, &mut Input<'_>) -> Result<(), Stop>,
    ) -> Result<bool, Error> {
        let mut rest = Input(input);
        let (is_done, length) = match step(self, &mut rest) {
            Ok(()) => (true, input.len() - rest.0.len()),
            Err(Stop::Short(missing)) => (false, input.len().saturating_add(missing)),
            Err(Stop::Broken(error)) => return Err(error),
        };
        if self.consumed.saturating_add(length) > self.heap.bounds().size {
            return Err(Excess::Size.into());
        }
        if is_done {
            self.consumed += length;
            *input = rest.0;
        }
        Ok(is_done)
    }

    fn step(&mut self, task: Task, input: &mut Input<'_>) -> Result<(), Stop> {
        match task {
            Task::Items(count) => self.items(count, input)?,
            Task::Descriptor => self.descriptor(input)?,
            Task::Fields(count) => self.field(count, input)?,
            Task::Interfaces(count) => self.interface(count, input)?,
            Task::Described => self.finish_descriptor()?,
            Task::Begin(tag) => self.begin(tag, input)?,
            Task::Primitives(class) => self.primitives(class, input)?,
            Task::Hoist(mark, count) => self.heap.pushed_since(mark.values).rotate_right(count),
            Task::Contents => self.contents(input)?,
            Task::Skip => self
                .tasks
                .extend([Task::Discard(self.mark()), Task::Contents]),
            Task::Discard(mark) => {
                self.heap.drop_since(mark.values);
                self.data.truncate(mark.data);
            }
            Task::FinishObject(node, class, mark) => self.finish_object(node, class, mark)?,
            Task::FinishArray(node, mark) => self.finish_array(node, mark)?,
            Task::Abort => return Err(self.aborted()),
        }
        Ok(())
    }

    fn mark(&self) -> Mark {
        Mark {
            values: self.heap.mark(),
            data: self.data.len(),
        }
    }

    fn descend(&mut self) -> Result<(), Stop> {
        self.depth += 1;
        // A wrapper or a `Vector` is two levels here for one of the value.
        match self.depth > 2 * self.heap.bounds().parsed_levels() {
            true => Err(Excess::Depth.into()),
            false => Ok(()),
        }
    }

    fn add_handle(&mut self, handle: Handle) -> Result<(), Error> {
        self.handles.push(handle);
        self.heap.count(1)
    }

    fn handle(&self, input: &mut Input<'_>) -> Result<Handle, Stop> {
        let position = u32::from_be_bytes(input.array()?).checked_sub(crate::FIRST_HANDLE);
        let handle = position.and_then(|position| self.handles.get(position as usize));
        handle
            .copied()
            .ok_or_else(|| broken("a reference points to nothing"))
    }
}

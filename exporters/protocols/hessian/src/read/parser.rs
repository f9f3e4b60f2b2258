//! The state and the helpers that the parsers of all three formats share.

use wirebean_java::{
    Error, ExceededLimit, Heap, InstantClass, LayoutId, Node, NodeId, Span, Time, Value,
};

use super::jdk_values::JdkValueClass;

/// Parses one message. The module of each format adds the methods for that format's values.
pub(super) struct Parser<'a> {
    /// The bytes that have not been parsed yet.
    pub(super) input: &'a [u8],
    pub(super) heap: &'a mut Heap,
    /// How many more levels of nesting are allowed.
    levels_left: usize,
    /// A copy of the whole message in the heap's text. A short ASCII string in Hessian 2 is a span
    /// of this copy, so it needs no copy of its own.
    message_text: Span,
    /// How many more slots may be reserved. Every member takes at least one byte, so a valid
    /// message cannot have more members than bytes.
    members_left: usize,
    /// The type names of lists and maps, which Hessian 2 refers to by index after their first use.
    pub(super) types: Vec<Span>,
    /// The class definitions, which Hessian 2 refers to by index.
    pub(super) classes: Vec<(LayoutId, Option<JdkValueClass>)>,
}

/// A list, a map or an object whose members are being parsed.
#[derive(Clone, Copy)]
pub(super) struct OpenNode {
    id: NodeId,
    /// The heap's mark from before the node's first member was pushed.
    mark: usize,
}

#[cold]
pub(super) fn truncated() -> Error {
    Error::new("the message ends too early")
}

#[cold]
pub(super) fn unexpected_byte(code: u8, expected: &str) -> Error {
    Error::new(format_args!(
        "the message has the byte 0x{code:02x} where {expected} should be"
    ))
}

impl<'a> Parser<'a> {
    pub(super) fn new(input: &'a [u8], heap: &'a mut Heap) -> Self {
        Self {
            input,
            levels_left: heap.bounds().parser_depth(),
            message_text: heap.add_message_text(input),
            members_left: input.len(),
            heap,
            types: Vec::new(),
            classes: Vec::new(),
        }
    }

    #[inline]
    pub(super) fn byte(&mut self) -> Result<u8, Error> {
        self.input.split_off_first().copied().ok_or_else(truncated)
    }

    #[inline]
    pub(super) fn array<const LENGTH: usize>(&mut self) -> Result<[u8; LENGTH], Error> {
        let (first, rest) = self.input.split_first_chunk().ok_or_else(truncated)?;
        self.input = rest;
        Ok(*first)
    }

    /// Consumes `token` if the input starts with it, and returns whether it did.
    #[inline]
    pub(super) fn eat(&mut self, token: &[u8]) -> bool {
        let Some(rest) = self.input.strip_prefix(token) else {
            return false;
        };
        self.input = rest;
        true
    }

    /// Consumes the byte `code`. If another byte comes next, the error says what was `expected`.
    pub(super) fn expect(&mut self, code: u8, expected: &str) -> Result<(), Error> {
        match self.byte()? {
            found if found == code => Ok(()),
            found => Err(unexpected_byte(found, expected)),
        }
    }

    /// Consumes the next `length` bytes as a string if they are all ASCII. This is the fast path
    /// for nearly all text.
    #[inline(always)]
    pub(super) fn ascii(&mut self, length: usize) -> Option<Span> {
        let (bytes, rest) = self.input.split_at_checked(length)?;
        if !bytes.is_ascii() {
            return None;
        }
        let text = self.message_text.last(self.input.len()).take(length);
        self.input = rest;
        Some(text)
    }

    /// Parses a string of one or more chunks. `code` is the first byte of the first chunk, and has
    /// already been consumed.
    #[inline]
    pub(super) fn chunked_text(
        &mut self,
        mut code: u8,
        read_header: ReadChunkHeader,
    ) -> Result<Span, Error> {
        let input = &mut self.input;
        self.heap.add_text_with(|decoder| {
            loop {
                let (units, is_last) = read_header(code, input)?;
                decoder.read(input, units)?;
                if is_last {
                    return Ok(());
                }
                code = *input.split_off_first().ok_or_else(truncated)?;
            }
        })
    }

    /// Parses a binary of one or more chunks, in the same way as [`Self::chunked_text`].
    pub(super) fn chunked_bytes(
        &mut self,
        mut code: u8,
        read_header: ReadChunkHeader,
    ) -> Result<Value, Error> {
        let input = &mut self.input;
        self.heap.add_bytes(|bytes| {
            loop {
                let (length, is_last) = read_header(code, input)?;
                bytes.extend_from_slice(input.split_off(..length).ok_or_else(truncated)?);
                if is_last {
                    return Ok(());
                }
                code = *input.split_off_first().ok_or_else(truncated)?;
            }
        })
    }

    pub(super) fn date(&mut self, millis: i64) -> Result<Value, Error> {
        let time = Time::instant_from_millis(InstantClass::Date, millis);
        self.heap.add_time(time)
    }

    /// Resolves a reference to an earlier list, map or object.
    pub(super) fn reference(&self, number: i32) -> Result<NodeId, Error> {
        let node = usize::try_from(number)
            .ok()
            .and_then(|number| self.heap.node_at(number));
        node.ok_or_else(|| {
            Error::new(format_args!(
                "the reference {number} does not refer to an earlier value"
            ))
        })
    }

    /// Checks a number of members that the message declares. Every member takes at least one
    /// byte, so the number cannot exceed the length of the remaining input.
    pub(super) fn check_count(&self, count: i32) -> Result<usize, Error> {
        let count = usize::try_from(count)
            .ok()
            .filter(|&count| count <= self.input.len());
        count.ok_or_else(|| Error::new("the message claims more values than it has bytes"))
    }

    /// Reserves slots in the heap for `count` members that have not been parsed yet.
    #[inline]
    pub(super) fn reserve_slots(&mut self, count: usize) -> Result<Span, Error> {
        self.members_left = self.members_left.checked_sub(count).ok_or_else(truncated)?;
        self.heap.reserve(count)
    }

    /// Starts a list, a map or an object, and checks the limit on nesting.
    #[inline]
    pub(super) fn open(&mut self) -> Result<OpenNode, Error> {
        self.levels_left = self
            .levels_left
            .checked_sub(1)
            .ok_or(ExceededLimit::Depth)?;
        Ok(OpenNode {
            id: self.heap.open(),
            mark: self.heap.mark(),
        })
    }

    /// Finishes a node whose members have been pushed on the heap.
    #[inline]
    pub(super) fn close(&mut self, open: OpenNode, make_node: impl FnOnce(Span) -> Node) -> NodeId {
        let members = self.heap.take_members(open.mark);
        self.close_as(open, make_node(members))
    }

    /// Finishes a node whose members are already in their slots.
    #[inline]
    pub(super) fn close_as(&mut self, open: OpenNode, node: Node) -> NodeId {
        self.levels_left += 1;
        self.heap.set(open.id, node);
        open.id
    }

    /// Finishes a map. Hessian 1 and Burlap write an object as a map with a class name, so the map
    /// may turn out to be one of the JDK's value classes.
    pub(super) fn close_map(&mut self, open: OpenNode, class: Span) -> Result<NodeId, Error> {
        let map = self.close(open, |entries| Node::Map(class, entries));
        self.unwrap_jdk_value(map, JdkValueClass::from_name(self.heap.text(class)))
    }

    /// Replaces an object of one of the JDK's value classes by the plain value that it holds.
    #[inline]
    pub(super) fn unwrap_jdk_value(
        &mut self,
        object: NodeId,
        value_class: Option<JdkValueClass>,
    ) -> Result<NodeId, Error> {
        if let Some(value_class) = value_class {
            let plain = value_class.plain_value(self.heap, object)?;
            self.heap.set_alias(object, plain);
        }
        Ok(object)
    }
}

/// Parses the rest of the header of a chunk, given the chunk's first byte. Returns the length of
/// the chunk, and whether it is the last chunk.
pub(super) type ReadChunkHeader = fn(u8, &mut &[u8]) -> Result<(usize, bool), Error>;

/// Parses the length of a chunk, which is a big-endian number of two bytes.
pub(super) fn chunk_length(input: &mut &[u8]) -> Result<usize, Error> {
    let (length, rest) = input.split_first_chunk().ok_or_else(truncated)?;
    *input = rest;
    Ok(u16::from_be_bytes(*length).into())
}

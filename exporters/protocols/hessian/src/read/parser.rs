//! What the parsers of the three formats share: the input, the depth, and the heap.

use wirebean_java::{Error, Excess, Heap, LayoutId, Node, NodeId, Span, Value};

use super::jdk_values::Known;

pub(super) struct Parser<'a> {
    pub(super) input: &'a [u8],
    pub(super) heap: &'a mut Heap,
    levels_left: usize,
    /// The whole message, in the heap.
    mirror: Span,
    /// How many more members the message can have, at a byte each.
    unclaimed: usize,
    /// Hessian 2's table of the types of lists and maps.
    pub(super) types: Vec<Span>,
    /// Its table of classes.
    pub(super) classes: Vec<(LayoutId, Option<Known>)>,
}

/// A list, a map or an object whose members are being parsed.
#[derive(Clone, Copy)]
pub(super) struct Open {
    id: NodeId,
    mark: usize,
}

#[cold]
pub(super) fn truncated() -> Error {
    Error::new("the message ends too early")
}

#[cold]
pub(super) fn unexpected(code: u8, wanted: &str) -> Error {
    Error::new(format_args!(
        "the message has the byte 0x{code:02x} where {wanted} should be"
    ))
}

impl<'a> Parser<'a> {
    pub(super) fn new(input: &'a [u8], heap: &'a mut Heap) -> Self {
        Self {
            input,
            levels_left: heap.bounds().parsed_levels(),
            mirror: heap.mirror(input),
            unclaimed: input.len(),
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

    /// Takes `token` if it comes next.
    #[inline]
    pub(super) fn eat(&mut self, token: &[u8]) -> bool {
        self.input
            .strip_prefix(token)
            .map(|rest| self.input = rest)
            .is_some()
    }

    pub(super) fn expect(&mut self, code: u8, wanted: &str) -> Result<(), Error> {
        match self.byte()? {
            found if found == code => Ok(()),
            found => Err(unexpected(found, wanted)),
        }
    }

    /// Takes `length` characters if they are all ASCII, as nearly all text is.
    #[inline(always)]
    pub(super) fn ascii(&mut self, length: usize) -> Option<Span> {
        let (bytes, rest) = self.input.split_at_checked(length)?;
        if !bytes.is_ascii() {
            return None;
        }
        let text = self.mirror.last(self.input.len()).take(length);
        self.input = rest;
        Some(text)
    }

    /// A string in chunks. `head` gives the length of the one that starts with a code, and whether
    /// it is the last.
    #[inline]
    pub(super) fn chunked_text(&mut self, mut code: u8, head: ChunkHead) -> Result<Span, Error> {
        let input = &mut self.input;
        self.heap.add_text_with(|joiner| {
            loop {
                let (units, is_last) = head(code, input)?;
                joiner.read(input, units)?;
                if is_last {
                    return Ok(());
                }
                code = *input.split_off_first().ok_or_else(truncated)?;
            }
        })
    }

    /// Likewise, a binary.
    pub(super) fn chunked_bytes(&mut self, mut code: u8, head: ChunkHead) -> Result<Value, Error> {
        let input = &mut self.input;
        self.heap.add_bytes(|bytes| {
            loop {
                let (length, is_last) = head(code, input)?;
                bytes.extend_from_slice(input.split_off(..length).ok_or_else(truncated)?);
                if is_last {
                    return Ok(());
                }
                code = *input.split_off_first().ok_or_else(truncated)?;
            }
        })
    }

    pub(super) fn date(&mut self, millis: i64) -> Result<Value, Error> {
        self.heap.add_time(wirebean_java::Time::from_millis(
            wirebean_java::InstantClass::Date,
            millis,
        ))
    }

    pub(super) fn reference(&self, number: i32) -> Result<NodeId, Error> {
        let node = usize::try_from(number)
            .ok()
            .and_then(|number| self.heap.numbered(number));
        let unknown = || {
            Error::new(format_args!(
                "the reference {number} is to nothing that came before"
            ))
        };
        node.ok_or_else(unknown)
    }

    /// A claimed number of members, each of which takes a byte at least.
    pub(super) fn plausible(&self, count: i32) -> Result<usize, Error> {
        let count = usize::try_from(count)
            .ok()
            .filter(|&count| count <= self.input.len());
        count.ok_or_else(|| Error::new("the message claims more values than it has bytes"))
    }

    /// Slots for `count` members that are still to come.
    #[inline]
    pub(super) fn claim(&mut self, count: usize) -> Result<Span, Error> {
        self.unclaimed = self.unclaimed.checked_sub(count).ok_or_else(truncated)?;
        self.heap.reserve(count)
    }

    #[inline]
    pub(super) fn open(&mut self) -> Result<Open, Error> {
        self.levels_left = self.levels_left.checked_sub(1).ok_or(Excess::Depth)?;
        Ok(Open {
            id: self.heap.open(),
            mark: self.heap.mark(),
        })
    }

    #[inline]
    pub(super) fn close(&mut self, open: Open, node: impl FnOnce(Span) -> Node) -> NodeId {
        let members = self.heap.gather(open.mark);
        self.close_as(open, node(members))
    }

    #[inline]
    pub(super) fn close_as(&mut self, open: Open, node: Node) -> NodeId {
        self.levels_left += 1;
        self.heap.set(open.id, node);
        open.id
    }

    /// Outside Hessian 2, an object is a map with its class.
    pub(super) fn close_map(&mut self, open: Open, class: Span) -> Result<NodeId, Error> {
        let map = self.close(open, |entries| Node::Map(class, entries));
        self.simplify(map, Known::of(self.heap.text(class)))
    }

    /// Replaces an object of one of the JDK's classes by the value that it stands for.
    #[inline]
    pub(super) fn simplify(
        &mut self,
        object: NodeId,
        known: Option<Known>,
    ) -> Result<NodeId, Error> {
        if let Some(known) = known {
            let plain = known.value(self.heap, object)?;
            self.heap.set_same_as(object, plain);
        }
        Ok(object)
    }
}

pub(super) type ChunkHead = fn(u8, &mut &[u8]) -> Result<(usize, bool), Error>;

/// The two bytes of a chunk's length.
pub(super) fn chunk_length(input: &mut &[u8]) -> Result<usize, Error> {
    let (length, rest) = input.split_first_chunk().ok_or_else(truncated)?;
    *input = rest;
    Ok(u16::from_be_bytes(*length).into())
}

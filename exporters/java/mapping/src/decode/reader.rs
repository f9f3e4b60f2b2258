//! Keeps the reading of one message within its limits, however its references multiply it.

use std::cell::Cell;
use std::collections::HashMap;

use super::Decoder;
use super::access::{Cursor, Key};
use super::plan::Plans;
use super::token::{Hint, Token};
use crate::{Catalog, Error, Excess, Heap, Mapping, NodeId, Value};

/// Reading may cost this many times what the message weighs before the rest is weighed first.
const TRUSTED_EXPANSION: usize = 4;

/// Reads the values of one message, which share its limit of size.
///
/// A few bytes of references can stand for gigabytes, or for a cycle. So a value that turns out to
/// be much larger than the message is weighed, which allocates nothing for it, before it is built.
pub struct Reader<'r> {
    pub(super) heap: &'r Heap,
    pub(super) plans: Plans,
    pub(super) catalog: &'r Catalog,
    spent: Cell<usize>,
    allowed: Cell<usize>,
    /// Until it has been weighed: the value that is being read, after the position of its mapping,
    /// and what had been spent before it.
    root: Cell<Option<(usize, Value, usize)>>,
    roots: &'r [Mapping],
}

impl<'r> Reader<'r> {
    /// Reads values of `heap` by `mappings`, whose classes are in `catalog`.
    pub fn new(heap: &'r Heap, catalog: &'r Catalog, mappings: &'r [Mapping]) -> Self {
        Self {
            heap,
            plans: Plans::default(),
            catalog,
            spent: Cell::new(0),
            allowed: Cell::new(0),
            root: Cell::new(None),
            roots: mappings,
        }
    }

    /// The decoder for `value`, by the mapping at `position`. Each is used up before the next.
    pub fn decoder(&self, position: usize, value: Value) -> Decoder<'_> {
        let spent = self.spent.get();
        let trusted =
            spent.saturating_add((self.heap.weight() + 1024).saturating_mul(TRUSTED_EXPANSION));
        self.allowed.set(trusted.min(self.heap.bounds().size));
        self.root.set(Some((position, value, spent)));
        self.start(position, value)
    }

    fn start(&self, position: usize, value: Value) -> Decoder<'_> {
        Decoder {
            reader: self,
            mapping: &self.roots[position],
            value: self.heap.view(value).value(),
            depth: 0,
        }
    }

    /// Counts a value that ends `levels` deep.
    #[inline]
    pub(super) fn charge(&self, weight: usize, levels: usize) -> Result<(), Error> {
        let spent = self.spent.get().saturating_add(weight);
        self.spent.set(spent);
        let is_too_deep = levels > self.heap.bounds().nesting;
        match is_too_deep || spent > self.allowed.get() {
            true => self.examine(is_too_deep),
            false => Ok(()),
        }
    }

    #[cold]
    fn examine(&self, is_too_deep: bool) -> Result<(), Error> {
        let size = self.heap.bounds().size;
        let weight = match self.root.take() {
            Some((position, value, before)) => Scales::default()
                .weigh(self.start(position, value))?
                .saturating_add(before),
            None => 0,
        };
        if is_too_deep {
            return Err(Excess::Depth.into());
        }
        if weight.max(self.spent.get()) > size {
            return Err(Excess::Size.into());
        }
        self.allowed.set(size);
        Ok(())
    }
}

/// Weighs each node once for each way in which it is read.
#[derive(Default)]
struct Scales {
    /// None while it is being weighed.
    known: HashMap<(NodeId, *const Mapping), Option<usize>>,
}

impl Scales {
    fn weigh(&mut self, value: Decoder<'_>) -> Result<usize, Error> {
        let Value::Node(node) = value.view().value() else {
            return Ok(value
                .token(Hint::None)
                .map_or(0, |token| token.weight(value.view())));
        };
        let key = (node, std::ptr::from_ref(value.mapping));
        match self.known.get(&key) {
            Some(Some(weight)) => return Ok(*weight),
            Some(None) => return Err(Error::cycle()),
            None => self.known.insert(key, None),
        };
        let weight = self.weigh_node(value)?;
        self.known.insert(key, Some(weight));
        Ok(weight)
    }

    fn weigh_node(&mut self, whole: Decoder<'_>) -> Result<usize, Error> {
        let (token, bounds) = (whole.token(Hint::None)?, whole.view().heap().bounds());
        if token.has_parts() && whole.depth >= bounds.nesting {
            return Err(Excess::Depth.into());
        }
        let mut weight = token.weight(whole.view());
        let mut add = |part| {
            weight = weight.saturating_add(self.weigh(part)?);
            if weight > bounds.size {
                Err(Error::from(Excess::Size))
            } else {
                Ok(())
            }
        };
        match token {
            Token::Elements(elements) => {
                let mut cursor = Cursor::new(whole, elements);
                while let Some(element) = cursor.next_value() {
                    add(element)?;
                }
            }
            Token::Members(members) => {
                let mut cursor = Cursor::new(whole, members);
                while let Some(key) = cursor.advance() {
                    if let Key::Value(key) = key {
                        add(key)?;
                    }
                    add(cursor.value())?;
                }
            }
            _ => {}
        }
        Ok(weight)
    }
}

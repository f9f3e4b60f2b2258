//! Enforces the size and nesting limits on a message, however far its references expand.

use std::cell::Cell;
use std::collections::HashMap;

use super::Decoder;
use super::access::{Cursor, Key};
use super::plan::Plans;
use super::token::{Hint, Token};
use crate::{Catalog, Error, ExceededLimit, Heap, Mapping, NodeId, Value};

/// A value is decoded without being measured first until it reaches this multiple of the weight of
/// the whole message.
const TRUSTED_EXPANSION: usize = 4;

/// Decodes the values of one message, which share the message's size limit.
///
/// A few bytes of references can expand to gigabytes, or form a cycle. The reader therefore counts
/// the size of what it decodes. When a value turns out to be much larger than the message, the
/// reader measures the whole value, without building it, before it decodes any more.
///
/// The *weight* of a value is what it counts for against the size limit: the length of its text and
/// bytes, plus a fixed amount for each element or field.
pub struct Reader<'r> {
    pub(super) heap: &'r Heap,
    pub(super) plans: Plans,
    pub(super) catalog: &'r Catalog,
    /// The weight of everything that has been decoded.
    spent: Cell<usize>,
    /// The value that `spent` may reach before the limits are checked in full.
    allowed: Cell<usize>,
    /// The value that is being decoded. `None` once that value has been measured.
    root: Cell<Option<Root>>,
    mappings: &'r [Mapping],
}

/// A top-level value, such as one argument of a call.
#[derive(Clone, Copy)]
struct Root {
    /// The index of the value's mapping in `Reader::mappings`.
    position: usize,
    value: Value,
    /// The weight of the values that were decoded before this one.
    spent_before: usize,
}

impl<'r> Reader<'r> {
    /// Creates a reader that decodes values of `heap` with `mappings`, whose classes are in
    /// `catalog`.
    pub fn new(heap: &'r Heap, catalog: &'r Catalog, mappings: &'r [Mapping]) -> Self {
        Self {
            heap,
            plans: Plans::default(),
            catalog,
            spent: Cell::new(0),
            allowed: Cell::new(0),
            root: Cell::new(None),
            mappings,
        }
    }

    /// Returns a decoder for `value`, which uses the mapping at `position`.
    ///
    /// Finish with each decoder before asking for the next.
    pub fn decoder(&self, position: usize, value: Value) -> Decoder<'_> {
        let spent = self.spent.get();
        let budget = (self.heap.weight() + 1024).saturating_mul(TRUSTED_EXPANSION);
        let allowed = spent.saturating_add(budget).min(self.heap.bounds().size);
        self.allowed.set(allowed);
        self.root.set(Some(Root {
            position,
            value,
            spent_before: spent,
        }));
        self.root_decoder(position, value)
    }

    fn root_decoder(&self, position: usize, value: Value) -> Decoder<'_> {
        Decoder {
            reader: self,
            mapping: &self.mappings[position],
            value: self.heap.view(value).value(),
            depth: 0,
        }
    }

    /// Counts a value of `weight`, whose content is nested `levels` deep, against the limits.
    #[inline]
    pub(super) fn charge(&self, weight: usize, levels: usize) -> Result<(), Error> {
        let spent = self.spent.get().saturating_add(weight);
        self.spent.set(spent);

        let is_too_deep = levels > self.heap.bounds().nesting;
        if is_too_deep || spent > self.allowed.get() {
            return self.check_limits(is_too_deep);
        }
        Ok(())
    }

    /// Measures the current top-level value, and lets decoding continue if it is within the limits.
    ///
    /// A value that is too deep is measured as well, so that a cycle is reported as a cycle.
    #[cold]
    fn check_limits(&self, is_too_deep: bool) -> Result<(), Error> {
        let size = self.heap.bounds().size;
        let weight = match self.root.take() {
            Some(root) => {
                let decoder = self.root_decoder(root.position, root.value);
                let weight = WeightCache::default().weigh(decoder)?;
                weight.saturating_add(root.spent_before)
            }
            None => 0,
        };

        if is_too_deep {
            return Err(ExceededLimit::Depth.into());
        }
        if weight.max(self.spent.get()) > size {
            return Err(ExceededLimit::Size.into());
        }
        self.allowed.set(size);
        Ok(())
    }
}

/// Computes the weight of a value with its references expanded, and detects cycles.
///
/// Each node is visited only once for each mapping that it is read with.
#[derive(Default)]
struct WeightCache {
    /// The weight of each node under each mapping. `None` while the node is being weighed, so
    /// meeting `None` means that there is a cycle.
    weights: HashMap<(NodeId, *const Mapping), Option<usize>>,
}

impl WeightCache {
    fn weigh(&mut self, value: Decoder<'_>) -> Result<usize, Error> {
        let Value::Node(node) = value.view().value() else {
            // A leaf of the wrong kind weighs nothing. Decoding it reports the error.
            let token = value.token(Hint::None);
            return Ok(token.map_or(0, |token| token.weight(value.view())));
        };

        let key = (node, std::ptr::from_ref(value.mapping));
        match self.weights.get(&key) {
            Some(Some(weight)) => return Ok(*weight),
            Some(None) => return Err(Error::cycle()),
            None => self.weights.insert(key, None),
        };
        let weight = self.weigh_node(value)?;
        self.weights.insert(key, Some(weight));
        Ok(weight)
    }

    fn weigh_node(&mut self, parent: Decoder<'_>) -> Result<usize, Error> {
        let token = parent.token(Hint::None)?;
        let bounds = parent.view().heap().bounds();
        if token.has_children() && parent.depth >= bounds.nesting {
            return Err(ExceededLimit::Depth.into());
        }

        let mut weight = token.weight(parent.view());
        let mut add = |child| {
            weight = weight.saturating_add(self.weigh(child)?);
            if weight > bounds.size {
                Err(Error::from(ExceededLimit::Size))
            } else {
                Ok(())
            }
        };
        match token {
            Token::Elements(elements) => {
                let mut cursor = Cursor::new(parent, elements);
                while let Some(element) = cursor.next_value() {
                    add(element)?;
                }
            }
            Token::Members(members) => {
                let mut cursor = Cursor::new(parent, members);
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

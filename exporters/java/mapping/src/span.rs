//! A place in one of the buffers of a heap or a tree.

use std::ops::Range;

/// A range of text, bytes or values. It means something only to the heap or tree that gave it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Span {
    start: u32,
    end: u32,
}

impl Span {
    /// A buffer that outgrows 32 bits is refused by its owner before any span of it is used.
    #[inline]
    pub(crate) fn new(range: Range<usize>) -> Self {
        let narrow = |position| u32::try_from(position).unwrap_or(u32::MAX);
        Self {
            start: narrow(range.start),
            end: narrow(range.end),
        }
    }

    /// Its positions.
    #[inline]
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// How much it covers.
    #[inline]
    pub fn len(self) -> usize {
        self.range().len()
    }

    /// Whether it covers nothing.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.start == self.end
    }

    /// Its first `count` places, or all if it has fewer.
    #[must_use]
    #[inline]
    pub fn take(self, count: usize) -> Self {
        let start = self.start as usize;
        Self::new(start..start + count.min(self.len()))
    }

    /// Its last `count` places, or all if it has fewer.
    #[must_use]
    #[inline]
    pub fn last(self, count: usize) -> Self {
        let count = u32::try_from(count).unwrap_or(u32::MAX);
        Self {
            start: self.end.saturating_sub(count).max(self.start),
            end: self.end,
        }
    }

    /// What follows its first `count` places.
    #[must_use]
    #[inline]
    pub fn skip(self, count: usize) -> Self {
        Self {
            start: self.take(count).end,
            end: self.end,
        }
    }
}

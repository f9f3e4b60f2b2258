//! A range in one of the buffers of a heap or a tree.

use std::ops::Range;

/// A range of text, bytes or values. It is valid only for the heap or tree that returned it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Span {
    start: u32,
    end: u32,
}

impl Span {
    /// Creates a span, with positions that saturate at `u32::MAX`.
    ///
    /// Saturating is harmless: the owner of a buffer that large rejects it before any span is used.
    #[inline]
    pub(crate) fn new(range: Range<usize>) -> Self {
        let narrow = |position| u32::try_from(position).unwrap_or(u32::MAX);
        Self {
            start: narrow(range.start),
            end: narrow(range.end),
        }
    }

    /// Returns the span as a range of indices.
    #[inline]
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// Returns the length of the span.
    #[inline]
    pub fn len(self) -> usize {
        self.range().len()
    }

    /// Returns whether the span is empty.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.start == self.end
    }

    /// Returns the first `count` positions, or the whole span if it is shorter.
    #[must_use]
    #[inline]
    pub fn take(self, count: usize) -> Self {
        let start = self.start as usize;
        Self::new(start..start + count.min(self.len()))
    }

    /// Returns the last `count` positions, or the whole span if it is shorter.
    #[must_use]
    #[inline]
    pub fn last(self, count: usize) -> Self {
        let count = u32::try_from(count).unwrap_or(u32::MAX);
        Self {
            start: self.end.saturating_sub(count).max(self.start),
            end: self.end,
        }
    }

    /// Returns the span without its first `count` positions.
    #[must_use]
    #[inline]
    pub fn skip(self, count: usize) -> Self {
        Self {
            start: self.take(count).end,
            end: self.end,
        }
    }
}

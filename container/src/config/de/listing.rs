//! The members of a table or an array, and the part of them that one pass shows.

use std::cell::OnceCell;
use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::cursor::{Content, Cursor};
use super::error::DeError;
use super::pass::{Change, Trial};
use crate::config::key::Segment;

/// A collection with more members than this is large. No tuple is as long.
const WINDOW: usize = 32;

/// How a member came to be in its collection.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Source {
    Written,
    /// A written member of a struct that has no field for it.
    Stray,
    /// A written entry of a map.
    WrittenEntry,
    /// Only variables set the member.
    Variables,
    /// Only variables set this entry of a map, and its name is a guess.
    Guess,
    /// Like `Guess`, where the variables could also be meant for a written entry: `eu_west` beside
    /// `eu`.
    GuessBesideWritten,
}

impl Source {
    pub(super) fn is_guess(self) -> bool {
        matches!(self, Self::Guess | Self::GuessBesideWritten)
    }

    pub(super) fn is_from_variables(self) -> bool {
        self == Self::Variables || self.is_guess()
    }
}

pub(super) struct Member {
    pub(super) segment: Segment,
    pub(super) content: Content,
    pub(super) source: Source,
}

pub(super) struct Listing {
    members: Vec<Member>,
    /// The position of each member. It is built when a trial first needs it.
    positions: OnceCell<FxHashMap<Segment, usize>>,
}

impl Listing {
    fn new(members: Vec<Member>) -> Rc<Self> {
        let positions = OnceCell::new();
        Rc::new(Self { members, positions })
    }

    fn position(&self, segment: &Segment) -> Option<usize> {
        let positions = self.positions.get_or_init(|| {
            let segments = self.members.iter().map(|member| member.segment.clone());
            segments.zip(0..).collect()
        });
        positions.get(segment).copied()
    }
}

/// An iterator over the cursors of those members that the current pass shows.
#[derive(Clone)]
pub(super) struct Shown<'a, 'parent> {
    parent: &'parent Cursor<'a>,
    listing: Rc<Listing>,
    remaining: Range<usize>,
}

impl<'a> Cursor<'a> {
    /// Shows all of `members`, whatever the pass.
    pub(super) fn show_all(&self, members: Vec<Member>) -> Shown<'a, '_> {
        Shown {
            parent: self,
            remaining: 0..members.len(),
            listing: Listing::new(members),
        }
    }

    /// Shows the members that `list` returns. A trial sees only a few members of a large
    /// collection, which is listed just once, so that the cost of a trial does not grow with it.
    pub(super) fn show(
        &self,
        list: impl FnOnce() -> Result<Vec<Member>, DeError>,
    ) -> Result<Shown<'a, '_>, DeError> {
        let listings = &self.context.large_listings;
        let known = listings.borrow().get(&self.key).cloned();
        let listing = match known {
            Some(listing) => listing,
            None => Listing::new(list()?),
        };

        let mut remaining = 0..listing.members.len();
        if remaining.len() > WINDOW {
            let mut listings = listings.borrow_mut();
            listings.insert(self.key.clone(), listing.clone());
            if let Some(trial) = &*self.context.trial.borrow() {
                remaining = self.window(trial, &listing);
            }
        }
        Ok(Shown {
            parent: self,
            listing,
            remaining,
        })
    }

    /// Returns the positions in a large collection that `trial` sees.
    fn window(&self, trial: &Trial, listing: &Listing) -> Range<usize> {
        if !trial.focus.starts_with(&self.key) {
            return 0..1;
        }
        let on_path = trial.focus.segments().get(self.key.segments().len());
        let start = on_path.and_then(|segment| listing.position(segment));
        let start = start.unwrap_or(0);
        if !matches!(trial.change, Change::Resume) {
            return start..start + 1;
        }

        let end = listing.members.len().min(start + WINDOW);
        if let Some(next) = listing.members.get(end) {
            let next = self.key.child(next.segment.clone());
            self.context.pass.borrow_mut().next_focus = Some(next);
        }
        start..end
    }
}

impl<'a> Iterator for Shown<'a, '_> {
    type Item = Cursor<'a>;

    fn next(&mut self) -> Option<Cursor<'a>> {
        loop {
            let member = self.listing.members.get(self.remaining.next()?)?;
            let cursor = self.parent.child(member);
            let context = cursor.context;
            let hints = context.hints.borrow();
            let is_unset = member.source.is_from_variables() && hints.is_absent(&cursor.key);

            match (&member.segment, &member.content) {
                // The items after a missing one would otherwise change their positions.
                (Segment::Index(_), Content::Absent) if is_unset => self.remaining = 0..0,
                // An earlier pass has read the member. If it has a variable, that one is empty.
                (Segment::Name(_), _) if is_unset => cursor.note_read(),
                _ if hints.is_overridden(&cursor.key) => cursor.note_overridden(),
                _ if context.is_omitted(&cursor.key) => {}
                _ => return Some(cursor),
            }
        }
    }
}

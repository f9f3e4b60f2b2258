//! The calls that wait for one page. They are numbered, and stay until the page has them.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::settings::Settings;

/// One call of a page's function, written once for all pages.
#[derive(Debug)]
pub(crate) struct Push {
    /// Identifiers with dots between them.
    pub(crate) function: String,
    /// The array of its arguments, in each syntax.
    pub(crate) json: String,
    pub(crate) script: String,
}

/// What a request says of the pushes that its page has.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Receipt {
    /// It has those before this number, and notices a gap.
    Before(u64),
    /// Likewise, but it would wait for ever at a gap: DWR 3's engine.
    BeforeWithoutGaps(u64),
    /// It keeps no count, so each is sent just once.
    None,
}

#[derive(Debug)]
pub(super) struct Queue {
    pushes: VecDeque<Arc<Push>>,
    size: u64,
    /// The number of the first of them.
    first: u64,
    /// The page has all before this. It is below `first` if some were dropped.
    acknowledged: u64,
}

impl Queue {
    /// It counts on from where the page is, which may have known an earlier session.
    pub(super) fn new(receipt: Receipt) -> Self {
        let first = match receipt {
            Receipt::Before(number) | Receipt::BeforeWithoutGaps(number) => number,
            Receipt::None => 0,
        };
        Self {
            pushes: VecDeque::new(),
            size: 0,
            first,
            acknowledged: first,
        }
    }

    /// Past the limits, the oldest go.
    pub(super) fn add(&mut self, push: Arc<Push>, settings: &Settings) {
        self.size += push.json.len() as u64;
        self.pushes.push_back(push);
        while self.pushes.len() > settings.queue || self.size > settings.queue_size.as_u64() {
            self.drop_first();
        }
    }

    fn drop_first(&mut self) {
        self.size -= self
            .pushes
            .pop_front()
            .map_or(0, |push| push.json.len() as u64);
        self.first += 1;
    }

    fn acknowledge(&mut self, before: u64) {
        while self.first < before && !self.pushes.is_empty() {
            self.drop_first();
        }
        self.acknowledged = self.acknowledged.max(before.min(self.first));
    }

    /// Those that the page lacks, each with its number.
    pub(super) fn pending(&mut self, receipt: Receipt) -> Vec<(u64, Arc<Push>)> {
        match receipt {
            Receipt::Before(number) => self.acknowledge(number),
            Receipt::BeforeWithoutGaps(number) => {
                self.acknowledge(number);
                self.first = self.acknowledged;
            }
            Receipt::None => {}
        }
        let pending = (self.first..).zip(self.pushes.iter().cloned()).collect();
        if matches!(receipt, Receipt::None) {
            self.acknowledge(u64::MAX);
        }
        pending
    }
}

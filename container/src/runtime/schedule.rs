//! Runs a graph in order, as concurrently as its ties allow.

use std::collections::VecDeque;

/// Hands out each component once all that it waits for is done.
pub(super) struct Schedule {
    /// For each component, the first link of the list of those that wait for it.
    first_waiters: Vec<Option<usize>>,
    /// A waiter, and the next link of its list.
    links: Vec<(usize, Option<usize>)>,
    waits: Vec<usize>,
    due: VecDeque<usize>,
}

impl Schedule {
    /// `ties` are pairs of a component and one that waits for it.
    pub(super) fn new(components: usize, ties: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut schedule = Self {
            first_waiters: vec![None; components],
            links: Vec::new(),
            waits: vec![0; components],
            due: VecDeque::new(),
        };
        // Backwards, so that each list is in the order given.
        for (first, waiter) in Vec::from_iter(ties).into_iter().rev() {
            let next = schedule.first_waiters[first].replace(schedule.links.len());
            schedule.links.push((waiter, next));
            schedule.waits[waiter] += 1;
        }
        schedule
    }

    /// Makes those of `components` due that wait for nothing.
    pub(super) fn begin(&mut self, components: impl Iterator<Item = usize>) {
        self.due
            .extend(components.filter(|&component| self.waits[component] == 0));
    }

    pub(super) fn next_due(&mut self) -> Option<usize> {
        self.due.pop_front()
    }

    pub(super) fn done(&mut self, component: usize) {
        let mut link = self.first_waiters[component];
        while let Some((waiter, next)) = link.map(|link| self.links[link]) {
            self.waits[waiter] -= 1;
            if self.waits[waiter] == 0 {
                self.due.push_back(waiter);
            }
            link = next;
        }
    }
}

//! Runs a graph in order, as concurrently as its ties allow.

use std::collections::VecDeque;

/// Hands out each component once all that it waits for is done.
pub(super) struct Schedule {
    /// Pairs of a component and one that waits for it, sorted.
    ties: Vec<(usize, usize)>,
    waits: Vec<usize>,
    due: VecDeque<usize>,
}

impl Schedule {
    pub(super) fn new(components: usize, ties: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut ties: Vec<_> = ties.collect();
        ties.sort_unstable();
        let mut waits = vec![0; components];
        ties.iter().for_each(|&(_, waiter)| waits[waiter] += 1);
        Self {
            ties,
            waits,
            due: VecDeque::new(),
        }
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
        let start = self.ties.partition_point(|&(first, _)| first < component);
        for &(_, waiter) in self.ties[start..]
            .iter()
            .take_while(|(first, _)| *first == component)
        {
            self.waits[waiter] -= 1;
            if self.waits[waiter] == 0 {
                self.due.push_back(waiter);
            }
        }
    }
}

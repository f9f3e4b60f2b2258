//! Schedules work on the components in dependency order, as concurrently as possible.

use std::collections::VecDeque;

/// A queue that yields each component once all the components that it waits for are done.
pub(super) struct Schedule {
    /// For each component, the head of a linked list of the components that wait for it. The head
    /// is an index into `links`.
    first_waiters: Vec<Option<usize>>,
    /// The nodes of those lists: a waiting component, and the index of the next node.
    links: Vec<(usize, Option<usize>)>,
    /// For each component, how many components it still waits for.
    remaining: Vec<usize>,
    ready: VecDeque<usize>,
}

impl Schedule {
    /// Creates a schedule. Each of `edges` is a component and another component that waits for it.
    pub(super) fn new(components: usize, edges: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut schedule = Self {
            first_waiters: vec![None; components],
            links: Vec::new(),
            remaining: vec![0; components],
            ready: VecDeque::new(),
        };
        // Each edge is added at the head of its list, so reversing keeps the lists in the order
        // given.
        for (awaited, waiter) in Vec::from_iter(edges).into_iter().rev() {
            let next = schedule.first_waiters[awaited].replace(schedule.links.len());
            schedule.links.push((waiter, next));
            schedule.remaining[waiter] += 1;
        }
        schedule
    }

    /// Queues those of `components` that wait for nothing.
    pub(super) fn begin(&mut self, components: impl Iterator<Item = usize>) {
        self.ready
            .extend(components.filter(|&component| self.remaining[component] == 0));
    }

    pub(super) fn next_ready(&mut self) -> Option<usize> {
        self.ready.pop_front()
    }

    /// Marks `component` as done, and queues the components that have nothing more to wait for.
    pub(super) fn done(&mut self, component: usize) {
        let mut link = self.first_waiters[component];
        while let Some((waiter, next)) = link.map(|link| self.links[link]) {
            self.remaining[waiter] -= 1;
            if self.remaining[waiter] == 0 {
                self.ready.push_back(waiter);
            }
            link = next;
        }
    }
}

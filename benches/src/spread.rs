//! Summarises the results of several rounds of a benchmark.

use std::fmt;

/// The results of all rounds. It is displayed as `median (minimum to maximum)`.
#[derive(Debug, Clone, Default)]
pub struct Spread {
    sorted: Vec<f64>,
}

impl Spread {
    pub fn add(&mut self, result: f64) {
        let position = self.sorted.partition_point(|other| *other < result);
        self.sorted.insert(position, result);
    }

    pub fn median(&self) -> f64 {
        self.sorted[self.sorted.len() / 2]
    }
}

impl fmt::Display for Spread {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Some(min), Some(max)) = (self.sorted.first(), self.sorted.last()) else {
            return Ok(());
        };
        let median = self.median();
        let digits = formatter.precision().unwrap_or(1);
        write!(
            formatter,
            "{median:.digits$} ({min:.digits$} to {max:.digits$})"
        )
    }
}

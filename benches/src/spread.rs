//! The results of several rounds.

use std::fmt;

/// `Display` gives the median, and then the least and the most.
#[derive(Debug, Clone, Default)]
pub struct Spread(Vec<f64>);

impl Spread {
    pub fn add(&mut self, result: f64) {
        let position = self.0.partition_point(|other| *other < result);
        self.0.insert(position, result);
    }

    pub fn median(&self) -> f64 {
        self.0[self.0.len() / 2]
    }
}

impl fmt::Display for Spread {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0.is_empty() {
            return Ok(());
        }
        let (least, most, digits) = (
            self.0[0],
            self.0[self.0.len() - 1],
            formatter.precision().unwrap_or(1),
        );
        write!(
            formatter,
            "{:.digits$} ({least:.digits$} to {most:.digits$})",
            self.median()
        )
    }
}

//! Finds the buffered value that a type has rejected, and the shape that it has to be given.

use super::buffered::{BufferedValue, Misfit, Shape, Wanted};
use super::error::DeError;
use super::messages::{does_not_fit, not_a_variant};
use super::reader::Reader;
use super::{expected, text};
use crate::ConfigError;

impl Reader<'_> {
    /// Records the shape that may settle `misfit`. Fails if there is none left to try.
    pub(super) fn settle_shape(&self, misfit: &Misfit) -> Result<(), ConfigError> {
        let buffered = std::mem::take(&mut self.context.pass.borrow_mut().buffered);
        let candidates = Vec::from_iter(buffered.iter().filter(|value| misfit.may_mean(value)));
        if let Some(wanted) = misfit.shape()
            && let Some((value, shape)) = self.pick(misfit, &candidates, wanted)
        {
            self.context.hints.borrow_mut().set_shape(&value.key, shape);
            return Ok(());
        }

        let is_meant = |value: &&&BufferedValue| self.is_read_by(value, misfit) == Some(true);
        let or_a_name = || candidates.iter().find(|value| value.is_name);
        let meant = candidates.iter().find(is_meant).or_else(or_a_name);
        let (subject, display) = meant
            .or(candidates.first())
            .map_or(("a value", "text"), |value| {
                (&value.subject, &value.display)
            });
        Err(ConfigError::invalid(match &misfit.wanted {
            Wanted::Described(expected) => does_not_fit(subject, display, expected),
            Wanted::Variants(variants) => not_a_variant(subject, display, &misfit.found, variants),
        }))
    }

    /// Picks the candidate that is to get the shape `wanted`.
    ///
    /// A wrong pick could go unnoticed: a `serde_json::Value` takes `"8"` as readily as `8`. So if
    /// there is a choice, each candidate's type is asked what it expects.
    fn pick<'a>(
        &self,
        misfit: &Misfit,
        candidates: &[&'a BufferedValue],
        wanted: Shape,
    ) -> Option<(&'a BufferedValue, Shape)> {
        let mut unasked = Vec::new();
        for &value in candidates {
            let Some(shape) = self.context.hints.borrow().untried_shape(value, wanted) else {
                continue;
            };
            if candidates.len() == 1 {
                return Some((value, shape));
            }
            match self.is_read_by(value, misfit) {
                Some(true) => return Some((value, shape)),
                Some(false) => {}
                None => unasked.push((value, shape)),
            }
        }

        // The key of a map cannot be poisoned. Such keys are tried first, because a wrong type
        // there always fails. The one that got its shape last is the most likely to be wrong.
        let hints = self.context.hints.borrow();
        unasked.into_iter().min_by_key(|(value, _)| {
            let sequence = hints.sequence_of_shape(&value.key);
            (!value.is_name, std::cmp::Reverse(sequence))
        })
    }

    /// Returns whether the type of `value` may have raised `misfit`, or `None` if that is unknown.
    fn is_read_by(&self, value: &BufferedValue, misfit: &Misfit) -> Option<bool> {
        let description = self.description_of_type(value)?;
        Some(misfit.may_come_from(&description))
    }

    /// Returns what the type of `value` says that it expects. Returns `None` if an error elsewhere
    /// comes first, or if nothing reads the value.
    fn description_of_type(&self, value: &BufferedValue) -> Option<String> {
        if let Some(known) = self.context.hints.borrow().description(&value.key) {
            return Some(known.to_owned());
        }
        if value.is_name || !self.is_cheap() {
            return None;
        }
        let names = Vec::from_iter(value.key.last_name().cloned());
        let (is_rejected, outcome) = self.poison_trial(&value.key, names);
        let Err(DeError::Mismatch {
            found: None,
            expected,
        }) = outcome
        else {
            return None;
        };
        if !is_rejected {
            return None;
        }
        let mut hints = self.context.hints.borrow_mut();
        hints.set_description(&value.key, expected.clone());
        Some(expected)
    }

    /// Checks the floats of a pass that succeeded. serde converts a buffered `f64` to `f32` without
    /// a check of its range.
    pub(super) fn check_narrowed_floats(&self) -> Result<(), ConfigError> {
        let buffered = std::mem::take(&mut self.context.pass.borrow_mut().buffered);
        for value in buffered.iter().filter(|value| value.shape == Shape::Float) {
            if let Err(DeError::Mismatch { expected, .. }) =
                text::parse_float::<f32>(&value.scalar.text, text::AN_F32)
                && self.description_of_type(value).as_deref() == Some(expected::F32)
            {
                let fault = does_not_fit(&value.subject, &value.display, &expected);
                return Err(ConfigError::invalid(fault));
            }
        }
        Ok(())
    }
}

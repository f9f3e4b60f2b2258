//! Internal to [wirebean](https://docs.rs/wirebean): management beans.
//!
//! Depend on `wirebean` instead. Only what it re-exports is kept stable.

mod beans;
mod exporter;
#[doc(hidden)]
pub mod macro_support;
mod processor;
mod settings;

pub use self::beans::{
    AttributeInfo, BeanError, BeanErrorKind, BeanInfo, BeanServer, Managed, Notification,
    ObjectName, OperationInfo, Subscription,
};

/// Property tests give the same cases on every run.
#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

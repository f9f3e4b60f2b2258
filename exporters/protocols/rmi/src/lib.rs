//! Internal to [wirebean](https://docs.rs/wirebean): Java RMI, and Spring's HTTP invoker.
//!
//! Depend on `wirebean` instead.

mod invoker;
pub mod jrmp;
mod services;
mod spring;

wirebean_remote::protocol!(invoker::Invoker);
wirebean_remote::protocol!(services::Rmi);

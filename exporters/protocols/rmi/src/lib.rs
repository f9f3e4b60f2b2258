//! Internal to [wirebean](https://docs.rs/wirebean): Java RMI, and Spring's HTTP invoker.
//!
//! Depend on `wirebean` instead.
//!
//! Both protocols carry Java's object serialisation stream. Spring sends the same
//! `RemoteInvocation` object over both.
//!
//! Read the modules in this order. Each uses only those before it.
//!
//! 1. `jrmp`: JRMP, the wire protocol of RMI, for any remote object. The JMX connector uses it too.
//! 2. `spring`: Spring's `RemoteInvocation`.
//! 3. `invoker`, `services`: the protocols `invoker` and `rmi`.

mod invoker;
pub mod jrmp;
mod services;
mod spring;

wirebean_remote::protocol!(invoker::Invoker);
wirebean_remote::protocol!(services::Rmi);

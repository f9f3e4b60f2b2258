//! wirebean's tests. They share one binary, so each container scans only its own module.

#[macro_use]
mod support;

mod check_flag;
mod cluster;
mod command_line;
mod compile_errors;
mod config;
mod container;
mod dwr;
mod examples;
mod guards;
mod java;
mod layers;
mod linking;
mod management;
mod pressure;
mod readme;
mod release;
mod remote;
#[cfg(target_os = "linux")]
mod stopping;

use fixture_protocol as _;

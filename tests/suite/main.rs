//! wirebean's tests. They share one binary, so each container scans only its own module.

#[macro_use]
mod support;

mod command_line;
mod compile_errors;
mod config;
mod container;
mod examples;
mod linking;
mod management;
mod remote;

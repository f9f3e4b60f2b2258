//! Configuration: a file, and after a NUL a template.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| wirebean_fuzz::text::configuration(input));

//! Loads the input as a configuration file. The text after a NUL byte is resolved as a template.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| wirebean_fuzz::text::configuration(input));

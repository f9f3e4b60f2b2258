//! Parses the input as two object names, one on each line.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| wirebean_fuzz::text::object_names(input));

//! Two object names, on a line each.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| wirebean_fuzz::text::object_names(input));

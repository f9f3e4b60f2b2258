//! Decodes the input as one value in the payload format of `wire`.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| wirebean_fuzz::values::payload(input));

//! Sends the input over a new `wire` connection, so a valid input starts with the preface.

#![no_main]

use wirebean_fuzz::SERVER;

libfuzzer_sys::fuzz_target!(|input: &[u8]| SERVER.send("wire", input));

//! Sends the input as a call of Spring's HTTP invoker, which is a Java object stream.

#![no_main]

use wirebean_fuzz::SERVER;

libfuzzer_sys::fuzz_target!(|input: &[u8]| SERVER.post("/invoker/Sink", input));

//! Java's object stream, as a call of Spring's HTTP invoker.

#![no_main]

use wirebean_fuzz::SITE;

libfuzzer_sys::fuzz_target!(|input: &[u8]| SITE.post("/invoker/Sink", input));

//! All that a client sends on a `wire` connection.

#![no_main]

use wirebean_fuzz::SITE;

libfuzzer_sys::fuzz_target!(|input: &[u8]| SITE.send("wire", input));

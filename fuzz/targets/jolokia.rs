//! A Jolokia request, as a GET's path and as a POST's body.

#![no_main]

use wirebean_fuzz::SITE;

libfuzzer_sys::fuzz_target!(|input: &[u8]| SITE.ask_jolokia(input));

//! Sends the input as a Jolokia request: as the body of a POST if it starts like JSON, and
//! otherwise as the path of a GET.

#![no_main]

use wirebean_fuzz::SERVER;

libfuzzer_sys::fuzz_target!(|input: &[u8]| SERVER.send_to_jolokia(input));

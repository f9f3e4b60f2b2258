//! The body of a JSON-RPC request.

#![no_main]

use wirebean_fuzz::SITE;

libfuzzer_sys::fuzz_target!(|input: &[u8]| SITE.post("/rpc", input));

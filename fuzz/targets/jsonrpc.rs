//! Sends the input as the body of a JSON-RPC request.

#![no_main]

use wirebean_fuzz::SERVER;

libfuzzer_sys::fuzz_target!(|input: &[u8]| SERVER.post("/rpc", input));

//! Parses the input as a Burlap call, and as a Burlap reply.

#![no_main]

use wirebean_fuzz::SERVER;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    SERVER.post("/burlap/Sink", input);
    wirebean_fuzz::values::hessian_reply(input);
});

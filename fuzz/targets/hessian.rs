//! Parses the input as a call and as a reply, in Hessian 1 or 2.

#![no_main]

use wirebean_fuzz::SERVER;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    SERVER.post("/hessian/Sink", input);
    wirebean_fuzz::values::hessian_reply(input);
});

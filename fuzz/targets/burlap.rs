//! A Burlap message, as a call and as a reply.

#![no_main]

use wirebean_fuzz::SITE;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    SITE.post("/burlap/Sink", input);
    wirebean_fuzz::values::hessian_reply(input);
});

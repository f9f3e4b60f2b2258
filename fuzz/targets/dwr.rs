//! Sends the input as the body of a DWR call. An input that starts with `--` is sent as an upload.

#![no_main]

use wirebean_fuzz::SERVER;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    SERVER.post("/dwr/call/plaincall/", input);
    SERVER.post("/dwr/call/jsoncall/", input);
});

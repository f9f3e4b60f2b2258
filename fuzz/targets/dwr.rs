//! The body of a DWR call. One that starts with `--` is an upload.

#![no_main]

use wirebean_fuzz::SITE;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    SITE.post("/dwr/call/plaincall/", input);
    SITE.post("/dwr/call/jsoncall/", input);
});

//! All that a client sends on an RMI connection, to the services and to the JMX connector.

#![no_main]

use wirebean_fuzz::SITE;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    SITE.send("rmi", input);
    SITE.send("jmx", input);
});

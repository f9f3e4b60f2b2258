//! Sends the input over a new RMI connection, both to the services and to the JMX connector.

#![no_main]

use wirebean_fuzz::SERVER;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    SERVER.send("rmi", input);
    SERVER.send("jmx", input);
});

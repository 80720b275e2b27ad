//! Fuzzes every parser of untrusted input.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    wmbus_rx::fuzz::parse(input);
});

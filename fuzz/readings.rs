//! Fuzzes every layer and layout of wireless M-Bus.

#![no_main]

#[path = "../protocol/tests/support/invariants.rs"]
mod invariants;

use wmbus_protocol::wmbus::link::Telegram;

// Several telegrams in a row, since fragments and compact frames build on earlier ones. The last takes what is left.
libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut rest = input;
    let telegrams = std::iter::from_fn(|| {
        let mut bytes = rest.split_off(..rest.len().min(1 + usize::from(*rest.first()?)))?.to_vec();
        bytes[0] = (bytes.len() - 1) as u8;
        Telegram::new(bytes).ok()
    });
    invariants::check(&Vec::from_iter(telegrams));
});

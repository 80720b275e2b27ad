//! Diehl's IZAR radio modules from before OMS, sold under the name Hydrometer.

use super::maker::{Layout, Maker};
use crate::wmbus::link::Address;
use crate::wmbus::records;

pub(super) const MAKER: Maker = Maker { code: "HYD", device_type_name: |_| None, read };

/// The module names a reserved security mode whether it scrambles its records or not. Only the exact headers of its
/// volume, billing date and volume at that date show that they are plain.
fn read(sender: Address, payload: &[u8]) -> Option<Layout> {
    let [0x7A, _, _, _, mode, data @ ..] = payload else { return None };
    let [0x04, 0x10..=0x17, _, _, _, _, 0x42, 0x6C, _, _, 0x44, 0x10..=0x17, _, _, _, _, ..] = data else {
        return None;
    };
    // Its address has version and type in front of the id.
    let [m0, m1, version, kind, i0, i1, i2, i3] = sender.to_bytes();
    let meter = Address::from_bytes([m0, m1, i0, i1, i2, i3, version, kind]);
    (mode & 0x10 != 0).then(|| Layout { name: "Diehl IZAR, unscrambled", meter, records: records::parse(data) })
}

#[cfg(test)]
mod tests {
    use crate::wmbus::Security;
    use crate::wmbus::testing::{read, shown};

    #[test]
    fn only_the_plain_layout_is_read() {
        let reading = read("", "00 44 2423 8B07 78563412 7A010010D8 0413 39300000 426C FE04 4413 10270000");
        assert_eq!(reading.meter.id_text(), "12345678");
        assert_eq!(shown(&reading.records)[0], "volume: 12.345 m3");

        let scrambled = read("", "00 44 2423 8B07 78563412 7A010010D8 0413 39300000 026C FE04 4413 10270000");
        assert_eq!((scrambled.security, scrambled.records), (Security::Unsupported, vec![]));
    }
}

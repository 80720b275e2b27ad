//! BFW's 240 radio heat cost allocator.
//!
//! Its header announces standard records, but its own layout follows. Read as records, that would give wrong values.

use super::maker::{Layout, Maker};
use crate::wmbus::link::Address;
use crate::wmbus::records::{Decimal, Record, Value};

pub(super) const MAKER: Maker = Maker { code: "BFW", device_type_name: |_| None, read };

fn read(meter: Address, payload: &[u8]) -> Option<Layout> {
    let (0x08, 2, &[0x7A, _, _, 0, 0, 0x2F, 0x2F, _, _, last_high, last_low, high, low, ..]) =
        (meter.device_type, meter.version, payload)
    else {
        return None;
    };
    let units = |bytes: [u8; 2]| {
        Record::new(
            "heat_cost_allocation",
            Some(Value::Number(Decimal::new(u16::from_be_bytes(bytes).into(), 0))),
            Some("hca"),
        )
    };
    let records = vec![units([high, low]), Record { storage: 1, ..units([last_high, last_low]) }];
    Some(Layout { name: "BFW 240 radio", meter, records })
}

#[cfg(test)]
mod tests {
    use crate::wmbus::testing::{read, shown};

    #[test]
    fn its_units_are_big_endian() {
        let records = read("", "00 44 D708 78563412 02 08 7A 01 00 0000 2F2F 0000 0200 0103 0000").records;
        assert_eq!(shown(&records), ["heat_cost_allocation: 259 hca", "heat_cost_allocation storage 1: 512 hca"]);
    }
}

//! Techem's unencrypted layouts, which others have worked out from meters; Techem publishes none.
//!
//! The meters count from the last billing date. Values at that date get storage number 1, as standard meters give them.

use super::maker::{Layout, Maker};
use crate::wmbus::link::Address;
use crate::wmbus::records::{Date, Decimal, Record, Value};

pub(super) const MAKER: Maker = Maker { code: "TCH", device_type_name, read };

fn device_type_name(device_type: u8) -> Option<&'static str> {
    Some(match device_type {
        0x43 | 0xC3 => "heat",
        0x62 => "warm_water",
        0x72 => "cold_water",
        0x80 => "heat_cost_allocator",
        0xF0 => "smoke_detector",
        _ => return None,
    })
}

fn read(meter: Address, payload: &[u8]) -> Option<Layout> {
    let fields = Fields(payload);
    let (name, records) = match (meter.device_type, meter.version, payload.first()?) {
        (0x62 | 0x72, 0x70 | 0x74 | 0x95, 0xA2) => ("Techem MK radio 3 or 4", water(fields)?),
        (0x72, 0x50, 0xA2) => ("Techem water meter", water_total(fields)?),
        (0x04 | 0x43 | 0xC3, 0x22 | 0x39 | 0x45, 0xA1 | 0xA2) => ("Techem compact V", heat(fields, 3, "kWh")?),
        (0x04 | 0xC3, 0x27, 0xA2) => ("Techem vario 4.5.1", heat(fields, 2, "MJ")?),
        (0x80, 0x69 | 0x94, 0xA0 | 0xA2) => ("Techem FHKV data III", allocator(fields)?),
        (0xF0, 0x72 | 0x76, 0xA0) => ("Techem smoke detector", smoke_detector(fields)?),
        _ => return None,
    };
    Some(Layout { name, meter, records })
}

fn water(fields: Fields) -> Option<Vec<Record>> {
    let (billed, since) = (fields.number(14, 2)?, fields.number(18, 2)?);
    Some(vec![
        measured("volume", billed + since, -1, "m3"),
        measured("volume_since_billing_date", since, -1, "m3"),
        dated(fields.current_date()),
        at_billing_date(measured("volume", billed, -1, "m3")),
        at_billing_date(dated(fields.date(12))),
    ])
}

fn water_total(fields: Fields) -> Option<Vec<Record>> {
    Some(vec![measured("volume", fields.number(15, 3)?, -1, "m3"), dated(fields.date(13))])
}

fn heat(fields: Fields, len: usize, unit: &'static str) -> Option<Vec<Record>> {
    // Whether the third byte of a two-byte register is its high byte is not known, so it has to be zero.
    let register = |offset| fields.number(offset, len).filter(|&value| fields.number(offset, 3) == Some(value));
    let (billed, since) = (register(14)?, register(18)?);
    Some(vec![
        measured("energy", billed + since, 0, unit),
        measured("energy_since_billing_date", since, 0, unit),
        at_billing_date(measured("energy", billed, 0, unit)),
        at_billing_date(dated(fields.date(12))),
    ])
}

/// An allocator starts from zero each billing period, so it has no total.
fn allocator(fields: Fields) -> Option<Vec<Record>> {
    let mut records = vec![
        measured("heat_cost_allocation", fields.number(18, 2)?, 0, "hca"),
        dated(fields.current_date()),
        at_billing_date(measured("heat_cost_allocation", fields.number(14, 2)?, 0, "hca")),
        at_billing_date(dated(fields.date(12))),
    ];
    let temperatures = match fields.number(11, 1)? {
        0x01 | 0x11 => 20,
        0x0F => 21,
        _ => return Some(records),
    };
    for (quantity, offset) in [("room_temperature", temperatures), ("radiator_temperature", temperatures + 2)] {
        records.extend(fields.number(offset, 2).map(|hundredths| measured(quantity, hundredths, -2, "°C")));
    }
    Some(records)
}

fn smoke_detector(fields: Fields) -> Option<Vec<Record>> {
    fields.number(12, 2)?;
    let status = match fields.number(11, 1)? {
        0 => "ok".to_owned(),
        1 => "smoke".to_owned(),
        other => format!("{other:#04x}"),
    };
    Some(vec![Record::new("status", Some(Value::Text(status)), None), at_billing_date(dated(fields.date(12)))])
}

fn measured(quantity: &'static str, steps: u32, exponent: i16, unit: &'static str) -> Record {
    Record::new(quantity, Some(Value::Number(Decimal::new(steps.into(), exponent))), Some(unit))
}

fn dated(date: Option<Date>) -> Record {
    Record::new("date", date.map(Value::Date), None)
}

fn at_billing_date(record: Record) -> Record {
    Record { storage: 1, ..record }
}

/// A payload, read by offsets that count from the L-field, as every description of these layouts does.
#[derive(Clone, Copy)]
struct Fields<'a>(&'a [u8]);

impl Fields<'_> {
    fn number(self, offset: usize, len: usize) -> Option<u32> {
        const CI_OFFSET: usize = 10;
        let bytes = self.0.get(offset - CI_OFFSET..)?.get(..len)?;
        Some(bytes.iter().rev().fold(0, |sum, &byte| sum << 8 | u32::from(byte)))
    }

    fn date(self, offset: usize) -> Option<Date> {
        let bits = self.number(offset, 2)? as u16;
        Date::new(2000 + (bits >> 9), (bits >> 5 & 15) as u8, (bits & 31) as u8)
    }

    /// It has no year, and lies within the twelve months after the billing date.
    fn current_date(self) -> Option<Date> {
        let (billed, bits) = (self.date(12)?, self.number(16, 2)?);
        let (month, day) = ((bits >> 9 & 15) as u8, (bits >> 4 & 31) as u8);
        Date::new(billed.year + u16::from((month, day) <= (billed.month, billed.day)), month, day)
    }
}

#[cfg(test)]
mod tests {
    use crate::wmbus::Security;
    use crate::wmbus::testing::{read, shown};

    #[test]
    fn water_gives_total_current_and_billed() {
        let reading = read("", "2F446850313233347462A2069F255900B0293100");
        assert_eq!(reading.meter.device_type_text(), "warm_water");
        let expected = [
            "volume: 13.8 m3",
            "volume_since_billing_date: 4.9 m3",
            "date: 2019-04-27",
            "volume storage 1: 8.9 m3",
            "date storage 1: 2018-12-31",
        ];
        assert_eq!(shown(&reading.records), expected);
    }

    #[test]
    fn heat_adds_up_to_its_total() {
        let reading = read("", "36446850626262624543A1009F2777010060780000");
        assert_eq!(shown(&reading.records)[..2], ["energy: 495 kWh", "energy_since_billing_date: 120 kWh"]);
    }

    #[test]
    fn an_allocator_gives_units_and_temperatures() {
        let reading = read("", "34446850226677116980A0119F27020480048300C408F709");
        let expected = [
            "heat_cost_allocation: 131 hca",
            "date: 2020-02-08",
            "heat_cost_allocation storage 1: 1026 hca",
            "date storage 1: 2019-12-31",
            "room_temperature: 22.44 °C",
            "radiator_temperature: 25.51 °C",
        ];
        assert_eq!(shown(&reading.records), expected);
    }

    #[test]
    fn a_smoke_detector_of_version_72_is_no_cold_water_meter() {
        let reading = read("", "294468502300207172f0a0009f21000000a07d2202000100");
        assert_eq!(shown(&reading.records), ["status: ok", "date storage 1: 2016-12-31"]);
    }

    #[test]
    fn an_unknown_version_or_a_cut_off_layout_gives_no_value() {
        for telegram in ["2F446850313233347562A2069F255900B0293100", "2F446850313233347462A2069F255900B02931"] {
            let reading = read("", telegram);
            assert_eq!((reading.security, reading.records), (Security::Unsupported, vec![]));
        }
    }
}

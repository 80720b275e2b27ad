//! Techem's unencrypted layouts.
//!
//! The meters count from the last billing date.

use super::fields::{Checked, Fields, check};
use super::history::{BILLED, FIRST_MONTH, monthly};
use super::maker::{Layout, Maker, Message};
use crate::wmbus::records::{ALARM_FLAGS, Date, Record, Value};

pub(super) struct Techem;

impl Maker for Techem {
    fn device_type_name(&self, device_type: u8) -> Option<&'static str> {
        Some(match device_type {
            0x43 | 0xC3 => "heat",
            0x62 => "warm_water",
            0x72 => "cold_water",
            0x80 => "heat_cost_allocator",
            0xF0 => "smoke_detector",
            _ => return None,
        })
    }

    fn read_message(&self, Message { meter, fields, .. }: Message) -> Option<Layout> {
        let 0xA0..=0xA2 = fields.ci()? else { return None };
        // Where no owner has confirmed a layout, its date at least has to fit.
        let if_dated = |offset, records: Checked<_>| {
            check(fields.packed_date(offset)?.is_some(), "its date does not exist").and(records)
        };
        let (name, records) = match meter.model() {
            (0x70 | 0x74 | 0x95, 0x62 | 0x72) => ("Techem MK radio 3 or 4", water(fields)),
            (0x52, 0x62 | 0x72) => ("Techem MK radio", if_dated(12, water(fields))),
            (0x50, 0x72) => ("Techem water meter", water_total(fields)),
            (0x50, 0x62) => ("Techem water meter", if_dated(13, water_total(fields))),
            (0x17, 0x43) => ("Techem heat meter", if_dated(12, heat(fields, "kWh"))),
            (0x17, 0xC3) => ("Techem heat meter", if_dated(12, heat(fields, "MJ"))),
            (0x22 | 0x27 | 0x39 | 0x45, 0x43) | (0x22 | 0x39 | 0x45, 0x04) => {
                ("Techem heat meter", heat(fields, "kWh"))
            }
            (0x22 | 0x27 | 0x39 | 0x45, 0xC3) | (0x27, 0x04) => ("Techem heat meter", heat(fields, "MJ")),
            (0x69 | 0x94, 0x80) => ("Techem FHKV data III", allocator(fields)),
            (0x72 | 0x76, 0xF0) => ("Techem smoke detector", smoke_detector(fields)),
            _ => return None,
        };
        Some(Layout::plain(name, records))
    }
}

fn water(fields: Fields) -> Checked<Vec<Record>> {
    let (billed, since) = (u32::from(fields.u16(14)?), u32::from(fields.u16(18)?));
    Ok(vec![
        Record::number("volume", billed + since, -1, "m3"),
        Record::number("volume_since_billing_date", since, -1, "m3"),
        Record::date(current_date(fields)?),
        Record::number("volume", billed, -1, "m3").stored(BILLED),
        Record::date(fields.packed_date(12)?).stored(BILLED),
    ])
}

fn water_total(fields: Fields) -> Checked<Vec<Record>> {
    let today = fields.packed_date(13)?;
    let mut records = vec![Record::number("volume", fields.u24(15)?, -1, "m3"), Record::date(today)];
    if let (Some(today), Ok(groups)) = (today, fields.bytes(18, 36)) {
        // The use in 24 half months, newest first. Until the 15th, this month has only one.
        let halves: Vec<u16> = groups.chunks(3).flat_map(|group| [group[1].into(), group[2].into()]).collect();
        let (this_month, earlier) = halves.split_at(if today.day > 15 { 2 } else { 1 });
        let months = [this_month].into_iter().chain(earlier.chunks_exact(2));
        let used = months.map(|halves| Record::number("volume_in_month", halves.iter().sum::<u16>(), -1, "m3"));
        records.extend(monthly(FIRST_MONTH, Some(today), used));
    }
    Ok(records)
}

fn heat(fields: Fields, unit: &'static str) -> Checked<Vec<Record>> {
    let (billed, since) = (fields.u24(14)?, fields.u24(18)?);
    Ok(vec![
        Record::number("energy", billed + since, 0, unit),
        Record::number("energy_since_billing_date", since, 0, unit),
        Record::number("energy", billed, 0, unit).stored(BILLED),
        Record::date(fields.packed_date(12)?).stored(BILLED),
    ])
}

/// An allocator starts from zero each billing period, so it has no total.
fn allocator(fields: Fields) -> Checked<Vec<Record>> {
    let mut records = vec![
        Record::units(fields.u16(18)?),
        Record::date(current_date(fields)?),
        Record::units(fields.u16(14)?).stored(BILLED),
        Record::date(fields.packed_date(12)?).stored(BILLED),
    ];
    let temperatures = match fields.u8(11)? {
        0x01 | 0x11 => 20,
        0x0F => 21,
        _ => return Ok(records),
    };
    for (quantity, offset) in [("room_temperature", temperatures), ("radiator_temperature", temperatures + 2)] {
        let hundredths = fields.i16(offset).ok().flatten();
        records.extend(hundredths.map(|hundredths| Record::number(quantity, hundredths, -2, "°C")));
    }
    Ok(records)
}

fn smoke_detector(fields: Fields) -> Checked<Vec<Record>> {
    let (code, billing_date) = (fields.u8(11)?, fields.packed_date(12)?);
    let status = match code {
        0 => "ok".to_owned(),
        1 => "smoke".to_owned(),
        other => format!("{other:#04x}"),
    };
    Ok(vec![
        Record::new("status", Some(Value::Text(status)), None),
        Record::date(billing_date).stored(BILLED),
        Record::count(ALARM_FLAGS, code),
    ])
}

/// It has no year, and lies within the twelve months after the billing date.
fn current_date(fields: Fields) -> Checked<Option<Date>> {
    let bits = fields.u16(16)?;
    let (month, day) = ((bits >> 9 & 15) as u8, (bits >> 4 & 31) as u8);
    let after =
        |billed: Date| Date::new(billed.year + u16::from((month, day) <= (billed.month, billed.day)), month, day);
    Ok(fields.packed_date(12)?.and_then(after))
}

#[cfg(test)]
mod tests {
    use crate::wmbus::Security;
    use crate::wmbus::testing::{assert_has, read, shown};

    #[test]
    fn water_gives_total_current_and_billed() {
        let expected = [
            "volume: 13.8 m3",
            "volume_since_billing_date: 4.9 m3",
            "date: 2019-04-27",
            "volume storage 1: 8.9 m3",
            "date storage 1: 2018-12-31",
        ];
        for model in ["74 62 A2", "70 62 A0", "52 62 A2"] {
            let reading = read("", &format!("2F44685031323334 {model} 069F255900B0293100"));
            assert_eq!(reading.meter.device_type_text(), "warm_water");
            assert_eq!(shown(&reading.records), expected);
        }
    }

    #[test]
    fn half_months_add_up_to_months_on_either_side_of_the_15th() {
        let on =
            |date| read("", &format!("0044685078563412 5072 A2 0C00 {date} 102700 000102 000408 {}", "00".repeat(30)));
        assert_has(&on("7031"), &["volume: 1000 m3", "date storage 8: 2024-11-16", "date storage 9: 2024-10-31"]);
        assert_has(&on("7031"), &["volume_in_month storage 8: 0.3 m3", "volume_in_month storage 9: 1.2 m3"]);
        assert_has(&on("6F31"), &["volume_in_month storage 8: 0.1 m3", "volume_in_month storage 9: 0.6 m3"]);
    }

    #[test]
    fn heat_adds_up_to_its_total_in_the_unit_of_its_device_type() {
        for (model, unit) in [("4543", "kWh"), ("2743", "kWh"), ("1743", "kWh"), ("39C3", "MJ"), ("27C3", "MJ")] {
            let reading = read("", &format!("3644685062626262 {model} A1009F2777010160780000"));
            assert_has(
                &reading,
                &[&format!("energy: 66031 {unit}"), &format!("energy_since_billing_date: 120 {unit}")],
            );
        }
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
        assert_eq!(shown(&reading.records), ["status: ok", "date storage 1: 2016-12-31", "alarm_flags: 0"]);
    }

    #[test]
    fn an_unknown_version_or_a_failed_check_gives_no_value() {
        let cases = [
            ("7562 A2069F255900B0293100", "not known"),
            ("7462 A2069F255900B02931", "too short"),
            ("5262 A206FF255900B0293100", "date does not exist"),
        ];
        for (rest, why) in cases {
            let reading = read("", &format!("2F44685031323334 {rest}"));
            assert!(reading.note.unwrap().contains(why));
            assert_eq!((reading.security, reading.records), (Security::Unsupported, vec![]));
        }
    }
}

//! Kamstrup's own records. The formats of its compact frames are in `records/known_formats.rs`.

use super::maker::Maker;
use crate::wmbus::link::Address;
use crate::wmbus::records::{ALARM_FLAGS, Function, INFO_FLAGS, Record, Sent};

/// How long a condition lasted at most, by its three bits in a water meter's info code.
const DURATIONS_H: [u16; 8] = [0, 8, 24, 3 * 24, 7 * 24, 14 * 24, 21 * 24, 31 * 24];

pub(super) struct Kamstrup;

impl Maker for Kamstrup {
    fn amend(&self, meter: Address, sent: &mut [Sent]) -> Vec<Record> {
        let mut records = Vec::new();
        for sent in sent {
            let product = |quantity| Record { unit: Some("m3·°C".into()), ..sent.read_as_count().named(quantity) };
            match (sent.code(), sent.data()) {
                ([0xFF, 0x07] | [0xEE, 0xFF, 0x07], _) => records.push(product("volume_times_flow_temperature")),
                ([0xFF, 0x08] | [0xEE, 0xFF, 0x08], _) => records.push(product("volume_times_return_temperature")),
                ([0xFF, 0x20], &[low, high]) if meter.measures_water() => {
                    records.push(sent.read_as_count().named(INFO_FLAGS));
                    records.extend(durations(u16::from_le_bytes([low, high])));
                }
                ([0xFF, 0x20 | 0x21], _) => records.push(sent.read_as_count().named(INFO_FLAGS)),
                ([0xFF, 0x22 | 0x23], _) => records.push(sent.read_as_count().named(ALARM_FLAGS)),
                // A water meter without a temperature does not mean ±127 °C.
                ([0x5B | 0x67], [0x7F]) if meter.measures_water() => sent.drop_value(),
                ([0x5B | 0x67], [0x81]) if sent.record.function == Function::Maximum => sent.drop_value(),
                _ => {}
            }
        }
        records
    }
}

fn durations(info: u16) -> impl Iterator<Item = Record> {
    let names = ["dry_duration", "reverse_flow_duration", "leak_duration", "burst_duration"];
    names.into_iter().zip([4, 7, 10, 13]).map(move |(quantity, shift)| Record {
        qualifier: Some("at_most"),
        ..Record::number(quantity, DURATIONS_H[usize::from(info >> shift & 7)], 0, "h")
    })
}

#[cfg(test)]
mod tests {
    use crate::wmbus::testing::{assert_has, read};

    #[test]
    fn a_water_meter_says_what_is_wrong_and_for_how_long() {
        let reading = read("", "00 44 2D2C 78563412 1B16 78 02FF207108 615B7F 515B81 616713");
        assert_has(&reading, &["dry_duration at_most: 744 h", "leak_duration at_most: 24 h"]);
        assert_has(&reading, &["flow_temperature minimum storage 1: no value (615b7f)"]);
        assert_has(&reading, &["flow_temperature maximum storage 1: no value (515b81)"]);
        assert_has(&reading, &["external_temperature minimum storage 1: 19 °C"]);
        assert_eq!((reading.alarms, reading.alarms_earlier), (vec!["dry"], vec!["leak"]));
    }

    #[test]
    fn a_heat_meter_gives_its_products_of_volume_and_temperature() {
        let reading = read("", "00 44 2D2C 78563412 3504 78 04FF072B010000 04EEFF089C000000 015B7F");
        assert_has(
            &reading,
            &["volume_times_flow_temperature: 299 m3·°C", "volume_times_return_temperature: 156 m3·°C"],
        );
        assert_has(&reading, &["flow_temperature: 127 °C"]);
    }
}

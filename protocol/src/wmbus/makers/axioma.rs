//! Axioma's meters, which give some standard records another meaning.

use super::maker::Maker;
use crate::wmbus::link::Address;
use crate::wmbus::records::{Record, Sent};

pub(super) struct Axioma;

impl Maker for Axioma {
    fn amend(&self, meter: Address, sent: &mut [Sent]) -> Vec<Record> {
        let mut records = Vec::new();
        for sent in sent {
            match (meter.model(), sent.code(), sent.data()) {
                ((0x01 | 0x10 | 0x20, 0x07), [0xFD, 0x74], [_]) => {
                    sent.record = Record { unit: Some("%".into()), ..sent.read_as_count().named("battery_level") };
                }
                // −100 °C, where there is no sensor.
                ((_, 0x07), [0x59], [0xF0, 0xD8]) => sent.drop_value(),
                ((0x0B | 0x0C, 0x0D), ..) if sent.record.quantity == "energy_backward" => {
                    records.push(sent.record.clone().named("cooling_energy"));
                }
                _ => {}
            }
        }
        records
    }
}

#[cfg(test)]
mod tests {
    use crate::wmbus::testing::{assert_has, read};

    #[test]
    fn the_battery_is_in_per_cent_and_backward_energy_is_cooling() {
        let water = read("", "00 44 0907 78563412 1007 78 01FD745B 0259F0D8");
        assert_has(&water, &["battery_level: 91 %", "flow_temperature: no value (0259f0d8)"]);
        let heat = read("", "00 44 0907 78563412 0B0D 78 04863B05000000 04863CDC000000");
        assert_has(&heat, &["energy forward: 5 kWh", "energy_backward: 220 kWh", "cooling_energy: 220 kWh"]);
    }
}

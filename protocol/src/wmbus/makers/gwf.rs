//! GWF's water meters, whose alarms and battery follow their standard records.

use super::maker::Maker;
use crate::wmbus::link::Address;
use crate::wmbus::records::{ALARM_FLAGS, Record, Sent};

pub(super) struct Gwf;

impl Maker for Gwf {
    fn amend(&self, meter: Address, sent: &mut [Sent]) -> Vec<Record> {
        match (meter.model(), Sent::maker_data(sent)) {
            ((0x01, 0x0E) | (0x3C, 0x07), Some(&[0x01, alarms, power, ..])) => vec![
                Record::count(ALARM_FLAGS, alarms),
                Record::number("remaining_battery_life", 5 * (power >> 3), -1, "year"),
                Record::count("power_saving", power & 1),
            ],
            _ => Vec::new(),
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::wmbus::testing::{assert_has, read};

    #[test]
    fn only_the_known_kind_of_data_is_read() {
        let with = |kind| read("", &format!("00 44 E61E 78563412 3C07 78 0F {kind} 22 E9"));
        assert_has(&with("01"), &["remaining_battery_life: 14.5 year", "power_saving: 1"]);
        assert_eq!((with("01").alarms, with("02").alarms), (vec!["battery", "leak"], vec![]));
    }
}

//! Ei Electronics' smoke detector, which has one word for its state.

use super::maker::Maker;
use crate::wmbus::link::Address;
use crate::wmbus::records::{ALARM_FLAGS, Record, Sent};

pub(super) struct Ei;

impl Maker for Ei {
    fn amend(&self, meter: Address, sent: &mut [Sent]) -> Vec<Record> {
        let state = sent.iter().find(|sent| sent.code() == [0xFF, 0x2C]).map(Sent::data);
        let ((0x0C, 0x1A), Some(&[dust, battery, third, fourth])) = (meter.model(), state) else { return Vec::new() };
        vec![
            Record::count(ALARM_FLAGS, u32::from_le_bytes([dust, battery, third, fourth])),
            Record::count("dust_level", dust & 0x1F),
            Record::number("battery_voltage", 225 + 5 * u16::from(battery & 0x0F), -2, "V"),
        ]
    }
}

#[cfg(test)]
mod tests {
    use crate::wmbus::testing::{assert_has, read};

    #[test]
    fn its_word_holds_dust_battery_and_alarms() {
        let with = |word| read("", &format!("00 44 2515 78563412 0C1A 78 8440FF2C {word}"));
        assert_has(&with("1B0F0000"), &["dust_level: 27", "battery_voltage: 3 V"]);
        assert_eq!((with("1B0F0000").alarms, with("5C0F0000").alarms), (vec![], vec!["dust", "tamper"]));
    }
}

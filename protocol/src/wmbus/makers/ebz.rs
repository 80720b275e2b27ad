//! The electricity meters of eBZ and EasyMeter, which number their phases in a VIFE of their own.

use super::maker::Maker;
use crate::wmbus::link::Address;
use crate::wmbus::records::{Record, Sent};

pub(super) struct Ebz;

impl Maker for Ebz {
    fn amend(&self, _: Address, sent: &mut [Sent]) -> Vec<Record> {
        let of_phase = |sent: &Sent| match *sent.code() {
            // The same in the standard's words.
            [0xA9, 0xFF, phase @ 1..=3] => Some(sent.read_as(&[0xA9, 0xFC, phase])),
            _ => None,
        };
        sent.iter().filter_map(of_phase).collect()
    }
}

#[cfg(test)]
mod tests {
    use crate::wmbus::testing::{assert_has, read};

    #[test]
    fn each_phase_has_its_power() {
        assert_has(&read("", "00 44 7916 78563412 1102 78 04A9FF02 050A0000"), &["power_phase_2: 0.02565 kW"]);
    }
}

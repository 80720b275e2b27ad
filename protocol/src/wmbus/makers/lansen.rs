//! What Lansen's sensors mean by the standard's records without a unit.

use super::maker::Maker;
use crate::wmbus::link::Address;
use crate::wmbus::records::{Record, Sent, Value};

pub(super) struct Lansen;

impl Maker for Lansen {
    fn amend(&self, meter: Address, sent: &mut [Sent]) -> Vec<Record> {
        let contact = |state: &str| Record::new("contact", Some(Value::Text(state.into())), None);
        let meant = |sent: &Sent| match (meter.model(), sent.code(), sent.data()) {
            ((0x03, 0x1A), [0xFD, 0x3A], [_, _, _, _]) => Some(sent.read_as(&[0x21]).named("duration_since_test")),
            ((0x07, 0x1D), [0xFD, 0x1B], [0x11] | [0x11, 0]) => Some(contact("closed")),
            ((0x07, 0x1D), [0xFD, 0x1B], [0x55] | [0x55, 0]) => Some(contact("open")),
            _ => None,
        };
        sent.iter().filter_map(meant).collect()
    }
}

#[cfg(test)]
mod tests {
    use crate::wmbus::testing::{assert_has, read};

    #[test]
    fn a_door_is_open_or_closed_and_a_smoke_detector_counts_minutes() {
        for (input, state) in [("1100", "closed"), ("5500", "open")] {
            let reading = read("", &format!("00 44 3330 78563412 071D 78 02FD1B {input}"));
            assert_eq!(reading.main_record().unwrap().to_string(), state);
        }
        assert_has(&read("", "00 44 3330 78563412 031A 78 04FD3A 2C010000"), &["duration_since_test: 300 min"]);
    }
}

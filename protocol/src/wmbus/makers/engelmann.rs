//! Engelmann's heat cost allocator, which has its error flags in a record of its own.

use super::maker::Maker;
use crate::wmbus::link::Address;
use crate::wmbus::records::{ALARM_FLAGS, Record, Sent};

pub(super) struct Engelmann;

impl Maker for Engelmann {
    fn amend(&self, meter: Address, sent: &mut [Sent]) -> Vec<Record> {
        let flags = |sent: &Sent| match (meter.model(), sent.code(), sent.data()) {
            ((0x31, 0x08), [0x7F], &[flags]) => Some(Record::count(ALARM_FLAGS, flags)),
            _ => None,
        };
        sent.iter().filter_map(flags).collect()
    }
}

#[cfg(test)]
mod tests {
    use crate::wmbus::testing::{assert_has, read};

    #[test]
    fn its_flags_become_alarms() {
        let reading = read("", "00 44 C514 78563412 3108 78 317F0A");
        assert_has(&reading, &["alarm_flags: 10"]);
        assert_eq!(reading.alarms, ["reset", "tamper"]);
    }
}

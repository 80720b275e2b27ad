//! Zenner's water meter that sends three words in place of records.

use super::fields::{Checked, Fields};
use super::history::FIRST_MONTH;
use super::maker::Maker;
use crate::wmbus::link::Address;
use crate::wmbus::records::{ALARM_FLAGS, Decimal, Record, Sent};

pub(super) struct Zenner;

impl Maker for Zenner {
    fn amend(&self, meter: Address, sent: &mut [Sent]) -> Vec<Record> {
        match (meter.model(), sent.len(), Sent::maker_data(sent)) {
            ((0x0B, 0x16), 1, Some(data)) => words(Fields(data)).unwrap_or_default(),
            _ => Vec::new(),
        }
    }
}

fn words(fields: Fields) -> Checked<Vec<Record>> {
    let volume = |offset| {
        let steps = Some(fields.u32(offset)?).filter(|&steps| steps != u32::MAX);
        // A step is 1/256,000 m³.
        Ok(Record::in_steps("volume", steps.map(i128::from), Decimal::new(390_625, -11), "m3"))
    };
    Ok(vec![volume(8)?, volume(4)?.stored(FIRST_MONTH), Record::count(ALARM_FLAGS, fields.u32(0)?)])
}

#[cfg(test)]
mod tests {
    use crate::wmbus::testing::{assert_has, read};

    #[test]
    fn the_third_word_is_the_total() {
        let reading = read("", "00 44 496A 78563412 0B16 7A01000000 2F2F 0F 00000000 00E80300 00393000 2F");
        assert_has(&reading, &["volume: 12.345 m3", "volume storage 8: 1 m3"]);
    }
}

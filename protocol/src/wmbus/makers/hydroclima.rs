//! BMeters' Hydroclima heat cost allocator, whose temperatures follow its standard records.

use super::fields::{Checked, Fields};
use super::history::{BILLED, FIRST_MONTH};
use super::maker::Maker;
use crate::wmbus::link::Address;
use crate::wmbus::records::{ALARM_FLAGS, Decimal, Function, Record, Sent};

const ROOM: &str = "room_temperature_average";
const RADIATOR: &str = "radiator_temperature_average";

pub(super) struct Hydroclima;

impl Maker for Hydroclima {
    fn amend(&self, meter: Address, sent: &mut [Sent]) -> Vec<Record> {
        let records = match (meter.model(), Sent::maker_data(sent)) {
            ((0x53 | 0x85, 0x08), Some([0x10, words @ ..])) => short(Words(Fields(words))),
            ((0x53 | 0x85, 0x08), Some([0x11, words @ ..])) => long(Words(Fields(words))),
            _ => Ok(Vec::new()),
        };
        records.unwrap_or_default()
    }
}

fn short(words: Words) -> Checked<Vec<Record>> {
    Ok(vec![
        words.status()?,
        words.temperature(ROOM, 3)?,
        words.maximum(4)?,
        words.temperature(ROOM, 7)?.stored(BILLED),
        words.temperature(RADIATOR, 8)?.stored(BILLED),
        words.earlier_units(9)?.stored(BILLED),
        words.all_periods(20)?,
    ])
}

fn long(words: Words) -> Checked<Vec<Record>> {
    let mut records = vec![
        words.status()?,
        words.temperature(RADIATOR, 4)?,
        words.temperature(ROOM, 5)?,
        words.maximum(6)?,
        words.temperature(RADIATOR, 8)?.stored(BILLED),
        words.temperature(ROOM, 9)?.stored(BILLED),
        words.all_periods(43)?,
    ];
    // To which dates these belong is not known.
    for (storage, index) in (FIRST_MONTH..).zip(10..14) {
        records.push(words.earlier_units(index)?.stored(storage));
    }
    for (storage, index) in (FIRST_MONTH..).zip(14..17) {
        records.push(words.temperature(ROOM, index)?.stored(storage));
    }
    Ok(records)
}

/// Fields of 16 bits, by their index.
struct Words<'a>(Fields<'a>);

impl Words<'_> {
    fn status(&self) -> Checked<Record> {
        Ok(Record::count(ALARM_FLAGS, self.0.u16(0)?))
    }

    fn temperature(&self, quantity: &'static str, index: usize) -> Checked<Record> {
        Ok(Record::in_steps(quantity, self.0.i16(2 * index)?.map(i128::from), Decimal::new(1, -2), "°C"))
    }

    fn maximum(&self, index: usize) -> Checked<Record> {
        Ok(Record { function: Function::Maximum, ..self.temperature("temperature", index)? })
    }

    fn earlier_units(&self, index: usize) -> Checked<Record> {
        Ok(Record::units(self.0.u16(2 * index)?).named("heat_cost_allocation_earlier"))
    }

    fn all_periods(&self, offset: usize) -> Checked<Record> {
        Ok(Record::number("heat_cost_allocation_all_periods", self.0.u24(offset)?, 0, "hca"))
    }
}

#[cfg(test)]
mod tests {
    use crate::wmbus::testing::{assert_has, read};

    const START: &str = "00 44 B009 78563412 8508 7A01000000 036E540200 0F";

    #[test]
    fn both_kinds_give_temperatures_and_the_units_of_all_periods() {
        let short = read("", &format!("{START} 10 0000 0000 0000 3408 B80B 0000 0000 D007 0080 5402 E80300"));
        let earlier = format!("0100 0200 0300 0400 6C07 0080 0080 {}", "00".repeat(9));
        let long = read("", &format!("{START} 11 0000 0000 0000 0000 A00F 3408 B80B 0000 0080 D007 {earlier} E80300"));
        for reading in [&short, &long] {
            assert_has(reading, &["room_temperature_average: 21 °C", "room_temperature_average storage 1: 20 °C"]);
            assert_has(reading, &["temperature maximum: 30 °C", "heat_cost_allocation_all_periods: 1000 hca"]);
            assert_has(reading, &["radiator_temperature_average storage 1: no value"]);
        }
        assert_has(
            &long,
            &["heat_cost_allocation_earlier storage 11: 4 hca", "room_temperature_average storage 8: 19 °C"],
        );
    }
}

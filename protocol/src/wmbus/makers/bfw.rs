//! BFW's 240 radio heat cost allocator.
//!
//! Its header announces standard records, but its own layout follows. Read as records, that would give wrong values.

use super::fields::{Checked, Fields};
use super::history::{BILLED, FIRST_MONTH, monthly};
use super::maker::{Layout, Maker, Message};
use crate::wmbus::records::{Date, Record};

pub(super) struct Bfw;

impl Maker for Bfw {
    fn read_message(&self, Message { meter, fields, .. }: Message) -> Option<Layout> {
        let is_plain = matches!(fields.rest(10), Ok([0x7A, _, _, 0, 0, 0x2F, 0x2F, ..]));
        (meter.model() == (0x02, 0x08) && is_plain).then(|| Layout::plain("BFW 240 radio", allocator(fields)))
    }
}

fn allocator(fields: Fields) -> Checked<Vec<Record>> {
    let units = |offset| fields.array(offset).map(u16::from_be_bytes).map(Record::units);
    let mut records = vec![units(21)?, units(19)?.stored(BILLED)];
    if let Some(today) = fields.bcd_date([54, 53, 52]) {
        // Eighteen values of twelve bits, oldest first.
        let pair = |&[a, b, c]: &[u8; 3]| [[a, b >> 4], [c, b & 0x0F]].map(u16::from_le_bytes);
        let months = fields.bytes(25, 27)?.as_chunks().0.iter().flat_map(pair).rev().map(Record::units);
        records.push(Record::date(Some(today)));
        records.extend(monthly(FIRST_MONTH, Date::end_of_last_month(today), months));
    }
    Ok(records)
}

#[cfg(test)]
mod tests {
    use crate::wmbus::testing::{assert_has, read, shown};

    const START: &str = "00 44 D708 78563412 02 08 7A 01 00 0000 2F2F 0000 0200 0103 0000";

    #[test]
    fn its_units_are_big_endian() {
        let records = read("", START).records;
        assert_eq!(shown(&records), ["heat_cost_allocation: 259 hca", "heat_cost_allocation storage 1: 512 hca"]);
    }

    #[test]
    fn its_months_have_twelve_bits_each() {
        let reading = read("", &format!("{START} 070000 {} 231056 050324", "00".repeat(21)));
        assert_has(&reading, &["heat_cost_allocation storage 8: 86 hca", "date storage 8: 2024-02-29"]);
        assert_has(&reading, &["heat_cost_allocation storage 9: 291 hca", "date storage 9: 2024-01-31"]);
        assert_has(&reading, &["heat_cost_allocation storage 25: 7 hca", "date storage 25: 2022-09-30"]);
    }
}

//! Maddalena's monthly series, of which only the newest value comes with a date.

use super::history::FIRST_MONTH;
use super::maker::Maker;
use crate::wmbus::link::Address;
use crate::wmbus::records::{Record, Sent};

pub(super) struct Maddalena;

impl Maker for Maddalena {
    fn amend(&self, _: Address, sent: &mut [Sent]) -> Vec<Record> {
        let stored = |storage| sent.iter().filter(move |sent| sent.record.storage == storage);
        let newest = stored(FIRST_MONTH).find_map(|sent| sent.record.day());
        let interval = stored(FIRST_MONTH).find(|sent| sent.code() == [0xFD, 0x28]).map(Sent::data);
        let (Some(newest), Some(&[months @ 1..=12])) = (newest, interval) else { return Vec::new() };
        let is_undated = |&(storage, _): &(u64, i32)| {
            stored(storage).next().is_some() && stored(storage).all(|sent| sent.record.day().is_none())
        };
        let date =
            |(storage, back): (u64, i32)| Record::date(newest.add_months(-back * i32::from(months))).stored(storage);
        // No telegram has room for more values.
        (FIRST_MONTH + 1..).zip(1..64).take_while(is_undated).map(date).collect()
    }
}

#[cfg(test)]
mod tests {
    use crate::wmbus::testing::{assert_has, read};

    #[test]
    fn each_month_gets_its_date() {
        let reading = read("", "00 44 2434 78563412 5007 78 8104FD2801 82046C1E34 81041303 C1041302 81051301");
        assert_has(&reading, &["date storage 9: 2024-03-31", "date storage 10: 2024-02-29"]);
        assert_eq!(reading.records.len(), 7);
    }
}

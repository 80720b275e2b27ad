//! BMeters' RFM-TX radio modules, which mask their total, and its Hydrodigit water meter.

use super::fields::{Checked, Fields, check};
use super::history::{FIRST_MONTH, monthly};
use super::maker::{Layout, Maker, Message};
use crate::wmbus::cursor::Cursor;
use crate::wmbus::link::Address;
use crate::wmbus::records::{ALARM_FLAGS, Date, Record, Sent, Time, Value};

/// The six bytes that hide the total, by the low nibble of the access number.
#[rustfmt::skip]
const MASKS: [u64; 16] = [
    0x7596_7A10_1A0A, 0x5B7F_7013_2213, 0xB318_B90B_8E99, 0x8E7D_7907_4A16,
    0xB591_079A_CB69, 0xB8A3_32A1_390E, 0xBD80_9C7E_6099, 0x275C_B4C4_80A3,
    0x30D0_0ACE_1903, 0xC24C_F005_A586, 0x544B_1698_115E, 0x4BEE_0CC9_7DA2,
    0x87CA_4A48_E41F, 0xC487_772E_8AE8, 0xE330_BD78_578C, 0xA49A_396F_2805,
];
/// By the low nibble of the Hydrodigit's battery byte.
const BATTERY_CENTIVOLTS: [u16; 16] = [370, 190, 210, 220, 230, 240, 250, 265, 280, 290, 305, 320, 335, 350, 370, 370];
/// A month's total from this number on means "none".
const NO_TOTAL: u32 = 10_000_000;

pub(super) struct BMeters;

impl Maker for BMeters {
    fn read_message(&self, Message { meter, fields, .. }: Message) -> Option<Layout> {
        let Ok([0x7A, _, _, 0x06, 0x10]) = fields.array(10) else { return None };
        matches!(meter.version, 0x05 | 0x06).then(|| Layout::plain("BMeters RFM-TX", masked(fields)))
    }

    fn amend(&self, meter: Address, sent: &mut [Sent]) -> Vec<Record> {
        let mut records = Vec::new();
        if let ((0x13 | 0x15 | 0x17, 0x06 | 0x07), Some(data)) = (meter.model(), Sent::maker_data(sent)) {
            let today = sent.iter().filter(|sent| sent.record.storage == 0).find_map(|sent| sent.record.day());
            hydrodigit(Cursor(data), today, &mut records);
        }
        records
    }
}

fn masked(fields: Fields) -> Checked<Vec<Record>> {
    let access_number = fields.u8(11)?;
    let mask = MASKS[usize::from(access_number & 0x0F)].to_be_bytes();
    let mut record: [u8; 6] = fields.array(15)?;
    record.iter_mut().zip(&mask[2..]).for_each(|(byte, mask)| *byte ^= mask ^ access_number);
    let [dif, vif, ..] = record;
    check(dif == 0x0C && vif < 0x18, "there is no volume or energy under its mask")?;
    let mut records = vec![Record::of_vif(vif, Some(Fields(&record).bcd(2, 4)?.into()))];
    if vif >= 0x10 {
        records.extend(clock(fields).map(|moment| Record::new("date_time", Some(moment), None)));
    }
    Ok(records)
}

fn clock(fields: Fields) -> Option<Value> {
    let [second, minute, hour] = [28, 29, 30].map(|offset| fields.bcd(offset, 1).ok().map(|number| number as u8));
    Some(Value::DateTime(fields.bcd_date([33, 32, 31])?, Time::new(hour?, minute?, Some(second?))?))
}

/// A byte says which parts follow. Stops at the first that is cut off.
fn hydrodigit(mut data: Cursor, today: Option<Date>, records: &mut Vec<Record>) -> Option<()> {
    let parts = data.u8()?;
    let event = |quantity, date: &[u8]| Record::date(Fields(date).bcd_date([0, 1, 2])).named(quantity);
    if parts & 0x01 != 0 {
        records.push(Record::number("battery_voltage", BATTERY_CENTIVOLTS[usize::from(data.u8()? & 0x0F)], -2, "V"));
    }
    if parts & 0x02 != 0 {
        records.extend([Record::count(ALARM_FLAGS, data.u8()?), event("tamper_date", data.take(3)?)]);
    }
    if parts & 0x80 != 0 {
        records.push(event("leak_date", data.take(3)?));
    }
    if parts & 0x04 != 0 {
        records.push(Record::litres(data.u32()?).named("volume_backward"));
    }
    if parts & 0x10 != 0 {
        // From January to December, each of this year if it has ended and else of the last.
        let (totals, newest) = (Fields(data.take(36)?), today?.end_of_last_month()?);
        let months = (0..12).map(|back| {
            let steps = totals.u24(3 * ((usize::from(newest.month) + 11 - back) % 12)).ok();
            Record::of_vif(0x14, steps.filter(|&steps| steps < NO_TOTAL).map(i128::from))
        });
        records.extend(monthly(FIRST_MONTH, Some(newest), months));
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use crate::wmbus::testing::{assert_has, assert_refused, read};

    #[test]
    fn the_mask_comes_off_the_total() {
        let with =
            |total| read("", &format!("00 44 B409 78563412 0507 7A 10 00 0610 {total} 00000000000000 590410310320"));
        assert_has(&with("69952F230B1A"), &["volume: 12.345 m3", "date_time: 2020-03-31T10:04:59"]);
        assert_refused(&with("68952F230B1A"), "under its mask");
    }

    #[test]
    fn the_hydrodigit_gives_the_parts_that_it_announces() {
        let months = format!("640000 C80000 {} 809698 320000", "000000".repeat(8));
        let parts = format!("0F 97 2A 80240102 240203 0F000000 {months}");
        let reading = read("", &format!("00 44 B409 78563412 1307 7A01000000 0C1345230100 046D212F1633 {parts}"));
        assert_has(&reading, &["battery_voltage: 3.05 V", "volume_backward: 0.015 m3", "leak_date: 2024-02-03"]);
        assert_has(&reading, &["volume storage 8: 2 m3", "date storage 8: 2024-02-29"]);
        assert_has(&reading, &["volume storage 10: 0.5 m3", "date storage 10: 2023-12-31"]);
        assert!(reading.records.iter().all(|record| record.storage != 11), "November has no total");
        assert_eq!((reading.alarms, reading.alarms_earlier), (vec![], vec!["leak", "tamper"]));
    }
}

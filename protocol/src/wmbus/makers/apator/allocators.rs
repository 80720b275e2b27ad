//! The E-ITN heat cost allocators.

use crate::wmbus::makers::fields::{Checked, Fields};
use crate::wmbus::makers::history::{BILLED, FIRST_MONTH, monthly};
use crate::wmbus::records::{Decimal, Record, Value};

const NO_DATE: &str = "today's date does not exist";

pub(super) fn e_itn_30(fields: Fields) -> Checked<Vec<Record>> {
    let today = fields.packed_date(20)?.ok_or(NO_DATE)?;
    let room = |offset| {
        let steps = fields.i16(offset)?.map(i128::from);
        Ok(Record::in_steps("room_temperature_average", steps, Decimal::new(390_625, -8), "°C"))
    };
    let mut records = vec![
        Record::units(fields.u16(18)?),
        Record::date(Some(today)),
        room(24)?,
        Record::units(fields.u16(14)?).stored(BILLED),
        room(22)?.stored(BILLED),
        Record::count("seal_broken", fields.u16(16)? != 0),
    ];
    records.extend(fields.packed_date(16)?.map(|date| Record::date(Some(date)).named("seal_broken_date")));
    records.push(season_start(fields.u8(11)?.into()));
    Ok(records)
}

pub(super) fn e_itn_40(fields: Fields) -> Checked<Vec<Record>> {
    let today = fields.packed_date(59)?.ok_or(NO_DATE)?;
    let mut records = vec![
        Record::units(fields.u16(51)?),
        Record::date(Some(today)),
        Record::units(fields.u16(53)?).stored(BILLED),
        season_start(fields.u16(13)?),
    ];
    let months = fields.bytes(19, 32)?.as_chunks().0.iter().map(|&bytes| u16::from_le_bytes(bytes));
    let used = months.map(|units| Record::units(units).named("heat_cost_allocation_in_month"));
    records.extend(monthly(FIRST_MONTH, Some(today), used));
    Ok(records)
}

fn season_start(bits: u16) -> Record {
    Record::new("season_start", Value::yearly((bits >> 5 & 15) as u8, (bits & 31) as u8), None)
}

#[cfg(test)]
mod tests {
    use crate::wmbus::testing::{assert_has, assert_refused, read};

    #[test]
    fn the_e_itn_30_gives_both_seasons_and_its_seal() {
        let with =
            |seal, today| read("", &format!("00 44 0106 78563412 0408 A0 A1 0000 5900 {seal} 0700 {today} 8013 4015"));
        let reading = with("9C25", "322D");
        assert_has(&reading, &["heat_cost_allocation: 7 hca", "heat_cost_allocation storage 1: 89 hca"]);
        assert_has(&reading, &["room_temperature_average: 21.25 °C", "room_temperature_average storage 1: 19.5 °C"]);
        assert_has(&reading, &["date: 2022-09-18", "seal_broken_date: 2018-12-28", "season_start: --05-01"]);
        assert_eq!((reading.alarms, with("0000", "322D").alarms), (vec!["tamper"], vec![]));
        assert_refused(&with("0000", "FFFF"), "date does not exist");
    }

    #[test]
    fn the_e_itn_40_gives_its_months() {
        let months = format!("0500 0600 {}", "0000".repeat(14));
        let reading =
            read("", &format!("00 44 0106 78563412 0D08 A0 0000 A100 00000000 {months} 0B00 6400 00000000 3130"));
        assert_has(&reading, &["heat_cost_allocation: 11 hca", "heat_cost_allocation storage 1: 100 hca"]);
        assert_has(&reading, &["heat_cost_allocation_in_month storage 9: 6 hca", "date storage 9: 2023-12-31"]);
    }
}

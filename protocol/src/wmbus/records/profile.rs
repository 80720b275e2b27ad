//! Compact profiles: a series of earlier values in one record, counted from a base value and its date.

use super::decimal::Decimal;
use super::meaning::{Kind, Meaning};
use super::record::Record;
use super::sent::Sent;
use super::value::{self, Value};
use super::vif;
use super::wire::{self, Coding, Raw};
use crate::wmbus::cursor::Cursor;

/// Twice what one telegram can hold. Without a limit, fragments could make megabytes of records.
const MAX_ELEMENTS: usize = 500;
/// Each costs a search for its base. Meters send one or two.
const MAX_PROFILES: usize = 16;

/// The values in all profiles of a telegram, each with its date, under storage numbers that are still free.
pub(super) fn expand_all(sent: &[Sent]) -> Vec<Record> {
    let (mut records, mut room) = (Vec::new(), MAX_ELEMENTS);
    for profile in sent.iter().filter_map(Profile::parse).take(MAX_PROFILES) {
        let Some(left) = room.checked_sub(profile.elements.len()) else { break };
        room = left;
        let taken = sent.iter().map(|sent| &sent.record).chain(&records).map(|record| record.storage);
        let first_storage = taken.max().unwrap_or(0) + 1;
        records.extend(profile.expand(sent, first_storage));
    }
    records
}

struct Profile<'a> {
    /// Its own record, which says to which base it belongs.
    record: &'a Record,
    meaning: Meaning,
    /// 1 forwards in time, −1 backwards.
    direction: i8,
    /// `None` for absolute values, and otherwise how an element counts forwards in time: 1 or −1.
    sign: Option<i8>,
    spacing: Spacing,
    elements: Vec<Option<Decimal>>,
}

#[derive(Clone, Copy)]
enum Spacing {
    Seconds(i64),
    HalfMonth,
    Month,
}

impl<'a> Profile<'a> {
    fn parse(sent: &'a Sent) -> Option<Self> {
        let raw = sent.raw().filter(|raw| raw.dif & 0x0F == 0x0D)?;
        let (marker, vifes) = raw.vifes.split_last()?;
        let direction = match marker {
            0x1E | 0x1F => 1,
            0x13 => -1,
            _ => return None,
        };
        let mut meaning = vif::meaning(&Raw { vifes, ..*raw }).ok()?;
        let &[control, spacing, ref data @ ..] = raw.data else { return None };
        let spacing = match (control >> 4 & 3, spacing) {
            (unit, 1..=250) => Spacing::Seconds([1, 60, 3600, 86_400][usize::from(unit)] * i64::from(spacing)),
            (3, 253) => Spacing::HalfMonth,
            (3, 254) => Spacing::Month,
            _ => return None,
        };
        let sign = [None, Some(1), Some(-1), Some(1)][usize::from(control >> 6)];
        match control >> 6 {
            _ if !matches!(meaning.kind, Kind::Signed | Kind::Unsigned) => return None,
            1 | 2 => meaning.kind = Kind::Unsigned,
            3 => meaning.kind = Kind::Signed,
            _ => {}
        }
        let (mut data, mut elements) = (Cursor(data), Vec::new());
        while !data.0.is_empty() {
            let (coding, bytes) = wire::value(control, &mut data)
                .filter(|(coding, bytes)| *coding != Coding::Text && !bytes.is_empty() && control & 0x0F != 0x0D)?;
            let value = value::read(coding, bytes, &meaning).filter(|_| bytes.iter().any(|&byte| byte != 0xFF));
            elements.push(value.and_then(|value| value.as_number()));
        }
        Some(Self { record: &sent.record, meaning, direction, sign, spacing, elements })
    }

    fn expand(&self, sent: &[Sent], first_storage: u64) -> Vec<Record> {
        let Record { storage, function, tariff, subunit, .. } = *self.record;
        let like = |number: Option<Decimal>| Record {
            function,
            tariff,
            subunit,
            ..Record::of(&self.meaning, number.map(Value::Number))
        };
        let of_base = || sent.iter().map(|sent| &sent.record).filter(|record| record.storage == storage);
        let label = like(None).stored(storage).label();
        let base = of_base().find(|record| record.label() == label && record.unit == self.meaning.unit);
        let base_time = of_base().find(|record| record.day().is_some()).and_then(|record| record.value.as_ref());

        let (mut records, mut total, mut previous_storage) = (Vec::new(), base.and_then(Record::as_number), storage);
        for ((&element, storage), step) in self.elements.iter().zip(first_storage..).zip(1..) {
            match (self.sign, element) {
                (None, _) => records.push(like(element).stored(storage)),
                (Some(_), None) => break,
                (Some(sign), Some(element)) => {
                    let times = |factor: i8| element.checked_mul(Decimal::new(factor.into(), 0));
                    total = total.and_then(|total| total.checked_add(times(sign * self.direction)?));
                    records.extend(total.map(|total| like(Some(total)).stored(storage)));
                    // A period is dated by its end.
                    let end = if self.direction > 0 { storage } else { previous_storage };
                    let change =
                        like(times(sign)).named(format!("{}_in_{}", self.meaning.quantity, self.spacing.name()));
                    records.extend((end != 0).then(|| change.stored(end)));
                }
            }
            let time = base_time.and_then(|time| self.spacing.after(time, step * i32::from(self.direction)));
            records.extend(time.map(|time| Record::moment(time).stored(storage)));
            previous_storage = storage;
        }
        records
    }
}

impl Spacing {
    fn name(self) -> &'static str {
        match self {
            Self::Seconds(_) => "period",
            Self::HalfMonth => "half_month",
            Self::Month => "month",
        }
    }

    /// The date, or date and time, that lies `steps` after `base`.
    fn after(self, base: &Value, steps: i32) -> Option<Value> {
        let day = match self {
            Self::Seconds(seconds) => return base.add_seconds(seconds * i64::from(steps)),
            Self::HalfMonth => base.day()?.add_half_months(steps)?,
            Self::Month => base.day()?.add_months(steps)?,
        };
        Some(match base {
            Value::DateTime(_, time) => Value::DateTime(day, *time),
            _ => Value::Date(day),
        })
    }
}

#[cfg(test)]
mod tests {
    use crate::wmbus::records::parse;
    use crate::wmbus::testing::{bytes, shown};

    /// What a profile adds to a base of 1 m³ at `moment`, in storage 8.
    fn history(moment: &str, vife: &str, content: &str) -> String {
        let profile = format!("8D0493{vife} {:02x} {content}", bytes(content).len());
        shown(&parse(&bytes(&format!("820413E803 {moment} {profile}")))[3..]).join(", ").replace(" storage", "")
    }

    const END_OF_JANUARY: &str = "82046C 1F31";

    #[test]
    fn absolute_values_get_their_dates_backwards() {
        let expected = "volume 9: 0.9 m3, date 9: 2023-12-31, volume 10: no value, date 10: 2023-11-30";
        assert_eq!(history(END_OF_JANUARY, "13", "32FE 8403 FFFF"), expected);
    }

    #[test]
    fn differences_add_up_in_either_direction_until_one_is_absent() {
        let forwards = "volume 9: 1.2 m3, volume_in_month 9: 0.2 m3, date 9: 2024-02-29";
        assert_eq!(history(END_OF_JANUARY, "1F", "71FE C8 FF 05"), forwards);
        let backwards = "volume 9: 0.8 m3, volume_in_half_month 8: 0.2 m3, date 9: 2024-01-15";
        assert_eq!(history(END_OF_JANUARY, "13", "71FD C8"), backwards);
        let falling = "volume 9: 0.998 m3, volume_in_period 9: -0.002 m3, date 9: 2024-02-07";
        assert_eq!(history(END_OF_JANUARY, "1E", "B107 02"), falling);
        assert_eq!(history(END_OF_JANUARY, "1E", "F107 FE"), falling);
    }

    #[test]
    fn hours_are_counted_from_the_base_time() {
        assert_eq!(history("84046D 1E171F31", "1F", "2101 07"), "volume 9: 0.007 m3, date_time 9: 2024-02-01T00:30");
    }

    #[test]
    fn a_profile_that_does_not_fit_its_coding_gives_nothing() {
        for content in ["32FE 840301", "30FE 01", "3200 8403"] {
            assert_eq!(history(END_OF_JANUARY, "13", content), "");
        }
    }
}

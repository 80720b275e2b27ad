//! From a meter's status byte and flags to alarms by name.

mod rule;
mod table;

use super::link::Address;
use super::records::{ALARM_FLAGS, ERROR_FLAGS, Function, INFO_FLAGS, Record, Value};
use rule::{Rule, STATUS_BYTE};

/// What one telegram says of a meter's state. Each list of names is sorted.
#[derive(Debug, Default)]
pub(super) struct Alarms {
    pub now: Vec<&'static str>,
    pub earlier: Vec<&'static str>,
    /// Those that would be in `now` if they were raised.
    pub watched: Vec<&'static str>,
    /// By word, the bits that are set and have no known meaning.
    pub unknown: Vec<(&'static str, u64)>,
}

impl Alarms {
    pub fn read(meter: Address, status_byte: Option<u8>, records: &[Record]) -> Self {
        let mut alarms = Self::default();
        let known = || table::WORDS.iter().filter(|word| word.is_sent_by(meter));
        let mut names = vec![STATUS_BYTE, ERROR_FLAGS, ALARM_FLAGS, INFO_FLAGS];
        names.extend(known().map(|word| word.name));
        sort(&mut names);
        for name in names {
            let word = if name == STATUS_BYTE { status_byte.map(u64::from) } else { word_in(records, name) };
            let Some(word) = word else { continue };
            let mut unknown = alarms.apply(known().find(|word| word.name == name).map_or(&[], |word| word.rules), word);
            if name == STATUS_BYTE {
                unknown = alarms.apply(table::STANDARD_STATUS, unknown);
            }
            alarms.unknown.extend((unknown != 0).then_some((name, unknown)));
        }
        [&mut alarms.now, &mut alarms.earlier, &mut alarms.watched].into_iter().for_each(sort);
        alarms
    }

    /// Returns the bits of `word` that no rule explains.
    fn apply(&mut self, rules: &[Rule], word: u64) -> u64 {
        let mut unknown = word;
        for &rule in rules {
            let explained = match rule {
                Rule::Now(mask, name) => self.watch(name, word & mask != 0, mask),
                Rule::AtLeast(mask, least, name) => self.watch(name, word & mask >= least, mask),
                Rule::Is(mask, number, name) if word & mask == number => self.watch(name, true, mask),
                Rule::Is(.., name) => self.watch(name, false, 0),
                Rule::Lasted(mask, name) if self.now.contains(&name) => mask,
                Rule::Earlier(mask, name) | Rule::Lasted(mask, name) => {
                    self.earlier.extend((word & mask != 0).then_some(name));
                    mask
                }
                Rule::Sum(mask, codes) => {
                    let Ok(mut sum) = format!("{:x}", word & mask).parse::<u64>() else { continue };
                    for &(code, name) in codes {
                        self.watch(name, sum >= code, mask);
                        sum %= code;
                    }
                    mask
                }
                Rule::NoAlarm(mask) => mask,
            };
            unknown &= !explained;
        }
        unknown
    }

    /// Hands `mask` back, as the bits that are now explained.
    fn watch(&mut self, name: &'static str, is_raised: bool, mask: u64) -> u64 {
        self.watched.push(name);
        self.now.extend(is_raised.then_some(name));
        mask
    }
}

fn sort(names: &mut Vec<&'static str>) {
    names.sort_unstable();
    names.dedup();
}

/// The present value of the record called `name`. The date of an event counts as 1.
fn word_in(records: &[Record], name: &str) -> Option<u64> {
    let record = records.iter().find(|record| {
        // Some makers send their flags as a "value during an error".
        let is_present = matches!(record.function, Function::Instantaneous | Function::Error) && record.storage == 0;
        record.quantity == name && is_present && (record.tariff, record.subunit) == (0, 0) && !record.unprotected
    })?;
    match record.value.as_ref()? {
        Value::Number(number) => number.to_u64(),
        Value::Date(_) => Some(1),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wmbus::testing::read;

    /// The alarms now and earlier, and the unknown bits, of a meter with this address, status byte and records.
    fn alarms(maker: &str, model: &str, status: &str, records: &str) -> String {
        let reading = read("", &format!("00 44 {maker} 78563412 {model} 7A 01 {status} 0000 {records}"));
        format!("{} / {} / {:x?}", reading.alarms.join(" "), reading.alarms_earlier.join(" "), reading.unknown_flags)
    }

    #[test]
    fn the_status_byte_is_the_standards_unless_the_maker_says_otherwise() {
        assert_eq!(alarms("9315", "3303", "01", ""), " /  / []");
        assert_eq!(alarms("9315", "3303", "8F", ""), r#"alarm battery permanent_error /  / [("status_byte", 80)]"#);
        assert_eq!(alarms("B409", "101B", "0C", ""), "battery tamper /  / []");
    }

    #[test]
    fn earlier_alarms_stand_apart_and_unknown_bits_stay_visible() {
        assert_eq!(alarms("0106", "2016", "00", "03FD17 804008"), "leak / no_flow reverse_flow / []");
        assert_eq!(alarms("372C", "3A16", "00", "04FF23 08080000"), r#"burst /  / [("alarm_flags", 800)]"#);
        assert_eq!(alarms("9315", "3303", "00", "02FD17 0401"), r#" /  / [("error_flags", 104)]"#);
        assert_eq!(alarms("0106", "2016", "00", "43FD17 800000"), " /  / []", "stored flags are no present alarm");
    }

    #[test]
    fn a_sum_of_codes_is_taken_apart() {
        assert_eq!(alarms("496A", "880D", "00", "02FD17 2410"), "battery dry temperature_sensor /  / []");
        assert_eq!(alarms("496A", "880D", "00", "02FD17 2A00"), r#" /  / [("error_flags", 2a)]"#);
    }

    #[test]
    fn smoke_is_watched_only_where_it_would_show() {
        let techem = |status| read("", &format!("00 44 6850 78563412 76F0 A0 {status} 9F27"));
        assert_eq!((techem("01").alarms, techem("71").alarms), (vec!["smoke"], vec![]));
        assert!(techem("00").alarms_watched.contains(&"smoke"));
        assert_eq!(alarms("3330", "031A", "00", "02FD971D 0400"), "smoke /  / []");
        assert!(!read("", "00 44 9344 78563412 231A 7A01000000 02FD170000").alarms_watched.contains(&"smoke"));
    }

    #[test]
    fn no_two_rules_of_a_word_claim_the_same_bit() {
        for word in table::WORDS {
            word.rules.iter().fold(0, |claimed, rule| match *rule {
                Rule::Now(mask, _) | Rule::Earlier(mask, _) | Rule::Lasted(mask, _) | Rule::NoAlarm(mask) => {
                    assert_eq!(claimed & mask, 0, "{:?}", word.meters);
                    claimed | mask
                }
                _ => claimed,
            });
        }
    }
}

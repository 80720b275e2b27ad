//! The NA-1 module: one AES block, of which a single byte is there to check the key.

use crate::wmbus::cipher;
use crate::wmbus::keys::Key;
use crate::wmbus::makers::fields::{Checked, Fields, check};
use crate::wmbus::makers::history::BILLED;
use crate::wmbus::makers::maker::Layout;
use crate::wmbus::records::{ALARM_FLAGS, Record, Value};

const NAME: &str = "Apator NA-1";
/// Sixty years on its clock, which starts in 2000.
const MAX_CLOCK_S: u32 = 60 * 365 * 86_400;
/// A register has eight digits.
const MAX_STEPS: u32 = 100_000_000;

/// How far the stored reading may lie back. With the other checks, this keeps a wrong key from passing.
struct Limits {
    age_h: u16,
    steps: u32,
}

/// A yearly reading of a large meter.
const WITH_KEY: Limits = Limits { age_h: 400 * 24, steps: 1 << 22 };
/// A monthly reading of a flat's meter. The key of zeros is tried on every neighbour's telegram, for years.
const WITH_GUESS: Limits = Limits { age_h: 35 * 24, steps: 1 << 17 };

pub(super) fn read(fields: Fields, key: Option<&Key>) -> Layout {
    let mut block = match fields.array::<16>(13) {
        Ok(block) => block,
        Err(why) => return Layout::plain(NAME, Err(why)),
    };
    let zeros = Key::new([0; 16]);
    let (tried, limits) = key.map_or((&zeros, WITH_GUESS), |key| (key, WITH_KEY));
    let records = fields.array(2).and_then(|address| {
        cipher::decrypt_aes(tried, cipher::mode_5_iv(address, fields.u8(11)?), &mut block);
        records(Fields(&block), limits)
    });
    Layout::opened(NAME, key, records)
}

fn records(plain: Fields, limits: Limits) -> Checked<Vec<Record>> {
    check(plain.u8(0)? == 0x2F, "the check byte 2f is missing after decryption")?;
    let (word, clock_s) = (plain.u32(1)?, plain.u32(5)?);
    let (total, exponent) = (word >> 8 << 4 | word & 0x0F, (word >> 4 & 3) as i16 - 3);
    let age_h = u16::from_le_bytes([plain.u8(9)?, plain.u8(10)? >> 2]);
    let since = plain.u24(11)? << 2 | u32::from(plain.u8(10)? & 3);
    check(
        total < MAX_STEPS && clock_s < MAX_CLOCK_S && age_h <= limits.age_h && since <= total.min(limits.steps),
        "the values are impossible after decryption",
    )?;
    let moment = |seconds: Option<u32>| Record::new("date_time", seconds.and_then(Value::after_2000), None);
    Ok(vec![
        Record::number("volume", total, exponent, "m3"),
        moment(Some(clock_s)),
        Record::count(ALARM_FLAGS, plain.u16(14)?),
        Record::number("volume", total - since, exponent, "m3").stored(BILLED),
        moment(clock_s.checked_sub(3600 * u32::from(age_h))).stored(BILLED),
        Record::number("actuality_duration", age_h, 0, "h").stored(BILLED),
    ])
}

#[cfg(test)]
mod tests {
    use crate::wmbus::Security;
    use crate::wmbus::testing::{assert_has, encrypted, read};

    fn sent(key: u8, plain: &str) -> String {
        let block = encrypted([key; 16], "0106 78563412 1407 2A2A2A2A2A2A2A2A", plain);
        format!("00 44 0106 78563412 1407 A1 2A 00 {block}")
    }

    #[test]
    fn it_opens_with_its_key_or_with_zeros() {
        let plain = "2F 19030300 40A8A32E 18 01 190000 08 80";
        for (keys, key) in [(String::new(), 0), (format!("12345678,{}", "07".repeat(16)), 7)] {
            let reading = read(&keys, &sent(key, plain));
            assert_has(&reading, &["volume: 123.45 m3", "volume storage 1: 122.44 m3"]);
            assert_has(&reading, &["date_time: 2024-10-17T10:49:36", "date_time storage 1: 2024-10-16T10:49:36"]);
            assert_eq!((reading.alarms, reading.alarms_earlier), (vec!["leak"], vec!["flow_too_low"]));
        }
        assert_eq!(read("", &sent(7, plain)).security, Security::NoKey);
        assert_eq!(read(&format!("12345678,{}", "07".repeat(16)), &sent(0, plain)).security, Security::WrongKey);
    }

    #[test]
    fn the_check_byte_alone_gives_no_value() {
        assert_eq!(read("", &sent(0, "2F 19030300 40A8A32E 18 01 190001 00 00")).records, []);
    }
}

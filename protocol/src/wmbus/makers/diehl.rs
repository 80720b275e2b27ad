//! Diehl's frames from before OMS, also sold as Hydrometer and Sappel: PRIOS, and scrambled standard records.

use super::fields::{Checked, Fields, check};
use super::history::BILLED;
use super::maker::{Layout, Maker, Message};
use crate::wmbus::cipher;
use crate::wmbus::keys::Key;
use crate::wmbus::link::{Address, Telegram};
use crate::wmbus::records::{self, ALARM_FLAGS, Record, Sent, Value};

/// The keys that nearly all meters keep: that of most IZAR modules, and that of the Sharky.
const FACTORY_KEYS: [u64; 2] = [0x39BC_8A10_E66D_83F8, 0x5172_8910_E66D_83F8];
/// Where the scrambled bytes start.
const DATA: usize = 15;
/// In byte 14: set for scrambled records, and so left out of their checksum.
const SCRAMBLED: u8 = 0x10;
/// Ten times what the eight digits of a meter in litres can show.
const MAX_LITRES: u32 = 1_000_000_000;
/// With the checksum's seven bits this is more than mode 5 has, and a lone volume still reaches it.
const MIN_EVIDENCE_BITS: f32 = 10.0;

pub(super) struct Diehl;

enum Kind {
    Prios,
    Records,
    /// Nothing is known of it but its address.
    Unknown,
}

fn kind(fields: Fields) -> Option<Kind> {
    let (0x44 | 0x46) = fields.u8(1).ok()? else { return None };
    match fields.ci()? {
        0xA0..=0xA7 => Some(Kind::Prios),
        0x7A if fields.u8(14).ok()? & SCRAMBLED != 0 => Some(Kind::Records),
        0x71 => Some(Kind::Records),
        0xB1..=0xB3 => Some(Kind::Unknown),
        _ => None,
    }
}

impl Maker for Diehl {
    fn meter(&self, telegram: &Telegram) -> Option<Address> {
        let sender = telegram.sender();
        let [m0, m1, version, device_type, i0, i1, i2, i3] = sender.to_bytes();
        Some(match kind(Fields(telegram.bytes()))? {
            // The label goes on where version and type would be.
            Kind::Prios if sender.is_made_by("SAP") => Address { version: 0, device_type: 0x07, ..sender },
            _ => Address::from_bytes([m0, m1, i0, i1, i2, i3, version, device_type]),
        })
    }

    fn factory_key(&self, _: Address) -> Option<Key> {
        Some(Key::new((u128::from(FACTORY_KEYS[1]) << 64 | u128::from(FACTORY_KEYS[1])).to_be_bytes()))
    }

    fn read_message(&self, Message { meter, fields, key }: Message) -> Option<Layout> {
        let (name, read): (_, &dyn Fn(&[u8]) -> _) = match kind(fields)? {
            Kind::Prios => ("Diehl PRIOS", &|plain| prios(meter, fields, Fields(plain))),
            Kind::Records => ("Diehl's scrambled records", &|plain| summed_records(meter, fields, plain)),
            Kind::Unknown => return None,
        };
        if let Err(why) = fields.bytes(DATA, 5) {
            return Some(Layout::plain(name, Err(why)));
        }
        let with = |key| read(&descramble(fields, key)?);
        let short_key = key.and_then(cipher::short_key);
        let opened = match short_key {
            Some(key) => with(u64::from_be_bytes(*key)),
            None => with(FACTORY_KEYS[0]).or_else(|_| with(FACTORY_KEYS[1])),
        };
        // Some modules, and the logs of some receivers, leave records unscrambled under the same header.
        let as_sent = || fields.rest(DATA).and_then(read).ok().filter(|_| matches!(kind(fields), Some(Kind::Records)));
        Some(match opened {
            // Beside a meter's AES key, a key that everyone knows is as good as none.
            Ok(records) if key.is_some() && short_key.is_none() => Layout::plain(name, Ok(records)),
            Ok(records) => Layout::opened(name, key, Ok(records)),
            Err(why) => as_sent()
                .map_or_else(|| Layout::opened(name, key, Err(why)), |records| Layout::plain(name, Ok(records))),
        })
    }

    fn amend(&self, _: Address, sent: &mut [Sent]) -> Vec<Record> {
        // By the standard this VIFE marks the value as faulty. The Sharky 774 means the hours spent in error.
        for sent in sent.iter_mut().filter(|sent| sent.code() == [0xA6, 0x18]) {
            sent.record = sent.read_as(&[0x26]).named("operating_time_in_error");
        }
        Vec::new()
    }
}

/// A shift register, started from the key and the header as on air, gives a byte for every eight steps.
fn descramble(fields: Fields, key: u64) -> Checked<Vec<u8>> {
    const TAPS: u32 = 1 << 31 | 1 << 11 | 1 << 2 | 1 << 1;
    let word = |offset| fields.array(offset).map(u32::from_be_bytes);
    let mut state = (key >> 32) as u32 ^ key as u32 ^ word(2)? ^ word(6)? ^ word(10)?;
    let plain = fields.rest(DATA)?.iter().map(|byte| {
        state = (0..8).fold(state, |state, _| state << 1 | (state & TAPS).count_ones() & 1);
        byte ^ state as u8
    });
    Ok(plain.collect())
}

fn summed_records(meter: Address, header: Fields, plain: &[u8]) -> Checked<Vec<Record>> {
    let sum = plain.iter().fold(0, |sum: u8, &byte| sum.wrapping_add(byte));
    check((sum ^ header.u8(14)?) & !SCRAMBLED == 0, "the checksum does not match after descrambling")?;
    check(records::evidence_bits(plain) >= MIN_EVIDENCE_BITS, "there are no records after descrambling")?;
    Ok(records::parse_amended(plain, plain.len(), |sent| Diehl.amend(meter, sent)))
}

fn prios(meter: Address, header: Fields, plain: Fields) -> Checked<Vec<Record>> {
    const IMPOSSIBLE: &str = "the values are impossible after descrambling";
    check(plain.u8(0)? == 0x4B, "the check byte 4b is missing after descrambling")?;
    // One wrong key in 256 passes that check, and then on every telegram.
    let total = plain.u32(1)?;
    check(total < MAX_LITRES, IMPOSSIBLE)?;
    let mut records = vec![Record::litres(total)];
    if let Ok(billed) = plain.u32(5) {
        check(billed < MAX_LITRES || billed == u32::MAX, IMPOSSIBLE)?;
        records.extend((billed != u32::MAX).then(|| Record::litres(billed).stored(BILLED)));
    }
    if let Ok(date) = plain.date(9) {
        check(date.is_some() || matches!(plain.u16(9)?, 0 | u16::MAX), IMPOSSIBLE)?;
        records.push(Record::date(date).stored(BILLED));
    }
    let [period, battery, alarms] = header.array(11)?;
    records.extend([
        Record::number("remaining_battery_life", 5 * (battery & 0x1F), -1, "year"),
        Record::number("transmission_period", 4u32 << (period & 0x0F), 0, "s"),
        Record::count(ALARM_FLAGS, u32::from_le_bytes([battery & 0xE0, alarms, period & 0x80, 0])),
    ]);
    if meter.is_made_by("SAP") {
        records.extend(sappel_label(header)?);
    }
    Ok(records)
}

/// What is printed on the meter, such as C15SA007710.
fn sappel_label(header: Fields) -> Checked<[Record; 2]> {
    let (number, letters) = (header.u32(4)? & 0x03FF_FFFF, header.u24(7)?);
    let (year, serial) = (number / 1_000_000, number % 1_000_000);
    let [supplier, kind, diameter] = [15, 10, 5].map(|shift| char::from(b'@' + (letters >> shift & 31) as u8));
    let label = format!("{supplier}{year:02}{kind}{diameter}{serial:06}");
    Ok([
        Record::new("fabrication_number", Some(Value::Text(label)), None),
        Record::number("year_of_manufacture", 2000 + year, 0, "year"),
    ])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wmbus::Security;
    use crate::wmbus::testing::{assert_has, bytes, encrypted, read};

    const PRIOS: &str = "00 44 A511 7807 78563412 A2 91 52 80 13";
    const TOTALS: &str = "4B 39300000 10270000 9F2C";
    const RECORDS: &str = "0413 39300000 426C FE04 4413 10270000";

    fn scrambled(key: u64, header: &str, plain: &str) -> String {
        let data = descramble(Fields(&bytes(&format!("{header}{plain}"))), key).unwrap();
        format!("{header} {}", hex::encode(data))
    }

    fn records_header(plain: &str) -> String {
        let sum = bytes(plain).into_iter().fold(0, u8::wrapping_add);
        format!("00 44 2423 2004 78563412 7A 01 00 10 {:02x}", sum | SCRAMBLED)
    }

    #[test]
    fn prios_opens_with_either_factory_key() {
        for key in FACTORY_KEYS {
            let reading = read("", &scrambled(key, PRIOS, TOTALS));
            assert_eq!((&*reading.meter.id_text(), &*reading.meter.device_type_text()), ("12345678", "water"));
            assert_has(&reading, &["volume: 12.345 m3", "volume storage 1: 10 m3", "date storage 1: 2020-12-31"]);
            assert_has(&reading, &["remaining_battery_life: 9 year", "transmission_period: 8 s"]);
            assert_eq!((reading.alarms, reading.alarms_earlier), (vec!["alarm", "reverse_flow"], vec!["leak"]));
        }
    }

    #[test]
    fn a_key_of_its_own_works_under_the_id_on_the_meter_and_under_the_id_as_sent() {
        let telegram = scrambled(0x0123_4567_89AB_CDE0, PRIOS, TOTALS);
        for id in ["12345678", "56780778"] {
            let reading = read(&format!("{id},{},Bath", "0123456789ABCDE0".repeat(2)), &telegram);
            assert_has(&reading, &["volume: 12.345 m3"]);
            assert_eq!(reading.name.unwrap(), "Bath");
        }
        let without = read("", &telegram);
        assert_eq!((without.security, &*without.meter.id_text()), (Security::NoKey, "12345678"));
    }

    #[test]
    fn a_meter_with_an_aes_key_cannot_be_given_a_scrambled_reading() {
        let with = |key| read("12345678,0123456789ABCDE01111111111111111", &scrambled(key, PRIOS, TOTALS));
        assert_eq!(
            (with(0x0123_4567_89AB_CDE0).security, with(0x0123_4567_89AB_CDE0).records),
            (Security::WrongKey, vec![])
        );
        assert_eq!(
            (with(FACTORY_KEYS[0]).security, with(FACTORY_KEYS[0]).records),
            (Security::UnexpectedPlain, vec![])
        );
    }

    #[test]
    fn sappel_has_a_label_in_place_of_version_and_type() {
        let reading = read("", &scrambled(FACTORY_KEYS[0], "00 44 304C 40C8F520 CC01 A2 63120013", TOTALS));
        assert_has(&reading, &["volume: 12.345 m3", "fabrication_number: C16SA107584"]);
        assert_eq!((&*reading.meter.id_text(), &*reading.meter.device_type_text()), ("20f5c840", "water"));
    }

    #[test]
    fn records_are_read_scrambled_or_not_if_their_sum_fits() {
        let header = records_header(RECORDS);
        let plain = format!("{header} {RECORDS}");
        for (hex, security) in
            [(&scrambled(FACTORY_KEYS[1], &header, RECORDS), Security::Decrypted), (&plain, Security::Plain)]
        {
            let reading = read("", hex);
            assert_has(&reading, &["volume: 12.345 m3"]);
            assert_eq!((reading.security, &*reading.meter.id_text()), (security, "12345678"));
        }
        assert_eq!(read("", &plain.replace("3930", "3931")).records, []);
        assert_eq!(read(&format!("12345678,{}", "07".repeat(16)), &plain).security, Security::UnexpectedPlain);
    }

    #[test]
    fn oms_frames_keep_their_address_and_open_with_the_factory_key() {
        let key = *Diehl.factory_key(Address::from_bytes([0; 8])).unwrap().bytes();
        let blocks = encrypted(key, "2423 78563412 4104 2A2A2A2A2A2A2A2A", "2F2F 0413 39300000 0AA618 0700 2F2F2F");
        let reading = read("", &format!("00 44 2423 78563412 4104 7A2A001005 {blocks}"));
        assert_has(&reading, &["volume: 12.345 m3", "operating_time_in_error: 7 h"]);
        assert_eq!(reading.meter.id_text(), "12345678");
    }
}

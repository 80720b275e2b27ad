//! Qundis: the walk-by telegrams that alternate with standard ones, and the nodes of its radio network.

use super::fields::{Checked, Fields, check};
use super::history::{BILLED, monthly};
use super::maker::{Layout, Maker, Message, Relay};
use crate::wmbus::cipher;
use crate::wmbus::link::{Address, Telegram};
use crate::wmbus::outcome::Security;
use crate::wmbus::records::{self, Function, Record, Value};

const NAME: &str = "Qundis walk-by";
/// The header of the record that holds the block.
const WALK_BY: [u8; 4] = [0x0D, 0xFF, 0x5F, BLOCK_LEN as u8];
const BLOCK_LEN: usize = 53;
/// Where the block's ciphertext starts.
const ENCRYPTED: usize = 5;
/// The storage number that the standard telegrams give to the last month's end.
const LAST_MONTH: u64 = 17;

pub(super) struct Qundis;

impl Maker for Qundis {
    fn relay(&self, telegram: &Telegram) -> Option<Relay> {
        let (0xC4, 0xB265) = (telegram.control(), telegram.sender().manufacturer) else { return None };
        let fields = Fields(telegram.bytes());
        let inner = fields.rest(18).ok().filter(|_| fields.ci() == Some(0xA0));
        let inner = inner.and_then(|bytes| Telegram::new(bytes.to_vec()).ok());
        Some(inner.filter(|inner| inner.sender().has_maker()).map_or(Relay::Own, Relay::Of))
    }

    fn meter(&self, telegram: &Telegram) -> Option<Address> {
        behind_module(telegram.payload().strip_prefix(&[0x78])?).0
    }

    fn read_message(&self, Message { fields, key, .. }: Message) -> Option<Layout> {
        let data = fields.rest(10).ok()?.strip_prefix(&[0x78])?;
        let mut block: [u8; BLOCK_LEN] = *behind_module(data).1.strip_prefix(&WALK_BY)?.first_chunk()?;
        let mut layout = match (block[4], key) {
            (0x00, _) => Layout::plain(NAME, values(Fields(&block))),
            (0x35, Some(key)) => {
                cipher::decrypt_aes(key, cipher::mode_5_iv(fields.array(2).ok()?, block[2]), &mut block[ENCRYPTED..]);
                let values = values(Fields(&block)).or(Err("the walk-by block fails its checks after decryption"));
                Layout::opened(NAME, Some(key), values)
            }
            (0x35, None) => Layout::opened(NAME, None, Err("it is encrypted")),
            _ => Layout::plain(NAME, Err("its block is neither plain nor encrypted in the known way")),
        };
        // The standard records around the block are never encrypted. Without the block, they are good for the clock.
        let (is_read, unprotected) = (!layout.records.is_empty(), layout.security == Security::Decrypted);
        let is_no_reading = |record: &Record| record.unit.is_none() && !matches!(record.value, Some(Value::Text(_)));
        let around =
            records::parse(data).into_iter().filter(|record| is_read || key.is_none() && is_no_reading(record));
        layout.records.splice(..0, around.map(|record| Record { unprotected, ..record }));
        Some(layout)
    }
}

/// The meter that a radio module names in its first record, and the records after that.
fn behind_module(data: &[u8]) -> (Option<Address>, &[u8]) {
    match data.strip_prefix(&[0x07, 0x79]).and_then(<[u8]>::split_first_chunk) {
        Some((address, rest)) if rest.starts_with(&WALK_BY[..3]) => (Some(Address::from_long_header(*address)), rest),
        _ => (None, data),
    }
}

fn values(block: Fields) -> Checked<Vec<Record>> {
    let [marker, medium, vif] = block.array(7)?;
    let is_known = marker == 0x07 && matches!(medium, 0xB0 | 0xC0 | 0xC1);
    check(is_known && matches!(vif, 0x05 | 0x06 | 0x0D | 0x0E | 0x13 | 0x6E), "its kind of block is not known")?;
    let register = |offset| match block.u32(offset)? {
        u32::MAX => Ok(Record::of_vif(vif, None)),
        _ => block.bcd(offset, 4).map(|steps| Record::of_vif(vif, Some(steps.into()))),
    };
    let (present, last_month) = (register(12)?, block.date(22)?);
    let in_month = format!("{}_in_month", present.quantity);
    let mut records = vec![
        present,
        register(18)?.stored(BILLED),
        Record::date(block.date(16)?).stored(BILLED),
        register(24)?.stored(LAST_MONTH),
        Record { function: Function::Error, ..Record::date(block.date(10)?) },
    ];
    // Twelve differences, oldest first. Those of water count ten litres.
    let factor = 10i128.pow((medium & 0x0F).into());
    let months = (0..12).rev().map(|month| {
        let steps = block.i16(28 + 2 * month).ok().flatten();
        Record::of_vif(vif, steps.map(|steps| factor * i128::from(steps))).named(in_month.clone())
    });
    let month_end = Record::date(last_month).stored(LAST_MONTH);
    records.push(month_end.clone());
    records.extend(monthly(LAST_MONTH, last_month, months).filter(|record| *record != month_end));
    Ok(records)
}

#[cfg(test)]
mod tests {
    use crate::wmbus::Security;
    use crate::wmbus::testing::{assert_has, assert_refused, encrypted, read};

    const LINK: &str = "00 44 9344 78563412 1706";
    const CLOCK: &str = "046D 1E0F113C";

    fn values(kind: &str, present: &str) -> String {
        format!("6001 07 {kind} FFFF {present} FF2C 00100000 1E3B 00200100 {} 0300 0500 2F", "0080".repeat(10))
    }

    #[test]
    fn a_plain_block_gives_the_total_and_its_history() {
        let reading = read("", &format!("{LINK} 78 0DFF5F35 00822A0000 {} {CLOCK}", values("C113", "45230100")));
        assert_has(&reading, &["volume: 12.345 m3", "volume storage 1: 1 m3", "date storage 1: 2023-12-31"]);
        assert_has(&reading, &["volume storage 17: 12 m3", "date storage 17: 2024-11-30"]);
        assert_has(&reading, &["volume_in_month storage 17: 0.05 m3", "volume_in_month storage 18: 0.03 m3"]);
        assert_has(&reading, &["date storage 18: 2024-10-31", "date_time: 2024-12-17T15:30"]);
    }

    #[test]
    fn a_module_names_the_meter_behind_it() {
        let block = format!("0DFF5F35 00822A0000 {}", values("C00D", "45230100"));
        let reading = read("12345678,NOKEY,Flat", &format!("{LINK} 78 0779 21436587 9344 4704 {block}"));
        assert_has(&reading, &["energy: 1234.5 MJ", "energy_in_month storage 17: 0.5 MJ"]);
        assert_eq!((&*reading.meter.id_text(), reading.name.as_deref()), ("87654321", Some("Flat")));
    }

    #[test]
    fn an_encrypted_block_needs_the_key_though_no_header_says_so() {
        let blocks = encrypted([7; 16], "9344 78563412 1706 2A2A2A2A2A2A2A2A", &values("C113", "45230100"));
        let telegram = format!("{LINK} 78 0DFF5F35 00822A0035 {blocks} 0413 01000000");
        let [right, wrong] = ["07", "08"].map(|byte| read(&format!("12345678,{}", byte.repeat(16)), &telegram));
        assert_eq!(
            (right.security, right.main_record().unwrap().to_string()),
            (Security::Decrypted, "12.345 m3".into())
        );
        assert_eq!((wrong.security, wrong.records), (Security::WrongKey, vec![]));
        assert_eq!(read("", &telegram).security, Security::NoKey);
    }

    #[test]
    fn a_block_that_fails_a_check_gives_no_value() {
        for (kind, present, why) in [("C213", "45230100", "not known"), ("C113", "4A230100", "not decimal")] {
            assert_refused(&read("", &format!("{LINK} 78 0DFF5F35 00822A0000 {}", values(kind, present))), why);
        }
    }
}

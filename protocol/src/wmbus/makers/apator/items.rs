//! The AT-WMBUS-16-2 module, which sends tagged items under a standard header and cipher.

use crate::wmbus::cursor::Cursor;
use crate::wmbus::link::{Address, crc};
use crate::wmbus::makers::maker::Layout;
use crate::wmbus::records::Record;

const NAME: &str = "Apator AT-WMBUS-16-2";
const HEAD_LEN: usize = 8;
const TOTAL: u8 = 0x10;

pub(super) fn is_sent_by(meter: Address) -> bool {
    matches!(meter.model(), (0x05, 0x06 | 0x07))
}

pub(super) fn read(data: &[u8]) -> Layout {
    let data = data.strip_prefix(&[0x2F; 2]).unwrap_or(data);
    let (content, sent_crc) = data.split_last_chunk().unwrap_or((&[], &[0; 2]));
    let as_sent = Record::manufacturer_data(data);
    match total_litres(content) {
        // Edited logs fail the CRC, so it only has to vouch for a telegram in which nothing else does.
        Some(litres) => Layout::plain(NAME, Ok(vec![as_sent, Record::litres(litres)])),
        None if crc(content) == u16::from_be_bytes(*sent_crc) => {
            Layout { note: Some("this telegram holds no total".into()), ..Layout::plain(NAME, Ok(vec![as_sent])) }
        }
        None => Layout::plain(NAME, Err("no total comes before an item of unknown length")),
    }
}

/// Any value may hold the byte that tags the total, so the items have to be walked.
fn total_litres(content: &[u8]) -> Option<u32> {
    let mut items = Cursor(content.get(HEAD_LEN..)?);
    loop {
        match items.u8()? {
            TOTAL => return items.u32().filter(|&litres| litres != u32::MAX),
            tag => items.take(value_len(tag)?)?,
        };
    }
}

fn value_len(tag: u8) -> Option<usize> {
    Some(match tag {
        0xA2 | 0xA5 | 0xA9 | 0xAF => 1,
        0x11 | 0x41 | 0x43 | 0xA7 | 0xA8 | 0xAA..=0xAD | 0xB4 => 2,
        0x01 | 0x44 | 0xA6 | 0xB6..=0xC7 | 0xD0 | 0xD3 => 3,
        0x00 | 0x42 | 0xA0 | 0xA1 | 0xA4 | 0xF0 => 4,
        0xB0 => 5,
        0x40 | 0x8B | 0x8C => 6,
        0x8E | 0xA3 => 7,
        0xB1 | 0xB3 => 8,
        0x8A => 9,
        0x80..=0x84 | 0x86 | 0x87 => 10,
        0x85 | 0x88 | 0x8F => 11,
        0xB2 | 0xB5 => 16,
        0x71..=0x7C => 1 + 4 * usize::from(tag - 0x6F),
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wmbus::Security;
    use crate::wmbus::testing::{assert_has, assert_refused, bytes, encrypted, read};

    const HEADER: &str = "00 44 0106 78563412 0507 7A 2A 00 2085";

    /// Two blocks with `items` in them.
    fn blocks(head: &str, items: &str) -> String {
        let mut content = bytes(&format!("{head}11223344556677 {items}"));
        content.resize(28, 0xFF);
        format!("2F2F{}{:04x}", hex::encode(&content), crc(&content))
    }

    #[test]
    fn the_total_is_found_by_walking_whatever_the_head_is() {
        for head in ["0F", "80"] {
            let plain = blocks(head, "43 1010 42 10101010 10 39300000 EE");
            let sealed = encrypted([0; 16], "0106 78563412 0507 2A2A2A2A2A2A2A2A", &plain);
            for (body, security) in [(plain, Security::Plain), (sealed, Security::Decrypted)] {
                let reading = read("", &format!("{HEADER} {body}"));
                assert_has(&reading, &["volume: 12.345 m3"]);
                assert_eq!((reading.security, reading.records.len()), (security, 2));
            }
        }
    }

    #[test]
    fn without_a_total_it_says_so() {
        for items in ["43 1010", "EE 10 39300000"] {
            assert_refused(&read("", &format!("{HEADER} {}", blocks("0F", items))), "no total");
        }
    }
}

//! The layers together, on the vectors of OMS volume 2, annex N, and others that are published.

use super::testing::{assert_has, assert_refused, bytes, encrypted, read, shown, telegram};
use super::*;

const MODE_5: &str =
    "00 44 9315 78563412 33 03 7A 2A 00 2025 5923C95AAA26D1B2E7493B013EC4A6F6D3529B520EDFF0EA6DEFC99D6D69EBF3";
const MODE_5_KEY: &str = "12345678,0102030405060708090A0B0C0D0E0F11";
const MODE_7: &str = "00 44 9315 78563412 33 03 8C2075 900F002C25B30A0000 21924D4F2FB66E01 7A7500200710 \
    9058475F4BC91DF878B80A1B0F98B629024AAC727942BFC549233C0140829B93";
const MODE_7_KEY: &str = "12345678,000102030405060708090A0B0C0D0E0F";
const ELL: &str = "00 44 2D2C 99873476 1B 16 8D 20 91 D37CAC21 E1D68CDAFFCD3DC452BD802913FF7B1706CA9E355D6C2701CC24";
const ELL_KEY: &str = "76348799,28F64A24988064A079AA2C807D6102AE";
const GAS: [&str; 3] = ["volume: 28504.27 m3", "date_time: 2008-05-31T23:50", "error_flags: 0"];
const HEADER: &str = "00 44 9315 78563412 33 03";

#[track_caller]
fn assert_no_values(reading: Reading, security: Security) {
    assert_eq!((reading.security, reading.records), (security, vec![]));
}

/// [`GAS`] under mode 10, put together here from the primitives.
fn mode_10() -> String {
    use ccm::aead::AeadInOut;
    use cmac::{KeyInit, Mac};
    let master: [u8; 16] = std::array::from_fn(|index| index as u8);
    let derivation =
        cmac::Cmac::<aes::Aes128>::new(&master.into()).chain_update(bytes("00 B30A0000 78563412 07070707070707"));
    let cipher = ccm::Ccm::<aes::Aes128, ccm::consts::U8, ccm::consts::U13>::new(&derivation.finalize().into_bytes());
    let nonce: [u8; 13] = bytes("9315 78563412 33 03 00 00000AB3").try_into().unwrap();
    let (header, mut data) = ("7A 75 00 FF2A 1001", bytes("0C1427048502 046D32371F15 02FD170000"));
    let tag = cipher.encrypt_inout_detached(&nonce.into(), &bytes(header), data.as_mut_slice().into()).unwrap();
    format!("{HEADER} {header} B30A0000 {}{}", hex::encode(data), hex::encode(tag))
}

#[test]
fn each_mode_decrypts_with_its_key_and_with_no_other() {
    for (key, hex) in [(MODE_5_KEY, MODE_5), (MODE_7_KEY, MODE_7), (MODE_7_KEY, &mode_10()), (ELL_KEY, ELL)] {
        let reading = read(key, hex);
        assert_eq!(reading.security, Security::Decrypted);
        assert!(shown(&reading.records) == GAS || shown(&reading.records)[1] == "volume: 6.408 m3");
        assert_no_values(read("", hex), Security::NoKey);
        assert_no_values(read(&format!("{}77", &key[..key.len() - 2]), hex), Security::WrongKey);
    }
}

#[test]
fn no_changed_bit_under_a_mac_gives_values() {
    for (hex, first) in [(MODE_7, 17), (&mode_10(), 10)] {
        let original = bytes(hex);
        for bit in 8 * first..8 * original.len() {
            let mut changed = original.clone();
            changed[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(read(MODE_7_KEY, &hex::encode(changed)).records, [], "bit {bit}");
        }
    }
}

#[test]
fn plain_text_is_read_only_where_the_meter_has_no_key() {
    for configuration in ["0000", "1005"] {
        let hex = format!("{HEADER} 7A 2A 00 {configuration} 2F2F 0C1427048502 2F2F2F2F2F2F2F2F");
        assert_eq!((read("", &hex).security, shown(&read("", &hex).records)), (Security::Plain, vec![GAS[0].into()]));
        assert_no_values(read(MODE_5_KEY, &hex), Security::UnexpectedPlain);
    }
}

#[test]
fn mode_13_and_unknown_layouts_are_named() {
    for (payload, note) in [("7A 2A 00 000D 01 1603", "mode 13"), ("A2 0613 01000000", "layout 0xa2")] {
        let reading = read("", &format!("{HEADER} {payload}"));
        assert!(reading.note.as_ref().unwrap().contains(note));
        assert_no_values(reading, Security::Unsupported);
    }
}

#[test]
fn fragments_are_joined_before_the_mac_is_checked() {
    let first = format!("{HEADER} 9007 0168 25 B30A0000 7A7500200710 9058475F4BC91DF878B80A1B0F98B629");
    let last = format!("{HEADER} 900A 0204 21924D4F2FB66E01 024AAC727942BFC549233C0140829B93");
    let mut reader = Reader::new(MODE_7_KEY.parse().unwrap());
    assert_no_values(reader.read(&telegram(&last)), Security::Unsupported);
    assert_no_values(reader.read(&telegram(&first)), Security::Unsupported);
    assert_eq!(shown(&reader.read(&telegram(&last)).records), GAS);
}

#[test]
fn a_compact_frame_is_read_once_its_full_frame_has_been() {
    let full = bytes("0413 08190000 015B 14");
    let [signature, data_crc] = [&bytes("0413 015B"), &full].map(|bytes| hex::encode(link::crc(bytes).to_le_bytes()));
    let compact = |volume: &str| telegram(&format!("{HEADER} 79 {signature} {data_crc} {volume} 14"));
    let mut reader = Reader::new(Keys::default());
    assert_eq!(reader.read(&compact("08190000")).records, []);
    let full = reader.read(&telegram(&format!("{HEADER} 78 {}", hex::encode(full))));
    assert_eq!((full.records.len(), reader.read(&compact("08190000")).records), (2, full.records));
    assert_eq!(reader.read(&compact("09190000")).records, []);
}

#[test]
fn a_compact_frame_of_a_known_format_is_read_at_once_if_its_crc_fits() {
    let compact = |volume: &str| read("", &format!("{HEADER} 79 EDA8 6AB6 7100 {volume} 08190000 7F 13"));
    assert_has(&compact("08190000"), &["volume: 6.408 m3"]);
    assert_refused(&compact("09190000"), "does not fit");
}

#[test]
fn a_long_header_names_the_meter_behind_an_adapter() {
    let reading = read("", &format!("{HEADER} 72 21436587 2D2C 01 07 01 04 0000 011305"));
    assert_eq!((reading.meter.id_text().as_str(), &*reading.meter.device_type_text()), ("87654321", "water"));
}

#[test]
fn only_a_mac_vouches_for_the_message_counter() {
    let counters = [(MODE_7_KEY, MODE_7), (MODE_7_KEY, &mode_10()), ("", MODE_7), (MODE_5_KEY, MODE_7)];
    assert_eq!(counters.map(|(keys, hex)| read(keys, hex).counter), [Some(0xAB3), Some(0xAB3), None, None]);
    let claimed = MODE_5.replace("7A 2A", "9007 0028 20 B30A0000 7A 2A");
    assert_eq!((read(MODE_5_KEY, &claimed).security, read(MODE_5_KEY, &claimed).counter), (Security::Decrypted, None));
}

#[test]
fn mode_10_refuses_a_tag_that_can_be_guessed() {
    assert_refused(&read(MODE_7_KEY, &mode_10().replace("FF2A 1001", "FF2A 1000")), "fewer than 8 bytes");
}

/// A mode 5 telegram under a key of sevens, of which `announced` blocks are said to be encrypted.
fn read_mode_5(keys: &str, ci: &str, announced: u8, plain: &str, tail: &str) -> Reading {
    let blocks = encrypted([7; 16], "9315 78563412 3303 2A2A2A2A2A2A2A2A", plain);
    read(keys, &format!("{HEADER} {ci} 2A 00 {announced}005 {blocks} {tail}"))
}

const SEVENS: &str = "12345678,07070707070707070707070707070707";

#[test]
fn a_record_that_reaches_past_the_blocks_is_unprotected() {
    let reading = read_mode_5(SEVENS, "7A", 1, "2F2F 046D32371F15 2F2F2F2F 0413 0819", "0100 02FD170100");
    assert_eq!(Vec::from_iter(reading.records.iter().map(|record| record.unprotected)), [false, true, true]);
    assert_eq!((reading.headline(), reading.unknown_flags), (None, vec![]));

    let compact = read_mode_5(SEVENS, "7B", 1, "2F2F EDA8 6AB6 7100 08190000 08190000", "7F 13");
    let unprotected: Vec<_> = compact.records.iter().map(|record| record.unprotected).collect();
    assert_eq!(unprotected, [false, false, false, true, true]);
}

#[test]
fn credible_records_without_check_bytes_are_told_from_a_wrong_key() {
    for plain in ["0413 08190000 046D32371F15 2F2F2F2F", "0000 0413 08190000 046D32371F15 2F2F"] {
        assert_refused(&read_mode_5(SEVENS, "7A", 1, plain, ""), "opens it to credible records");
        assert_no_values(read_mode_5(MODE_5_KEY, "7A", 1, plain, ""), Security::WrongKey);
    }
}

#[test]
fn a_block_count_of_0_is_plain_text_if_the_records_prove_it() {
    for records in ["0413 08190000", "0413 08190000 046D32371F15 02FD170000"] {
        assert_has(&read("", &format!("{HEADER} 7A 2A 00 0005 {records}")), &["volume: 6.408 m3"]);
    }
}

fn under_des(mode: u8, iv: &str, plain: &str) -> String {
    use aes::cipher::{Array, BlockModeEncrypt, KeyIvInit};
    let (iv, mut data): ([u8; 8], _) = (bytes(iv).try_into().unwrap(), bytes(plain));
    cbc::Encryptor::<des::Des>::new(&[7; 8].into(), &iv.into()).encrypt_blocks(Array::slice_as_chunks_mut(&mut data).0);
    format!("{HEADER} 7A 2A 00 {:02x}{mode:02x} {}", data.len(), hex::encode(data))
}

#[test]
fn des_opens_with_a_key_of_eight_bytes() {
    let mode_2 = under_des(2, "0000000000000000", "2F2F 0413 08190000 046D32371F15 2F2F");
    for keys in ["12345678,0707070707070707", "12345678,07070707070707070000000000000000"] {
        assert_eq!(read(keys, &mode_2).security, Security::Decrypted);
        assert_has(&read(keys, &mode_2), &["volume: 6.408 m3"]);
    }
    assert_no_values(read("", &mode_2), Security::NoKey);
    assert_no_values(read("12345678,07070707070707070707070707070700", &mode_2), Security::WrongKey);
}

#[test]
fn mode_3_is_read_where_a_record_gives_the_date_of_its_initialisation_vector() {
    let with = |plain| read(SEVENS, &under_des(3, "78563412 9315 1F15", plain));
    assert_has(&with("2F2F 0413 08190000 046D32371F15 2F2F"), &["volume: 6.408 m3"]);
    assert_has(&with("2F2F 026C1F15 0413 08190000 2F2F2F2F"), &["volume: 6.408 m3"]);
    assert_refused(&with("2F2F 0413 08190000 426CFE04 2F2F2F2F"), "no record gives its date");
}

//! Frames as people paste them: recognising by itself which of the usual forms a line has.

use anyhow::{Context, anyhow, bail, ensure};

use crate::ert;
use crate::packet::{Message, json};
use crate::text::units::parse_hex;
use crate::wmbus::link::{self, Channel, Format, Frame, FrameError, Mode, Telegram};

/// What a CC1101 takes for the sync word. Some logs keep it in front of the FIFO's bytes.
const SYNC: [u8; 2] = [0x54, 0x3D];
/// What opens a mode C frame of format A. One of format B opens with the sync word again.
const MARKER_A: [u8; 2] = [0x54, 0xCD];

/// USB sticks append a level or a checksum. Any more could be a frame whose CRCs fail.
const MAX_STRAY_BYTES: usize = 4;

/// The packet in `line`, and what form that had.
pub(crate) fn parse(line: &str, repair: bool) -> anyhow::Result<(Message, &'static str)> {
    let line = line.trim().trim_matches(['"', '\'']);
    // C prints an array of bytes in braces too.
    if line.starts_with('{') && !line[1..].trim_start().starts_with("0x") {
        let content = json::parse(line)?.burst.content;
        return content.map(|message| (message, "a line of JSON")).map_err(|_| anyhow!("it holds no packet"));
    }
    if let Some((format, bytes)) = cul_frame(line) {
        let (telegram, _) = format
            .strip_crcs(&bytes)
            .context("as a CUL stick's line it fails a CRC, and as hex it has an odd number of digits")?;
        return Ok((Message::Wmbus(Frame::new(None, telegram, 0)), "a line of a CUL stick"));
    }
    let lower = line.to_ascii_lowercase();
    if let Some((_, rest)) = lower.split_once("telegram=") {
        let hex = rest.trim_start_matches(['|', ' ']);
        // Bars also part header from payload, and a time such as `+12` may follow the last.
        let hex = hex.rsplit_once('|').map_or(hex, |(hex, _)| hex);
        return from_bytes(&parse_hex(hex).map_err(anyhow::Error::msg)?, repair);
    }
    if let [mode, crc_passed, .., hex] = lower.split(';').collect::<Vec<_>>()[..]
        && let Some(mode) = Mode::named(mode.trim().trim_end_matches('1'))
    {
        ensure!(crc_passed == "1", "rtl_wmbus marks this frame as having failed its CRC");
        let telegram = Telegram::new(parse_hex(hex).map_err(anyhow::Error::msg)?)?;
        return Ok((Message::Wmbus(Frame::new(Some(mode), telegram, 0)), "a line of rtl_wmbus"));
    }
    from_bytes(&parse_hex(line).map_err(anyhow::Error::msg)?, repair)
}

/// A CUL stick writes `b` before a frame of format A and `bY` before one of B. Quality and level may follow it.
fn cul_frame(line: &str) -> Option<(Format, Vec<u8>)> {
    let rest = line.strip_prefix('b')?;
    let (format, digits) = rest.strip_prefix('Y').map_or((Format::A, rest), |digits| (Format::B, digits));
    // Hex that merely starts with a b has an odd number of digits left.
    Some((format, hex::decode(digits).ok()?))
}

/// Forms with a checksum go first, since only they can prove themselves.
fn from_bytes(bytes: &[u8], repair: bool) -> anyhow::Result<(Message, &'static str)> {
    let plain = |telegram: Telegram, form| (Message::Wmbus(Frame::new(None, telegram, 0)), form);
    if let Some(packet) = ert::Packet::parse(bytes) {
        return Ok((Message::Ert(packet), "an ERT message"));
    }
    for (format, form) in [(Format::A, "format A, with CRCs"), (Format::B, "format B, with CRCs")] {
        if let Some((telegram, _)) = format.strip_crcs(bytes) {
            return Ok(plain(telegram, form));
        }
    }
    let from_fifo = |bytes: &[u8]| link::decode(Channel::TC, link::hard_chips(bytes.iter().copied()), repair);
    let fifo =
        from_fifo(bytes).or_else(|error| bytes.strip_prefix(&SYNC).and_then(|rest| from_fifo(rest).ok()).ok_or(error));
    let fifo_error = match fifo {
        Ok(frame) => return Ok((Message::Wmbus(frame), "a radio chip's FIFO")),
        Err(error @ (FrameError::Crc { sender: Some(_), .. } | FrameError::Truncated { sender: Some(_), .. })) => {
            bail!("these are a radio chip's bytes, but {error}")
        }
        Err(error) => error,
    };
    match (without_crcs(bytes), fifo_error) {
        (Ok((telegram, form)), _) => Ok(plain(telegram, form)),
        (_, FrameError::Crc { .. }) if looks_like_chips(bytes) => {
            bail!("these seem to be a radio chip's bytes, but {fifo_error}")
        }
        (Err(error), _) => Err(error),
    }
}

/// Nothing proves this form, so whatever points to a damaged frame of another form rules it out.
fn without_crcs(bytes: &[u8]) -> anyhow::Result<(Telegram, &'static str)> {
    let l_field = bytes.first().copied().unwrap_or(0);
    let has_stray_bytes = (1..=MAX_STRAY_BYTES).contains(&bytes.len().saturating_sub(1 + usize::from(l_field)));
    ensure!(Format::A.frame_len(l_field) != Some(bytes.len()), "it is as long as a frame of format A, but a CRC fails");
    let telegram = Telegram::new(if has_stray_bytes { &bytes[..=l_field.into()] } else { bytes }.to_vec())
        .map_err(|error| anyhow!("{error}, and no CRC passes"))?;
    ensure!(!looks_like_chips(bytes), "these seem to be a radio chip's bytes, but no CRC passes");
    // Some makers have C-fields of their own, but not together with other oddities.
    let is_odd = has_stray_bytes || !telegram.sender().has_maker() || wrong_marker_chips(bytes) <= 4;
    ensure!(
        telegram.has_known_control() || !is_odd,
        "no CRC passes, and {:#04x} is no telegram's C-field",
        telegram.control()
    );
    let form =
        if has_stray_bytes { "a telegram without CRCs, and stray bytes after it" } else { "a telegram without CRCs" };
    Ok((telegram, form))
}

/// Whether `bytes` open with a mode C marker that has at most one wrong chip, or with mode T's line code.
fn looks_like_chips(bytes: &[u8]) -> bool {
    wrong_marker_chips(bytes) <= 1 || link::is_three_of_six(bytes)
}

fn wrong_marker_chips(bytes: &[u8]) -> u32 {
    let Some(&opening) = bytes.first_chunk() else { return u32::MAX };
    let [a, b] = [MARKER_A, SYNC].map(|marker| (u16::from_be_bytes(marker) ^ u16::from_be_bytes(opening)).count_ones());
    a.min(b)
}

#[cfg(test)]
mod tests {
    use super::*;

    const WITH_CRCS: &str = "2E44931578563412330333637A2A0020255923C95AAA26D1B2E7493BC2AD013EC4A6F6D3529B520EDFF0EA6DEFC955B29D6D69EBF3EC8A";
    const BARE: &str = "2e4493157856341233037a2a0020255923c95aaa26d1b2e7493b013ec4a6f6d3529b520edff0ea6defc99d6d69ebf3";

    #[test]
    fn every_form_gives_the_same_telegram() {
        let telegram = Telegram::new(hex::decode(BARE).unwrap()).unwrap();
        let fifo = |mode, format| {
            let chips = link::frame_chips(mode, format, &telegram).unwrap();
            hex::encode(wmbus_protocol::bits::pack(chips.into_iter().chain([true; 20])))
        };
        let pairs: Vec<_> = telegram.bytes().iter().map(|byte| format!("{byte:02X}")).collect();
        let forms = [
            BARE.into(),
            WITH_CRCS.into(),
            format!(" 0X{} ", BARE.to_uppercase()),
            format!("{BARE}c8"),
            pairs.join(" "),
            pairs.join(":"),
            format!("0x{}", pairs.join(", 0x")),
            format!("telegram=|{}_{}|+12", &BARE[..30], &BARE[30..]),
            format!("(wmbus) TELEGRAM=|{}|{}|", &BARE[..30], &BARE[30..]),
            format!("T1;1;1;2026-01-05 10:15:02.239000;117;102;12345678;0x{BARE}"),
            hex::encode(Format::B.add_crcs(&telegram).unwrap()),
            format!("{{0x{}}}", pairs.join(", 0x")),
            format!("b{WITH_CRCS}"),
            format!("b{WITH_CRCS}8A2C"),
            format!("bY{}8A2C", hex::encode_upper(Format::B.add_crcs(&telegram).unwrap())),
            format!(r#"{{"time" : "@0.5s", "model" : "Wireless-MBus", "mode" : "T", "data" : "{BARE}"}}"#),
            format!(
                r#"{{"time" : "2026-01-05 10:15:02", "model" : "Wireless-MBus", "data" : "2c{}ec8a"}}"#,
                &BARE[2..]
            ),
            fifo(Mode::T, Format::A),
            fifo(Mode::C, Format::B),
            format!("543d{}", fifo(Mode::T, Format::A)),
            format!("543d{}", fifo(Mode::C, Format::B)),
        ];
        for form in forms {
            assert_eq!(parse(&form, true).unwrap().0.bytes(), telegram.bytes(), "{form}");
        }
    }

    #[test]
    fn a_bad_line_says_what_is_wrong() {
        let cases = [
            (WITH_CRCS.replace("5923", "5924"), "a CRC fails"),
            (BARE[..60].into(), "announces 46 more bytes, but 29 follow"),
            (BARE[..61].into(), "odd number"),
            (BARE.replace("7a", "7o"), "no hex digit"),
            (format!("T1;0;1;x;1;1;12345678;0x{BARE}"), "failed its CRC"),
            (format!("b{}", WITH_CRCS.replace("5923", "5924")), "CUL stick's line"),
            (r#"{"model" : "Acurite-Tower", "id" : 7}"#.into(), "another protocol"),
            ("2e44".into(), "too few"),
        ];
        for (line, expected) in cases {
            let error = parse(&line, true).unwrap_err().to_string();
            assert!(error.contains(expected), "{error}");
        }
    }

    #[test]
    fn a_damaged_fifo_never_passes_for_another_meters_telegram() {
        let mut rng = fastrand::Rng::with_seed(1);
        for l_field in 20..=100 {
            let mut bytes = hex::decode(BARE).unwrap();
            bytes.resize_with(l_field + 1, || rng.u8(..));
            bytes[0] = l_field as u8;
            let telegram = Telegram::new(bytes).unwrap();
            assert_eq!(parse(&hex::encode(telegram.bytes()), true).unwrap().0.bytes(), telegram.bytes());
            for (mode, format) in [(Mode::T, Format::A), (Mode::C, Format::A), (Mode::C, Format::B)] {
                for noise_len in 0..8 {
                    let mut chips = link::frame_chips(mode, format, &telegram).unwrap();
                    (0..4).for_each(|_| chips[rng.usize(..90)] ^= true);
                    chips.extend((0..8 * noise_len).map(|_| rng.bool()));
                    let line = hex::encode(wmbus_protocol::bits::pack(chips.into_iter()));
                    if let Ok((message, form)) = parse(&line, false) {
                        assert_eq!(message.bytes(), telegram.bytes(), "{line} as {form}");
                    }
                }
            }
        }
    }
}

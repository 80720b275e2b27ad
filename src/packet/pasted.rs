//! Frames as people paste them: recognising by itself which of the usual forms a line has.

use anyhow::{bail, ensure};

use crate::ert;
use crate::packet::Message;
use crate::text::units::parse_hex;
use crate::wmbus::link::{self, Channel, Format, Frame, FrameError, Mode, Telegram, TelegramError};

/// What a CC1101 takes for the sync word. Some logs keep it in front of the FIFO's bytes.
const SYNC: [u8; 2] = [0x54, 0x3D];

/// USB sticks append a level or a checksum. Any more could be a frame whose CRCs fail.
const MAX_STRAY_BYTES: usize = 4;

/// The packet in `line`, and what form that had.
pub(crate) fn parse(line: &str, repair: bool) -> anyhow::Result<(Message, &'static str)> {
    let line = line.trim().trim_matches(['"', '\'']);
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
    if line.starts_with('{') {
        let content = crate::packet::json::parse(line)?.burst.content;
        return content.map(|message| (message, "a line of JSON")).map_err(|_| anyhow::anyhow!("it holds no packet"));
    }
    from_bytes(&parse_hex(line).map_err(anyhow::Error::msg)?, repair)
}

/// Forms with a checksum go first, since only they can prove themselves.
fn from_bytes(bytes: &[u8], repair: bool) -> anyhow::Result<(Message, &'static str)> {
    let plain = |telegram: Telegram, form| (Message::Wmbus(Frame::new(None, telegram, 0)), form);
    if let Some(packet) = ert::Packet::parse(bytes) {
        return Ok((Message::Ert(packet), "an ERT message"));
    }
    let as_telegram = Telegram::new(bytes.to_vec());
    for (format, form) in [(Format::A, "format A, with CRCs"), (Format::B, "format B, with CRCs")] {
        if let Some((telegram, _)) = format.strip_crcs(bytes) {
            return Ok(plain(telegram, form));
        }
    }
    let from_fifo = |bytes: &[u8]| link::decode(Channel::TC, link::hard_chips(bytes.iter().copied()), repair);
    let fifo =
        from_fifo(bytes).or_else(|error| bytes.strip_prefix(&SYNC).and_then(|rest| from_fifo(rest).ok()).ok_or(error));
    match (fifo, as_telegram) {
        (Ok(frame), _) => Ok((Message::Wmbus(frame), "a radio chip's FIFO")),
        (Err(error @ (FrameError::Crc { sender: Some(_), .. } | FrameError::Truncated { sender: Some(_), .. })), _) => {
            bail!("these are a radio chip's bytes, but {error}")
        }
        (_, Ok(telegram)) => Ok(plain(telegram, "a telegram without CRCs")),
        _ if bytes.first().and_then(|&l_field| Format::A.frame_len(l_field)) == Some(bytes.len()) => {
            bail!("it is as long as a frame of format A, but a CRC fails")
        }
        (_, Err(TelegramError::WrongLength { announced, found }))
            if (1..=MAX_STRAY_BYTES).contains(&found.saturating_sub(announced.into())) =>
        {
            Ok(plain(
                Telegram::new(bytes[..=announced.into()].to_vec())?,
                "a telegram without CRCs, and stray bytes after it",
            ))
        }
        (Err(error @ FrameError::Crc { .. }), _) => bail!("these seem to be a radio chip's bytes, but {error}"),
        (_, Err(error)) => bail!("{error}, and no CRC passes"),
    }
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
            ("2e44".into(), "too few"),
        ];
        for (line, expected) in cases {
            let error = parse(&line, true).unwrap_err().to_string();
            assert!(error.contains(expected), "{error}");
        }
    }
}

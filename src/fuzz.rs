//! Every parser of untrusted input behind one function, for the fuzzer in `fuzz/`.

use std::io::Cursor;
use std::path::Path;

use crate::output;
use crate::packet::entry::Interpreter;
use crate::packet::{Message, Reception, json, pasted};
use crate::radio::Complex32;
use crate::recording::{Format, Metadata, Reader, check_sigmf};
use crate::text::lines;
use crate::wmbus::Keys;
use crate::wmbus::link::{self, Channel, Frame, Telegram};

/// For meters with the ids 0 and 12345678, so that the ciphers are reached.
const KEYS: &str = "0,00000000000000000000000000000000\n12345678,000102030405060708090A0B0C0D0E0F";

/// Gives the bytes after the first to the parser that the first one picks. Returns whether that accepted them.
pub fn parse(input: &[u8]) -> bool {
    let Some((choice, bytes)) = input.split_first() else { return false };
    let text = String::from_utf8_lossy(bytes);
    let frame = |frame: Frame| show([Message::Wmbus(frame)]);
    match choice % 8 {
        // Several telegrams in a row, since fragments and compact frames build on earlier ones.
        0 => show(telegrams(bytes).map(|telegram| Message::Wmbus(Frame::new(None, telegram, 0)))),
        1 => pasted::parse(&text, true).is_ok_and(|(message, _)| show([message])),
        2 => link::decode(Channel::TC, link::hard_chips(bytes.iter().copied()), true).is_ok_and(frame),
        3 => link::decode(Channel::S, bytes.iter().map(|&byte| f32::from(byte.cast_signed()) / 8.0), true)
            .is_ok_and(frame),
        4 => text.parse::<Keys>().is_ok(),
        5 => Reader::from_pipe(Cursor::new(bytes.to_vec()), Some(Format::Wav))
            .is_ok_and(|mut reader| reader.read(&mut [Complex32::ZERO; 64]).is_ok()),
        6 => check_sigmf(&text) | Metadata::of_name(Path::new(&*text)).sample_rate.is_some(),
        _ => show(
            json::objects(lines::numbered(bytes))
                .filter_map(|line| json::parse(&line.ok()?.1).ok()?.burst.content.ok()),
        ),
    }
}

fn telegrams(mut bytes: &[u8]) -> impl Iterator<Item = Telegram> {
    std::iter::from_fn(move || Telegram::new(bytes.split_off(..=usize::from(*bytes.first()?))?.to_vec()).ok())
}

/// Takes `messages` through every format, and checks that their JSON reads back.
fn show(messages: impl IntoIterator<Item = Message>) -> bool {
    let mut interpreter = Interpreter::new(KEYS.parse().expect("the keys above are valid"));
    let shown = messages.into_iter().map(|message| {
        let reception = Reception::bare(message);
        let entry = interpreter.entry(&reception).expect("it has a message");
        let read_back = json::parse(&json::line(&entry)).expect("our own JSON reads back");
        assert_eq!(read_back.burst.content.as_ref().map(Message::bytes), Ok(entry.message.bytes()));
        let texts = [output::Format::Table, output::Format::Csv].map(|format| format.lines()(&entry));
        let texts = texts.into_iter().chain([output::explain(&entry, "")]);
        assert!(texts.flat_map(String::into_bytes).all(|byte| byte == b'\n' || !byte.is_ascii_control()));
    });
    shown.count() > 0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_parser_panics_on_random_bytes() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut input = || {
            let mut bytes = vec![0; rng.usize(..300)];
            rng.fill(&mut bytes);
            bytes
        };
        assert!((0..20_000).filter(|_| parse(&input())).count() > 1000);
    }
}

//! Sample files as other recorders name and leave them.

use super::{RECORDING, bytes};
use crate::support::{Scratch, run};

/// The recording as cs8, cs16 and cf32.
fn converted() -> [Vec<u8>; 3] {
    let signed = || bytes(RECORDING).into_iter().map(|byte| (byte ^ 0x80).cast_signed());
    [
        signed().map(i8::cast_unsigned).collect(),
        signed().flat_map(|number| (i16::from(number) * 16).to_le_bytes()).collect(),
        signed().flat_map(|number| (f32::from(number) / 128.0).to_le_bytes()).collect(),
    ]
}

/// Checks that the file gives its telegram, and returns what was said.
#[track_caller]
fn hear(name: &str, content: &[u8]) -> String {
    let scratch = Scratch::new();
    let heard = run(&["listen", &scratch.write(name, content)]).success();
    assert_eq!(heard.field("id"), ["40718253"], "{name}");
    heard.stderr
}

#[test]
fn a_format_that_the_name_does_not_give_is_recognised() {
    let [cs8, cs16, cf32] = converted();
    for (format, content) in [("cu8", bytes(RECORDING)), ("cs8", cs8), ("cs16", cs16), ("cf32", cf32)] {
        let said = hear("one_868.95M_1000k.iq", &content);
        assert!(said.contains(&format!("look like {format};")), "{said}");
    }
}

#[test]
fn a_guess_and_a_misleading_name_are_stated() {
    let scratch = Scratch::new();
    let said = |name: &str, content: &[u8]| run(&["listen", &scratch.write(name, content)]).success().stderr;
    assert!(said("x_868.95M_1000k.bin", &[7; 5000]).contains("taken to be cu8"));
    assert!(said("x_868.95M_1000k.cu8", &converted()[1]).contains("add --sample-format cs16"));
}

#[test]
fn the_names_of_universal_radio_hacker_are_read() {
    let [cs8, cs16, cf32] = converted();
    for (extension, content) in [("16u", bytes(RECORDING)), ("16s", cs8), ("32s", cs16), ("", cf32)] {
        let said = hear(&format!("RTL-SDR-20260105_101502-868_95MHz-1MSps-1MHz.complex{extension}"), &content);
        assert!(!said.contains("warning") && !said.contains("taken to be"), "{said}");
    }
}

#[test]
fn a_wav_file_is_read_to_its_end_whatever_its_header_says() {
    let samples = bytes(RECORDING);
    let wav = |announced: usize, trailer: &[u8]| {
        let format = b"fmt \x10\0\0\0\x01\0\x02\0\x40\x42\x0f\0\x80\x84\x1e\0\x02\0\x08\0";
        [&b"RIFF\0\0\0\0WAVE"[..], format, b"data", &(announced as u32).to_le_bytes(), &samples, trailer].concat()
    };
    let cases: [(usize, &[u8], bool); 5] = [
        (4000, b"", true),
        (1_000_000, b"", true),
        (0, b"", false),
        (samples.len(), b"", false),
        (samples.len(), b"LIST\x03\0\0\0abc\0id3 \x01\0\0\0x", false),
    ];
    for (announced, trailer, is_wrong) in cases {
        assert_eq!(hear("x_868950000Hz.wav", &wav(announced, trailer)).contains("WAV header"), is_wrong, "{announced}");
    }
}

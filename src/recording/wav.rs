//! The header of a two-channel WAV file.
//!
//! Audio libraries do not fit: recorders put the centre frequency in an `auxi` chunk, write RF64, and leave the sizes
//! wrong when they are killed or pass 4 GiB.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileExt;

use anyhow::{Context, bail, ensure};
use jiff::{Timestamp, civil, tz::Offset};

use super::{Encoding, Metadata};
use crate::radio::Tuning;

/// How much may come before the samples, or after them. Real files have some hundred bytes.
const MAX_HEADER_LEN: u64 = 1 << 20;
/// `RIFF`, a size and `WAVE`.
pub(super) const MAGIC_LEN: usize = 12;

const PCM: u16 = 1;
const FLOAT: u16 = 3;
/// The real format code then opens the GUID at [`SUBFORMAT_AT`].
const EXTENSIBLE: u16 = 0xfffe;
const SUBFORMAT_AT: usize = 24;
/// In `auxi`, after the start and stop times.
const CENTRE_AT: usize = 32;

pub(super) struct Header {
    pub(super) encoding: Encoding,
    pub(super) metadata: Metadata,
    /// The bytes before the first sample.
    pub(super) len: u64,
    /// The bytes of samples that it announces, if it announces any.
    pub(super) data_len: Option<u64>,
}

pub(super) fn is_magic(start: &[u8]) -> bool {
    [b"RIFF", b"RF64", b"BW64"].iter().any(|magic| start.starts_with(*magic)) && start.get(8..12) == Some(b"WAVE")
}

pub(super) fn starts(file: &File) -> bool {
    let mut start = [0; MAGIC_LEN];
    file.read_exact_at(&mut start, 0).is_ok() && is_magic(&start)
}

/// Whether only other chunks lie between `at` and `end`, and no samples that the header was not told of.
pub(super) fn is_trailer(file: &File, mut at: u64, end: u64) -> bool {
    let (mut head, is_short) = ([0; 8], end - at <= MAX_HEADER_LEN);
    // A chunk of odd length is followed by a byte of padding, which some leave out at the end.
    while is_short && at.next_multiple_of(2) < end && file.read_exact_at(&mut head, at.next_multiple_of(2)).is_ok() {
        if !head[..4].iter().all(|byte| (b' '..=b'~').contains(byte)) {
            return false;
        }
        at = at.next_multiple_of(2) + 8 + u64::from(u32_at(&head, 4).unwrap_or(0));
    }
    at == end || at.next_multiple_of(2) == end
}

/// Reads from after the magic up to the first sample.
pub(super) fn read_header(input: &mut dyn Read) -> anyhow::Result<Header> {
    let (mut len, mut format, mut extra) = (MAGIC_LEN as u64, None, Metadata::default());
    loop {
        let head = read_bytes(input, 8)?;
        let size = u32_at(&head, 4).unwrap_or(0);
        len += 8;
        if head.starts_with(b"data") {
            let (encoding, sample_rate) = format.context("its WAV header has no `fmt` chunk before the samples")?;
            let data_len = (!matches!(size, 0 | u32::MAX)).then_some(size.into());
            return Ok(Header { encoding, metadata: Metadata { sample_rate, ..extra }, len, data_len });
        }
        let padded = u64::from(size).next_multiple_of(2);
        len += padded;
        ensure!(len <= MAX_HEADER_LEN, "its WAV header is longer than the limit of 1 MiB, so it is probably damaged");
        let body = read_bytes(input, padded as usize)?;
        match &head[..4] {
            b"fmt " => format = Some(parse_format(&body)?),
            b"auxi" => extra = parse_auxi(&body).unwrap_or_default(),
            _ => {}
        }
    }
}

fn read_bytes(input: &mut dyn Read, len: usize) -> anyhow::Result<Vec<u8>> {
    let mut bytes = vec![0; len];
    match input.read_exact(&mut bytes) {
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => bail!("it ends inside its WAV header"),
        result => result.map(|()| bytes).context("cannot read it"),
    }
}

fn parse_format(body: &[u8]) -> anyhow::Result<(Encoding, Option<f64>)> {
    let code = u16_at(body, if u16_at(body, 0) == Some(EXTENSIBLE) { SUBFORMAT_AT } else { 0 });
    let (Some(code), Some(channels), Some(bits)) = (code, u16_at(body, 2), u16_at(body, 14)) else {
        bail!("its WAV header has a `fmt` chunk that is too short");
    };
    ensure!(channels == 2, "it has {channels} channel(s), but I and Q are two: record baseband, not audio");
    let encoding = match (code, bits) {
        (PCM, 8) => Encoding::U8,
        (PCM, 16) => Encoding::I16,
        (PCM, 24) => Encoding::I24,
        (PCM, 32) => Encoding::I32,
        (FLOAT, 32) => Encoding::F32,
        (FLOAT, 64) => Encoding::F64,
        _ => bail!("WAV format {code} with {bits} bits is not supported: record as PCM or float"),
    };
    Ok((encoding, u32_at(body, 4).filter(|rate| *rate > 0).map(f64::from)))
}

/// SpectraVue's layout, which SDR#, HDSDR and SDRuno follow. Others put XML under the same name, so a valid or empty
/// start time has to vouch for the rest.
fn parse_auxi(body: &[u8]) -> Option<Metadata> {
    let start = system_time(body);
    if start.is_none() && u32_at(body, 0)? != 0 {
        return None;
    }
    Some(Metadata { sample_rate: None, centre_hz: u32_at(body, CENTRE_AT).filter(|hz| *hz > 0).map(f64::from), start })
}

/// A Windows `SYSTEMTIME` in UTC.
fn system_time(bytes: &[u8]) -> Option<Timestamp> {
    let field = |index: usize| i16::try_from(u16_at(bytes, 2 * index)?).ok();
    let small = |index: usize| i8::try_from(field(index)?).ok();
    let nanoseconds = i32::from(field(7)?).checked_mul(1_000_000)?;
    let time = civil::DateTime::new(field(0)?, small(1)?, small(3)?, small(4)?, small(5)?, small(6)?, nanoseconds);
    Offset::UTC.to_timestamp(time.ok()?).ok()
}

fn u16_at(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_le_bytes(*bytes.get(at..)?.first_chunk()?))
}

fn u32_at(bytes: &[u8], at: usize) -> Option<u32> {
    Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?))
}

/// The header for 16-bit samples. Sizes that are unknown or too large are all ones, which readers take as "to the end".
pub(super) fn header(tuning: Tuning, data_len: Option<u64>) -> Vec<u8> {
    let rate = tuning.sample_rate.round() as u32;
    let size = |len: Option<u64>| len.and_then(|len| u32::try_from(len).ok()).unwrap_or(u32::MAX).to_le_bytes();
    let chunk = |name: &[u8; 4], body: &[u8]| [name, &size(Some(body.len() as u64)), body].concat();
    let format = [[PCM, 2].map(u16::to_le_bytes), [4, 16].map(u16::to_le_bytes)];
    let rates = [rate, rate.saturating_mul(4)].map(u32::to_le_bytes);
    let format = [format[0].as_flattened(), rates.as_flattened(), format[1].as_flattened()].concat();
    let mut auxi = [0; 68];
    auxi[CENTRE_AT..][..4].copy_from_slice(&(tuning.centre_hz.round() as u32).to_le_bytes());
    let body = [&b"WAVE"[..], &chunk(b"fmt ", &format), &chunk(b"auxi", &auxi), b"data", &size(data_len)].concat();
    [&b"RIFF"[..], &size(data_len.map(|len| len + body.len() as u64)), &body].concat()
}

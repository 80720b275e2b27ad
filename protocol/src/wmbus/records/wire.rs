//! Where each record starts and ends. This needs no knowledge of what it means.

use crate::wmbus::cursor::Cursor;

pub(super) const FILLER: u8 = 0x2F;
const EXTENDED: u8 = 0x80;
const MAX_EXTENSIONS: usize = 10;
pub(super) const VIF_TEXT_UNIT: u8 = 0x7C;

pub(super) enum Item<'a> {
    Record(Raw<'a>),
    /// From a DIF of 0x0F or 0x1F to the end.
    ManufacturerData(&'a [u8]),
    /// From a record whose length cannot be told, or that is cut off, to the end.
    Malformed(&'a [u8]),
}

impl<'a> Item<'a> {
    pub fn bytes(&self) -> &'a [u8] {
        match *self {
            Self::Record(Raw { whole: bytes, .. }) | Self::ManufacturerData(bytes) | Self::Malformed(bytes) => bytes,
        }
    }
}

/// The parts of one record.
pub(super) struct Raw<'a> {
    pub dif: u8,
    pub difes: &'a [u8],
    pub vif: u8,
    pub vifes: &'a [u8],
    /// The unit of [`VIF_TEXT_UNIT`], last character first.
    pub unit_text: &'a [u8],
    pub coding: Coding,
    pub data: &'a [u8],
    /// Everything before the value.
    pub header: &'a [u8],
    pub whole: &'a [u8],
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Coding {
    Integer,
    Float,
    Bcd,
    NegativeBcd,
    Text,
}

pub(super) fn items(data: &[u8]) -> impl Iterator<Item = Item<'_>> {
    let mut bytes = Cursor(data);
    std::iter::from_fn(move || {
        let rest = skip_fillers(bytes.0);
        bytes = Cursor(rest);
        let item = match rest.first()? {
            0x0F | 0x1F => Item::ManufacturerData(rest),
            _ => record(&mut bytes).map_or(Item::Malformed(rest), Item::Record),
        };
        if !matches!(item, Item::Record(_)) {
            bytes = Cursor(&[]);
        }
        Some(item)
    })
}

fn skip_fillers(bytes: &[u8]) -> &[u8] {
    &bytes[bytes.iter().take_while(|&&byte| byte == FILLER).count()..]
}

fn record<'a>(bytes: &mut Cursor<'a>) -> Option<Raw<'a>> {
    let start = *bytes;
    let dif = bytes.u8()?;
    let difes = extensions(dif, bytes)?;
    let vif = bytes.u8()?;
    let (vifes, unit_text) = if vif & !EXTENDED != VIF_TEXT_UNIT {
        (extensions(vif, bytes)?, &[][..])
    } else if starts_with_text(*bytes) {
        // The standard puts the text after the VIFEs, and most meters before them.
        let text = counted(bytes)?;
        (extensions(vif, bytes)?, text)
    } else {
        (extensions(vif, bytes)?, counted(bytes)?)
    };
    let header = bytes.since(start);
    let (coding, data) = value(dif, bytes)?;
    Some(Raw { dif, difes, vif, vifes, unit_text, coding, data, header, whole: bytes.since(start) })
}

/// The bytes that follow `first` for as long as each has its top bit set.
fn extensions<'a>(first: u8, bytes: &mut Cursor<'a>) -> Option<&'a [u8]> {
    let len = match first & EXTENDED {
        0 => 0,
        _ => 1 + bytes.0.iter().take(MAX_EXTENSIONS).position(|byte| byte & EXTENDED == 0)?,
    };
    bytes.take(len)
}

/// A length byte, and that many bytes.
pub(super) fn counted<'a>(bytes: &mut Cursor<'a>) -> Option<&'a [u8]> {
    let len = bytes.u8()?;
    bytes.take(len.into())
}

fn starts_with_text(mut bytes: Cursor) -> bool {
    counted(&mut bytes).is_some_and(|text| text.iter().all(|&byte| !char::from(byte).is_control()))
}

/// Takes the value that `dif` announces.
pub(super) fn value<'a>(dif: u8, bytes: &mut Cursor<'a>) -> Option<(Coding, &'a [u8])> {
    let (coding, len) = match dif & 0x0F {
        0x0 | 0x8 => (Coding::Integer, 0),
        len @ (0x1..=0x4 | 0x6) => (Coding::Integer, len),
        0x5 => (Coding::Float, 4),
        0x7 => (Coding::Integer, 8),
        code @ (0x9..=0xC | 0xE) => (Coding::Bcd, code - 8),
        0xD => match bytes.u8()? {
            len @ 0x00..=0xBF => (Coding::Text, len),
            code @ 0xC0..=0xC9 => (Coding::Bcd, code & 0x0F),
            code @ 0xD0..=0xD9 => (Coding::NegativeBcd, code & 0x0F),
            code @ 0xE0..=0xEF => (Coding::Integer, code & 0x0F),
            code @ 0xF0..=0xF4 => (Coding::Integer, 4 * (code - 0xEC)),
            0xF5 => (Coding::Integer, 48),
            0xF6 => (Coding::Integer, 64),
            _ => return None,
        },
        _ => return None,
    };
    Some((coding, bytes.take(len.into())?))
}

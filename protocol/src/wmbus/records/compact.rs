//! Compact frames: bare values, whose record headers are known beforehand or from an earlier full frame.
//!
//! A signature is a CRC, so anyone can make up other headers that have the same one, and the frame's data CRC with it.

use std::collections::HashMap;
use std::sync::LazyLock;

use super::known_formats::KNOWN_FORMATS;
use super::wire::{self, FILLER, Item};
use crate::recent::Recent;
use crate::wmbus::cursor::Cursor;
use crate::wmbus::link::{Address, crc};

/// More meters than one antenna hears.
const FORMATS: usize = 4096;
/// The headers that fit in one telegram, each with its length. Only fragments could bring more.
const MAX_FORMAT_LEN: usize = 384;

static KNOWN: LazyLock<HashMap<u16, Format>> = LazyLock::new(|| {
    let format = |text: &&str| {
        let headers: Vec<_> = text.split(' ').map(|header| hex::decode(header).expect("the table is hex")).collect();
        Format::new(headers.iter().map(Vec::as_slice)).expect("no format of the table is too long")
    };
    KNOWN_FORMATS.iter().map(format).collect()
});

/// Record headers, each after a byte that gives its length.
#[derive(Clone)]
struct Format(Vec<u8>);

impl Format {
    /// With its signature.
    fn new<'a>(headers: impl Iterator<Item = &'a [u8]>) -> Option<(u16, Self)> {
        let (mut joined, mut counted) = (Vec::new(), Vec::new());
        for header in headers {
            joined.extend(header);
            counted.push(header.len().try_into().ok()?);
            counted.extend(header);
        }
        (1..=MAX_FORMAT_LEN).contains(&counted.len()).then(|| (crc(&joined), Self(counted)))
    }

    fn headers(&self) -> impl Iterator<Item = &[u8]> {
        let mut bytes = Cursor(&self.0);
        std::iter::from_fn(move || wire::counted(&mut bytes))
    }
}

/// The formats of the full frames that were heard.
pub(in crate::wmbus) struct Formats {
    /// By meter and signature. Apart from the rest, so that no flood of plain frames pushes them out.
    decrypted: Recent<(Address, u16), Format>,
    plain: Recent<(Address, u16), Format>,
    /// By signature alone, since meters of one model share a format.
    anyones: Recent<u16, Format>,
}

/// Whose frame it is, and whether it was encrypted.
#[derive(Clone, Copy)]
pub(in crate::wmbus) struct Sender {
    pub meter: Address,
    pub is_decrypted: bool,
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub(in crate::wmbus) enum CompactError {
    #[error("a compact frame, which can be read once the meter's full frame has been heard")]
    UnknownFormat,
    #[error("a compact frame that does not fit the full frame with its signature")]
    Mismatch,
}

impl Formats {
    pub fn new() -> Self {
        Self { decrypted: Recent::new(FORMATS), plain: Recent::new(FORMATS), anyones: Recent::new(FORMATS) }
    }

    pub fn learn(&mut self, sender: Sender, full: &[u8]) {
        let header = |item| match item {
            Item::Record(raw) => Some(raw.header),
            Item::ManufacturerData(bytes) => Some(&bytes[..1]),
            Item::Malformed(_) => None,
        };
        let headers: Option<Vec<_>> = wire::items(full).map(header).collect();
        if let Some((signature, format)) = headers.and_then(|headers| Format::new(headers.into_iter())) {
            self.anyones.insert(signature, format.clone());
            let own = if sender.is_decrypted { &mut self.decrypted } else { &mut self.plain };
            own.insert((sender.meter, signature), format);
        }
    }

    /// The records that a full frame would have carried, and how many of their bytes come from `protected_len`.
    pub fn expand(
        &self,
        sender: Sender,
        compact: &[u8],
        protected_len: usize,
    ) -> Result<(Vec<u8>, usize), CompactError> {
        let rebuild = |from| self.rebuild(sender, from, compact.len() - protected_len);
        // The check bytes of an encrypted frame come first, but a signature can be the same two bytes.
        match compact {
            [FILLER, FILLER, rest @ ..] => rebuild(rest).or_else(|why| rebuild(compact).or(Err(why))),
            _ => rebuild(compact),
        }
    }

    fn find(&self, Sender { meter, is_decrypted }: Sender, signature: u16) -> Option<&Format> {
        let own = if is_decrypted { &self.decrypted } else { &self.plain };
        let strangers = || self.anyones.get(&signature).filter(|_| !is_decrypted);
        own.get(&(meter, signature)).or_else(|| KNOWN.get(&signature)).or_else(strangers)
    }

    fn rebuild(&self, sender: Sender, compact: &[u8], tail_len: usize) -> Result<(Vec<u8>, usize), CompactError> {
        let mut values = Cursor(compact);
        let (signature, sent_crc) = values.u16().zip(values.u16()).ok_or(CompactError::Mismatch)?;
        let (mut full, mut protected_len) = (Vec::new(), 0);
        for header in self.find(sender, signature).ok_or(CompactError::UnknownFormat)?.headers() {
            let start = values;
            if matches!(header[0], 0x0F | 0x1F) {
                values = Cursor(&[]);
            } else {
                wire::value(header[0], &mut values).ok_or(CompactError::Mismatch)?;
            }
            full.extend(header);
            full.extend(values.since(start));
            if values.0.len() >= tail_len {
                protected_len = full.len();
            }
        }
        // Manufacturer data has no length, so only the CRC tells where the padding starts.
        while crc(&full) != sent_crc {
            full.pop_if(|last| *last == FILLER).ok_or(CompactError::Mismatch)?;
        }
        let protected_len = protected_len.min(full.len());
        Ok((full, protected_len))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_known_formats_have_the_signatures_that_their_meters_send() {
        let mut signatures: Vec<_> = KNOWN.keys().map(|signature| format!("{signature:04X}")).collect();
        signatures.sort();
        let expected = "052D 0905 1434 2274 36D4 52C2 61EB 6DE2 73DE 7C0E 7F32 8400 8C13 A8ED A9F3 AE5A B34D C412 \
            D2F7 DD07 DD34 E7A2 F1E7";
        assert_eq!(signatures.join(" "), expected);
    }
}

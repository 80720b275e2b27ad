//! Compact frames: bare values, whose record headers are known from an earlier full frame.

use super::wire::{self, FILLER, Item};
use crate::recent::Recent;
use crate::wmbus::cursor::Cursor;
use crate::wmbus::link::crc;

/// Meters of one model share a format, so this covers far more meters than one antenna hears.
const FORMATS: usize = 1024;
/// What fits in one telegram. Only fragments could bring more.
const MAX_RECORDS: usize = 128;

/// The record headers of full frames, by their signature.
pub(in crate::wmbus) struct Formats(Recent<u16, Vec<Vec<u8>>>);

#[derive(Debug, PartialEq, thiserror::Error)]
pub(in crate::wmbus) enum CompactError {
    #[error("a compact frame, which can be read once the meter's full frame has been heard")]
    UnknownFormat,
    #[error("a compact frame that does not fit the full frame with its signature")]
    Mismatch,
}

impl Formats {
    pub fn new() -> Self {
        Self(Recent::new(FORMATS))
    }

    pub fn learn(&mut self, full: &[u8]) {
        let header = |item| match item {
            Item::Record(raw) => Some(raw.header.to_vec()),
            Item::ManufacturerData(bytes) => Some(bytes[..1].to_vec()),
            Item::Malformed(_) => None,
        };
        let headers: Option<Vec<_>> = wire::items(full).map(header).collect();
        if let Some(headers) = headers.filter(|headers| (1..=MAX_RECORDS).contains(&headers.len())) {
            self.0.insert(crc(&headers.concat()), headers);
        }
    }

    /// The records that a full frame would have carried.
    pub fn expand(&self, compact: &[u8]) -> Result<Vec<u8>, CompactError> {
        // The check bytes of an encrypted frame come first, but a signature can be the same two bytes.
        match compact {
            [FILLER, FILLER, rest @ ..] => self.rebuild(rest).or_else(|why| self.rebuild(compact).or(Err(why))),
            _ => self.rebuild(compact),
        }
    }

    fn rebuild(&self, compact: &[u8]) -> Result<Vec<u8>, CompactError> {
        let mut values = Cursor(compact);
        let (signature, sent_crc) = values.u16().zip(values.u16()).ok_or(CompactError::Mismatch)?;
        let mut full = Vec::new();
        for header in self.0.get(&signature).ok_or(CompactError::UnknownFormat)? {
            let start = values;
            if matches!(header[0], 0x0F | 0x1F) {
                values = Cursor(&[]);
            } else {
                wire::value(header[0], &mut values).ok_or(CompactError::Mismatch)?;
            }
            full.extend(header);
            full.extend(values.since(start));
        }
        // Manufacturer data has no length, so only the CRC tells where the padding starts.
        while crc(&full) != sent_crc {
            full.pop_if(|last| *last == FILLER).ok_or(CompactError::Mismatch)?;
        }
        Ok(full)
    }
}

//! Compact frames: bare values, whose record headers are known from an earlier full frame.

use std::sync::LazyLock;

use super::wire::{self, FILLER, Item};
use crate::recent::Recent;
use crate::wmbus::cursor::Cursor;
use crate::wmbus::link::{Address, crc};

/// Meters of one model share a format, so this covers far more meters than one antenna hears.
const FORMATS: usize = 1024;
/// What fits in one telegram. Only fragments could bring more.
const MAX_RECORDS: usize = 128;

/// The record headers of full frames, by their signature.
pub(in crate::wmbus) struct Formats(Recent<u16, Format>);

struct Format {
    headers: Vec<Vec<u8>>,
    /// Whose full frame it was last seen in.
    meter: Option<Address>,
}

/// Engelmann's FAW water meter can be set to send nothing but compact frames: the billing date and volume, error
/// flags, the volumes of 15 months, the time and the volume now.
static ENGELMANN_FAW: LazyLock<(u16, Format)> = LazyLock::new(|| {
    let months = (2..=16u8).map(|storage| vec![0x84 | (storage & 1) << 6, storage >> 1, 0x13]);
    let first = [vec![0x42, 0x6C], vec![0x44, 0x13], vec![0x01, 0xFD, 0x17]];
    let headers: Vec<_> = first.into_iter().chain(months).chain([vec![0x04, 0x6D], vec![0x04, 0x13]]).collect();
    (crc(&headers.concat()), Format { headers, meter: None })
});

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

    pub fn learn(&mut self, meter: Address, full: &[u8]) {
        let header = |item| match item {
            Item::Record(raw) => Some(raw.header.to_vec()),
            Item::ManufacturerData(bytes) => Some(bytes[..1].to_vec()),
            Item::Malformed(_) => None,
        };
        let headers: Option<Vec<_>> = wire::items(full).map(header).collect();
        if let Some(headers) = headers.filter(|headers| (1..=MAX_RECORDS).contains(&headers.len())) {
            self.0.insert(crc(&headers.concat()), Format { headers, meter: Some(meter) });
        }
    }

    /// The records that a full frame would have carried.
    ///
    /// `vouched_for` names the sender if a lower layer's CRC has covered `compact`. The frame's own CRC then only
    /// confirms the format, which that meter's own full frame does as well.
    pub fn expand(&self, compact: &[u8], vouched_for: Option<Address>) -> Result<Vec<u8>, CompactError> {
        let rebuild = |compact| self.rebuild(compact, vouched_for);
        // The check bytes of an encrypted frame come first, but a signature can be the same two bytes.
        match compact {
            [FILLER, FILLER, rest @ ..] => rebuild(rest).or_else(|why| rebuild(compact).or(Err(why))),
            _ => rebuild(compact),
        }
    }

    fn rebuild(&self, compact: &[u8], vouched_for: Option<Address>) -> Result<Vec<u8>, CompactError> {
        let mut values = Cursor(compact);
        let (signature, sent_crc) = values.u16().zip(values.u16()).ok_or(CompactError::Mismatch)?;
        let mut full = Vec::new();
        let format = self.0.get(&signature).or_else(|| (ENGELMANN_FAW.0 == signature).then(|| &ENGELMANN_FAW.1));
        let format = format.ok_or(CompactError::UnknownFormat)?;
        for header in &format.headers {
            let start = values;
            if matches!(header[0], 0x0F | 0x1F) {
                values = Cursor(&[]);
            } else {
                wire::value(header[0], &mut values).ok_or(CompactError::Mismatch)?;
            }
            full.extend(header);
            full.extend(values.since(start));
        }
        if vouched_for.is_some() && vouched_for == format.meter && values.0.is_empty() {
            return Ok(full);
        }
        // Manufacturer data has no length, so only the CRC tells where the padding starts.
        while crc(&full) != sent_crc {
            full.pop_if(|last| *last == FILLER).ok_or(CompactError::Mismatch)?;
        }
        Ok(full)
    }
}

//! A zip archive whose size is known to be within the limit.

use std::io::{self, Cursor, Read};

use zeroize::Zeroizing;
use zip::ZipArchive;

use super::error::Fault;

/// A workbook has a few dozen.
const MAX_MEMBERS: usize = 10_000;
/// The extensions of key files. Only the first kind that an archive has is read, since the rest is then its paperwork.
const KINDS: [&[&str]; 4] = [&["kem", "kem2"], &["csv", "tsv", "xlsx", "ods"], &["xml"], &["txt"]];
const DAMAGED: Fault = Fault::Unusable("this archive or workbook is damaged, or packed in an unusual way");

pub(super) struct Archive<'a>(ZipArchive<Cursor<&'a [u8]>>);

impl<'a> Archive<'a> {
    /// Takes what it unpacks to from `len_left`.
    pub(super) fn open(bytes: &'a [u8], len_left: &mut u64) -> Result<Self, Fault> {
        let mut zip = ZipArchive::new(Cursor::new(bytes)).or(Err(DAMAGED))?;
        if zip.len() > MAX_MEMBERS {
            return Err(Fault::Unusable("this archive has more files than the limit of 10,000"));
        }
        if zip.decompressed_size().is_some_and(|len| len > u128::from(*len_left)) {
            return Err(Fault::TooLarge);
        }
        // The sizes that it states may be false, and the workbook's reader would believe them.
        for index in 0..zip.len() {
            if zip.by_index_raw(index).is_ok_and(|member| member.encrypted()) {
                return Err(Fault::Unusable("this archive has a password of its own; unpack it first"));
            }
            let mut member = zip.by_index(index).or(Err(DAMAGED))?.take(*len_left + 1);
            let len = io::copy(&mut member, &mut io::sink()).or(Err(DAMAGED))?;
            *len_left = len_left.checked_sub(len).ok_or(Fault::TooLarge)?;
        }
        Ok(Self(zip))
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.0.index_for_name(name).is_some()
    }

    /// The names of the members that may hold keys.
    pub(super) fn key_files(&self) -> Vec<String> {
        let of_kind = |extensions: &[&str]| {
            let is_one = |name: &String| {
                let extension = name.rsplit('.').next().unwrap_or_default().to_ascii_lowercase();
                let is_hidden = name.split('/').any(|part| part.starts_with(['.', '[']));
                !is_hidden && extensions.contains(&extension.as_str())
            };
            Vec::from_iter(self.0.file_names().flatten().map(String::from).filter(is_one))
        };
        KINDS.into_iter().map(of_kind).find(|names| !names.is_empty()).unwrap_or_default()
    }

    pub(super) fn unpack(&mut self, name: &str) -> Result<Zeroizing<Vec<u8>>, Fault> {
        let mut bytes = Zeroizing::new(Vec::new());
        self.0.by_name(name).or(Err(DAMAGED))?.read_to_end(&mut bytes).or(Err(DAMAGED))?;
        Ok(bytes)
    }
}

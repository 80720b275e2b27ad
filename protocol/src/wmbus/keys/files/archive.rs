//! A zip archive whose size is known to be within the limit.

use std::io::{self, Cursor, Read, Write};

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
        let stated = (0..zip.len()).map(|index| zip.by_index_raw(index).map(|member| member.size()).or(Err(DAMAGED)));
        let stated_len = stated.collect::<Result<Vec<_>, _>>()?.into_iter().fold(0, u64::saturating_add);
        *len_left = len_left.checked_sub(stated_len).ok_or(Fault::TooLarge)?;
        if (0..zip.len()).any(|index| zip.by_index_raw(index).is_ok_and(|member| member.encrypted())) {
            return Err(Fault::Unusable("this archive has a password of its own; unpack it first"));
        }
        Ok(Self(zip))
    }

    /// The sizes that it states may be false, and another reader of it would not stop at them.
    pub(super) fn check_sizes(&mut self) -> Result<(), Fault> {
        (0..self.0.len()).try_for_each(|index| self.copy(index, &mut io::sink()))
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
        let index = self.0.index_for_name(name).ok_or(DAMAGED)?;
        let len = self.0.by_index_raw(index).or(Err(DAMAGED))?.size();
        let mut bytes = Zeroizing::new(Vec::with_capacity(len as usize));
        self.copy(index, &mut *bytes).map(|()| bytes)
    }

    fn copy(&mut self, index: usize, to: &mut impl Write) -> Result<(), Fault> {
        let member = self.0.by_index(index).or(Err(DAMAGED))?;
        let stated_len = member.size();
        io::copy(&mut member.take(stated_len + 1), to).ok().filter(|len| *len == stated_len).map(drop).ok_or(DAMAGED)
    }
}

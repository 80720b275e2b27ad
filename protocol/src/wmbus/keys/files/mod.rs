//! Reading key files, which are told apart by their content and not by their names.

mod archive;
mod delivery;
mod encoding;
mod error;
mod kem;
mod oms;
#[cfg(test)]
mod tests;
mod workbook;
mod xml;

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use zeroize::Zeroizing;

use super::fields::{KEY_DIGITS, holds_a_key};
use super::list::{Gathered, Keys};
use super::{cells, text};
use archive::Archive;
pub use error::KeyFileError;
use error::{Fault, MAX_LEN};

const MAX_PASSWORD_FILE_LEN: u64 = 4096;
/// What editors and package managers leave beside a file.
const BACKUPS: [&str; 8] = ["~", "#", ".bak", ".old", ".orig", ".swp", ".dpkg-old", ".dpkg-dist"];

impl Keys {
    /// Reads a key file as an editor, a spreadsheet or a supplier saved it, or every such file in a folder.
    pub fn load(path: &Path) -> Result<Self, KeyFileError> {
        Loader::new(None).load(path)
    }

    /// Like [`Self::load`], and opens an encrypted delivery with the first line of `password_file`.
    pub fn load_with_password_file(path: &Path, password_file: &Path) -> Result<Self, KeyFileError> {
        // Its path stays out of the message, in case that is the password itself.
        let unusable = |why: String| KeyFileError::Unusable(shown(path), why);
        let bytes = read(password_file, MAX_PASSWORD_FILE_LEN)
            .map_err(|error| unusable(format!("cannot read the file with its password: {error}")))?;
        let text = encoding::decode(&bytes);
        let password = cells::lines(&text).find(|line| !line.trim().is_empty());
        Loader::new(Some(password.ok_or_else(|| unusable("the file with its password is empty".into()))?)).load(path)
    }
}

struct Loader<'a> {
    password: Option<&'a str>,
    gathered: Gathered,
    /// How much more may be read from files, and unpacked from archives.
    read_left: u64,
    unpack_left: u64,
}

impl<'a> Loader<'a> {
    fn new(password: Option<&'a str>) -> Self {
        Self { password, gathered: Gathered::default(), read_left: MAX_LEN, unpack_left: MAX_LEN }
    }

    fn load(mut self, path: &Path) -> Result<Keys, KeyFileError> {
        let unreadable = |path: &Path, error| KeyFileError::Unreadable(shown(path), error);
        let is_folder = path.is_dir();
        for file in if is_folder { files_in(path).map_err(|error| unreadable(path, error))? } else { vec![path.into()] }
        {
            let bytes = read(&file, self.read_left).map_err(|error| unreadable(&file, error))?;
            self.read_left = self.read_left.checked_sub(bytes.len() as u64).ok_or_else(|| Fault::TooLarge.of(path))?;
            match self.take(&bytes, false) {
                Err(Fault::NoMeters(_) | Fault::NotText) if is_folder => self.gathered.warn("it is no key file".into()),
                result => result.map_err(|fault| fault.of(&file))?,
            }
            self.gathered.warnings.drain(..).for_each(|warning| tracing::warn!("{}: {warning}", file.display()));
        }
        if self.gathered.keys.ids().next().is_none() {
            tracing::warn!("{} lists no meter", path.display());
        }
        Ok(self.gathered.keys)
    }

    /// Adds the meters of one file.
    fn take(&mut self, bytes: &[u8], is_unpacked: bool) -> Result<(), Fault> {
        match bytes {
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => self.take_archive(bytes, is_unpacked),
            [0xD0, 0xCF, 0x11, 0xE0, ..] | [b'%', b'P', b'D', b'F', b'-', ..] => Err(Fault::NotText),
            _ => self.take_text(bytes),
        }
    }

    fn take_archive(&mut self, bytes: &[u8], is_unpacked: bool) -> Result<(), Fault> {
        let mut archive = Archive::open(bytes, &mut self.unpack_left)?;
        if archive.has("xl/workbook.xml") {
            archive.check_sizes()?;
            return workbook::read_xlsx(bytes, &mut self.gathered);
        }
        if archive.has("content.xml") {
            return workbook::read_ods(&encoding::decode(&archive.unpack("content.xml")?), &mut self.gathered);
        }
        let names = if is_unpacked { Vec::new() } else { archive.key_files() };
        if names.is_empty() {
            return Err(Fault::Unusable("this archive holds no KEM, XML, CSV, text or workbook (.xlsx, .ods)"));
        }
        names.iter().try_for_each(|name| self.take(&archive.unpack(name)?, true))
    }

    fn take_text(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        let text = encoding::decode(bytes);
        match xml::root(&text).as_deref() {
            Some("EncryptedData") => return kem::read(&text, self.password, &mut self.gathered),
            Some("MetersInOrder" | "Devices") => return kem::read_plain(&text, &mut self.gathered),
            Some(root) if root.contains("KeyExchange") => return oms::read(&text, self.password, &mut self.gathered),
            _ if text.starts_with("<?xml") => {
                return Err(Fault::Unusable("this XML is neither Kamstrup's KEM nor an OMS key exchange"));
            }
            _ => {}
        }
        text::read(&text, &mut self.gathered)?.map_or(Ok(()), |why| Err(Fault::NoMeters(why)))?;
        let keys = &self.gathered.keys;
        if text.is_guessed && keys.ids().filter_map(|id| keys.name(id)).any(|name| !name.is_ascii()) {
            self.gathered.warn("it is read as Windows-1252; if a name looks wrong, save it as UTF-8".into());
        }
        Ok(())
    }
}

/// Up to one byte more than `max_len`.
fn read(path: &Path, max_len: u64) -> io::Result<Zeroizing<Vec<u8>>> {
    let file = File::open(path)?;
    let mut bytes = Zeroizing::new(Vec::with_capacity(file.metadata()?.len().min(max_len) as usize + 1));
    file.take(max_len + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// In the order of their names.
fn files_in(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    files.retain(|file| {
        let name = file.file_name().unwrap_or_default().to_string_lossy();
        file.is_file() && !name.starts_with(['.', '~']) && !BACKUPS.iter().any(|end| name.ends_with(end))
    });
    files.sort();
    Ok(files)
}

/// People pass the key itself where its file belongs.
fn shown(path: &Path) -> PathBuf {
    let is_key = !path.exists() && holds_a_key(&path.to_string_lossy(), KEY_DIGITS);
    if is_key { "(not shown, as it looks like a key; put keys in a file)".into() } else { path.into() }
}

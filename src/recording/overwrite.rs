//! Keeping what a command writes away from what it reads, and from recordings.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::{Format, Metadata, sigmf, wav};

/// Recorders' extensions that name no format, and archives of samples.
const OTHER_SAMPLES: [&str; 3] = ["iq", "raw", "sigmf"];
/// A report may well be named after its recording.
const OUTPUTS: [&str; 7] = ["html", "htm", "svg", "pcap", "pcapng", "db", "sqlite"];
/// The one option that adds to its file, where the others replace theirs.
const STORE_OPTION: &str = "--db";
const STORE_MAGIC: &[u8; 16] = b"SQLite format 3\0";

/// Refuses an output, given by its option, that would overwrite an input, another output, samples, a log or a store.
pub(crate) fn protect<'a>(
    outputs: &[(&str, Option<&Path>)],
    inputs: impl IntoIterator<Item = &'a Path>,
) -> Result<(), String> {
    let inputs = Vec::from_iter(inputs.into_iter().flat_map(files_of).filter_map(|path| Place::of(&path)));
    if Place::of(Path::new("/dev/stdout")).is_some_and(|place| inputs.contains(&place)) {
        return Err("standard output goes to a file that this command reads: redirect it to another".into());
    }
    let mut taken: Vec<(Place, &str)> = Vec::new();
    for &(option, path) in outputs {
        let Some((path, place)) = path.and_then(|path| Some((path, Place::of(path)?))) else { continue };
        let victim = match taken.iter().find(|(other, _)| *other == place) {
            _ if inputs.contains(&place) => Some("a file that this command reads".to_owned()),
            Some((_, other)) => Some(format!("the file of {other}")),
            None => treasure(path, option).map(str::to_owned),
        };
        if let Some(victim) = victim {
            return Err(format!("{option} {} would overwrite {victim}: name another file", path.display()));
        }
        taken.push((place, option));
    }
    Ok(())
}

/// A file, whatever name, link or redirection leads to it.
#[derive(PartialEq)]
enum Place {
    Existing { device: u64, inode: u64 },
    New(PathBuf),
}

impl Place {
    /// `None` for a pipe or a device, which writing does not destroy.
    fn of(path: &Path) -> Option<Self> {
        if let Ok(about) = path.metadata() {
            return about.is_file().then(|| Self::Existing { device: about.dev(), inode: about.ino() });
        }
        let path = std::path::absolute(path).ok()?;
        Some(Self::New(path.parent()?.canonicalize().ok()?.join(path.file_name()?)))
    }
}

/// Everything that is read for one input.
fn files_of(input: &Path) -> Vec<PathBuf> {
    let mut files = vec![input.to_owned()];
    files.extend(fs::read_dir(input).into_iter().flatten().flatten().map(|entry| entry.path()));
    if matches!(Format::of(input), Ok(Some(Format::Sigmf))) {
        files.extend(sigmf::pair(input));
        files.extend(sigmf::read(input).map(|(_, data)| data));
    }
    // A store's latest transmissions.
    files.push(OsString::from_iter([input.as_os_str(), "-wal".as_ref()]).into());
    files
}

/// What the file is, if it exists and is of a kind that cannot be made again.
fn treasure(path: &Path, option: &str) -> Option<&'static str> {
    let mut start = Vec::new();
    File::open(path).and_then(|file| file.take(STORE_MAGIC.len() as u64).read_to_end(&mut start)).ok()?;
    let names = [path.to_owned(), path.canonicalize().ok()?];
    match &start[..] {
        [] => None,
        start if start == STORE_MAGIC => (option != STORE_OPTION).then_some("a store"),
        start if wav::is_magic(start) || names.iter().any(|name| names_samples(name)) => Some("a sample file"),
        _ => names.iter().any(|name| super::extension(name) == "jsonl").then_some("a log"),
    }
}

fn names_samples(path: &Path) -> bool {
    let (extension, named) = (super::extension(path), Metadata::of_name(path));
    let has_tuning = named.sample_rate.is_some() && named.centre_hz.is_some();
    matches!(Format::of(path), Ok(Some(_)))
        || OTHER_SAMPLES.contains(&extension.as_str())
        || has_tuning && !OUTPUTS.contains(&extension.as_str())
}

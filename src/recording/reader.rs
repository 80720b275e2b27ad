//! Reading samples from a file or a pipe.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::Path;

use anyhow::{Context, ensure};
use jiff::Timestamp;
use wmbus_dsp::Complex32;

use super::{Encoding, Format, Metadata, guess, sigmf, wav};

/// Few enough system calls, and the bytes are still in the cache when they are converted.
const BUFFER_LEN: usize = 32 * 1024;

/// Samples in any of the formats. A last sample that is cut off is dropped.
pub(crate) struct Reader {
    /// From the header or else the name.
    pub(crate) metadata: Metadata,
    /// How many samples a regular file has.
    pub(crate) len: Option<u64>,
    /// When a regular file was last written.
    pub(crate) modified: Option<Timestamp>,
    input: Box<dyn Read>,
    encoding: Encoding,
    big_endian: bool,
    buffer: Vec<u8>,
    /// The part of `buffer` that is read and not yet converted.
    start: usize,
    end: usize,
}

impl Reader {
    /// Opens a file or a named pipe. `format` overrides the extension.
    pub(crate) fn open(path: &Path, format: Option<Format>) -> anyhow::Result<Self> {
        let (is_chosen, format) = (format.is_some(), if format.is_some() { format } else { Format::of(path)? });
        let sigmf = (format == Some(Format::Sigmf)).then(|| sigmf::read(path)).transpose()?;
        let mut file = match &sigmf {
            Some((_, data)) => File::open(data).with_context(|| format!("cannot open {}", data.display()))?,
            None => File::open(path).context("cannot open it")?,
        };
        let about = file.metadata().context("cannot open it")?;
        ensure!(!about.is_dir(), "this is a folder: name the files in it");
        let file_len = about.is_file().then_some(about.len());
        let mut reader = match sigmf {
            Some((description, _)) => {
                if description.header_len > 0 {
                    file.seek(SeekFrom::Start(description.header_len)).context("cannot skip its header")?;
                }
                let data_len = file_len.map(|len| len.saturating_sub(description.header_len));
                let reader = Self::new(file, description.encoding, description.metadata, data_len);
                Self { big_endian: description.big_endian, ..reader }
            }
            None => match file_len {
                Some(len) if wav::starts(&file) => Self::of_wav_file(file, len, path)?,
                Some(len) if !is_chosen && format != Some(Format::Wav) => {
                    let format = checked(format, guess::format(&file, len), path);
                    Self::new(file, format.encoding(), Metadata::default(), file_len)
                }
                _ => Self::sniff(file, format, file_len)?,
            },
        };
        reader.metadata = reader.metadata.or(Metadata::of_name(path));
        reader.modified = file_len.and_then(|_| about.modified().ok()?.try_into().ok());
        Ok(reader)
    }

    /// Reads WAV, or raw samples in `format` or else cu8.
    pub(crate) fn from_pipe(input: impl Read + 'static, format: Option<Format>) -> anyhow::Result<Self> {
        Self::sniff(input, format, None)
    }

    fn sniff(mut input: impl Read + 'static, format: Option<Format>, file_len: Option<u64>) -> anyhow::Result<Self> {
        let mut magic = Vec::new();
        input.by_ref().take(wav::MAGIC_LEN as u64).read_to_end(&mut magic).context("cannot read it")?;
        if !wav::is_magic(&magic) {
            ensure!(format != Some(Format::Wav), "it is no WAV file: name its format with --sample-format");
            let encoding = format.unwrap_or(Format::Cu8).encoding();
            return Ok(Self::new(Cursor::new(magic).chain(input), encoding, Metadata::default(), file_len));
        }
        let header = wav::read_header(&mut input)?;
        // A header that is written before the samples cannot know how many there will be.
        Ok(Self::new(input, header.encoding, header.metadata, None))
    }

    fn of_wav_file(mut file: File, len: u64, path: &Path) -> anyhow::Result<Self> {
        file.seek(SeekFrom::Start(wav::MAGIC_LEN as u64)).context("cannot read it")?;
        let header = wav::read_header(&mut file)?;
        let rest = len.saturating_sub(header.len);
        let data_len = match header.data_len {
            Some(announced) if announced <= rest && wav::is_trailer(&file, header.len + announced, len) => announced,
            Some(announced) => {
                let path = path.display();
                tracing::warn!(
                    "{path}: its WAV header announces {announced} bytes of samples, but it has {rest}; all are read"
                );
                rest
            }
            None => rest,
        };
        Ok(Self::new(file.take(data_len), header.encoding, header.metadata, Some(data_len)))
    }

    fn new(input: impl Read + 'static, encoding: Encoding, metadata: Metadata, data_len: Option<u64>) -> Self {
        Self {
            metadata,
            len: data_len.map(|len| len / encoding.sample_len() as u64),
            modified: None,
            input: Box::new(input),
            encoding,
            big_endian: false,
            buffer: vec![0; BUFFER_LEN],
            start: 0,
            end: 0,
        }
    }

    /// Fills the front of `out` and returns how many samples that is, or zero at the end.
    pub(crate) fn read(&mut self, out: &mut [Complex32]) -> io::Result<usize> {
        let sample_len = self.encoding.sample_len();
        while self.end - self.start < sample_len {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
            match read_some(&mut self.input, &mut self.buffer[self.end..])? {
                0 => return Ok(0),
                len => self.end += len,
            }
        }
        let count = out.len().min((self.end - self.start) / sample_len);
        let bytes = &mut self.buffer[self.start..][..count * sample_len];
        if self.big_endian {
            bytes.chunks_exact_mut(sample_len / 2).for_each(<[u8]>::reverse);
        }
        self.encoding.decode(bytes, &mut out[..count]);
        self.start += bytes.len();
        Ok(count)
    }

    pub(crate) fn is_cu8(&self) -> bool {
        self.encoding == Encoding::U8
    }

    /// In place of [`Self::read`] for cu8: the bytes go straight into `out`.
    pub(crate) fn read_raw(&mut self, out: &mut [[u8; 2]]) -> io::Result<usize> {
        let (bytes, mut len) = (out.as_flattened_mut(), 0);
        // A pipe may split a sample.
        while len == 0 || len % 2 == 1 {
            match read_some(&mut self.input, &mut bytes[len..])? {
                0 => break,
                more => len += more,
            }
        }
        Ok(len / 2)
    }

    #[cfg(test)]
    pub(super) fn read_all(&mut self) -> Vec<Complex32> {
        let (mut all, mut block) = (Vec::new(), [Complex32::ZERO; 777]);
        while let count @ 1.. = self.read(&mut block).unwrap() {
            all.extend(&block[..count]);
        }
        all
    }
}

/// One read that no signal has interrupted.
fn read_some(input: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match input.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

/// The format that the name gives or else the samples show, with a word wherever that is in doubt.
fn checked(named: Option<Format>, shown: Option<Format>, path: &Path) -> Format {
    let path = path.display();
    match (named, shown) {
        // The samples' test knows no unsigned 16 bits.
        (Some(named), Some(shown)) if named != shown && named != Format::Cu16 => {
            tracing::warn!(
                "{path}: it is named {named}, but looks like {shown}; if it is, add --sample-format {shown}"
            );
        }
        (Some(_), _) => {}
        (None, Some(shown)) => {
            tracing::info!("{path}: its samples look like {shown}; --sample-format sets another format")
        }
        (None, None) => {
            tracing::warn!("{path}: its format is unknown, and taken to be cu8; --sample-format sets another")
        }
    }
    named.or(shown).unwrap_or(Format::Cu8)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A pipe that splits every sample.
    struct Trickle(Cursor<Vec<u8>>);

    impl Read for Trickle {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0.by_ref().take(3).read(buffer)
        }
    }

    #[test]
    fn a_pipe_may_split_samples_and_end_inside_one() {
        let bytes = [[0x00, 0x40, 0x00, 0xe0].repeat(100), vec![1, 2, 3]].concat();
        let mut reader = Reader::from_pipe(Trickle(Cursor::new(bytes)), Some(Format::Cs16)).unwrap();
        assert_eq!(reader.read_all(), [Complex32::new(0.5, -0.25); 100]);

        let mut reader = Reader::from_pipe(Trickle(Cursor::new(Vec::from_iter(0..101))), None).unwrap();
        let (mut all, mut block) = (Vec::new(), [[0; 2]; 8]);
        while let count @ 1.. = reader.read_raw(&mut block).unwrap() {
            all.extend(block[..count].concat());
        }
        assert_eq!(all, Vec::from_iter(0..100));
    }
}

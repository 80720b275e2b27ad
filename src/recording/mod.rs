//! Sample files: raw, WAV and SigMF.

mod encoding;
mod guess;
mod name;
mod overwrite;
mod reader;
mod sigmf;
mod wav;
mod writer;

use std::fmt;
use std::path::Path;

use anyhow::bail;
use jiff::Timestamp;

use encoding::Encoding;
pub(crate) use overwrite::protect;
pub(crate) use reader::Reader;
#[cfg(any(test, feature = "fuzzing"))]
pub(crate) use sigmf::check as check_sigmf;
pub(crate) use writer::Writer;

/// How samples are stored, as an extension or `--sample-format` names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    #[value(aliases = ["u8", "complex16u"])]
    Cu8,
    #[value(aliases = ["ci8", "s8", "complex16s"])]
    Cs8,
    #[value(aliases = ["ci16", "sc16", "s16", "complex32s"])]
    Cs16,
    #[value(alias = "complex32u")]
    Cu16,
    #[value(aliases = ["fc32", "f32", "cfile", "complex"])]
    Cf32,
    Wav,
    #[value(skip)]
    Sigmf,
}

impl Format {
    /// The format that a file's name stands for, if any.
    fn of(path: &Path) -> anyhow::Result<Option<Self>> {
        Ok(match extension(path).as_str() {
            "sigmf-meta" | "sigmf-data" => Some(Self::Sigmf),
            "sigmf" => bail!("this names a SigMF archive: use the .sigmf-meta file, which `tar xf` unpacks"),
            "gz" | "xz" | "zst" | "bz2" | "zip" | "7z" | "coco" => {
                bail!("compressed samples have to go through a pipe")
            }
            "raw" if name::is_gqrx(path) => Some(Self::Cf32),
            other => clap::ValueEnum::from_str(other, true).ok(),
        })
    }

    /// How a number is stored in a raw file, and in the WAV and SigMF files that we write.
    fn encoding(self) -> Encoding {
        match self {
            Self::Cu8 => Encoding::U8,
            Self::Cs8 => Encoding::I8,
            Self::Cs16 | Self::Wav | Self::Sigmf => Encoding::I16,
            Self::Cu16 => Encoding::U16,
            Self::Cf32 => Encoding::F32,
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_ascii_lowercase())
    }
}

/// In lower case.
fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

/// What is known about some samples.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Metadata {
    pub(crate) sample_rate: Option<f64>,
    pub(crate) centre_hz: Option<f64>,
    pub(crate) start: Option<Timestamp>,
}

impl Metadata {
    /// What a name such as `x_868.95M_1600k.cu8` says.
    pub(crate) fn of_name(path: &Path) -> Self {
        name::parse(path)
    }

    /// Fills the gaps from `other`.
    pub(crate) fn or(self, other: Self) -> Self {
        Self {
            sample_rate: self.sample_rate.or(other.sample_rate),
            centre_hz: self.centre_hz.or(other.centre_hz),
            start: self.start.or(other.start),
        }
    }
}

#[cfg(test)]
mod tests {
    use wmbus_dsp::Complex32;

    use super::*;
    use crate::radio::Tuning;

    #[test]
    fn every_format_reads_back_what_was_written() {
        let folder = tempfile::tempdir().unwrap();
        let tuning = Tuning { sample_rate: 1_024_000.0, centre_hz: 868.95e6 };
        let samples: Vec<_> = (0..50_001).map(|n| Complex32::from_polar(0.9, n as f32 * 0.1)).collect();
        let named = ["cu8", "CS8", "cs16", "cu16", "cf32"].map(|extension| format!("x_868.95M_1024k.{extension}"));
        for name in named.iter().map(String::as_str).chain(["x.wav", "x.sigmf-meta", "Y.SIGMF-DATA"]) {
            let path = folder.path().join(name);
            let mut writer = Writer::create(&path, None, tuning).unwrap();
            writer.write(&samples).unwrap();
            writer.finish().unwrap();

            let mut reader = Reader::open(&path, None).unwrap();
            let Metadata { sample_rate, centre_hz, .. } = reader.metadata;
            assert_eq!((sample_rate, centre_hz, reader.len), (Some(1.024e6), Some(868.95e6), Some(50_001)), "{name}");
            let read = reader.read_all();
            assert_eq!(read.len(), samples.len(), "{name}");
            assert!(read.iter().zip(&samples).all(|(a, b)| (a - b).norm() < 0.006), "{name}");
        }
    }

    #[test]
    fn no_header_or_name_causes_a_panic() {
        let mut rng = fastrand::Rng::with_seed(7);
        let tuning = Tuning { sample_rate: 1.6e6, centre_hz: 868.95e6 };
        let valid = [wav::header(tuning, Some(400)), sigmf::text(Encoding::I16, tuning).into_bytes()];
        let mut accepted = 0;
        for _ in 0..5_000 {
            let mut bytes = [&valid[rng.usize(..2)][..], &[0; 400]].concat();
            bytes.truncate(if rng.bool() { bytes.len() - 400 } else { rng.usize(1..bytes.len()) });
            for _ in 0..rng.usize(..4) {
                let index = rng.usize(..bytes.len());
                bytes[index] = [0, 0xff, b'9', rng.u8(..)][rng.usize(..4)];
            }
            let text = String::from_utf8_lossy(&bytes).into_owned();
            name::parse(Path::new(&text));
            accepted += usize::from(sigmf::parse(&text).is_ok());
            if let Ok(mut reader) = Reader::from_pipe(std::io::Cursor::new(bytes), Some(Format::Wav)) {
                accepted += 1;
                assert!(reader.read_all().len() <= 300);
            }
        }
        assert!(accepted > 500, "the mutations are too rough to get past the first check");
    }
}

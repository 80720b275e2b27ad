//! Writing samples to a file or a pipe.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Seek, Write};
use std::path::Path;

use anyhow::{Context, ensure};
use wmbus_dsp::Complex32;

use super::{Encoding, Format, sigmf, wav};
use crate::radio::Tuning;

/// Samples on their way into a file. Its errors name the file.
pub(crate) struct Writer {
    name: String,
    /// `None` is standard output.
    file: Option<File>,
    encoding: Encoding,
    /// What a WAV header is written from again, once the length is known.
    wav: Option<Tuning>,
    is_sigmf: bool,
    data_len: u64,
    bytes: Vec<u8>,
}

impl Writer {
    /// Creates `path`, or takes standard output for `-`. `format` overrides the extension; a pipe's default is cu8.
    pub(crate) fn create(path: &Path, format: Option<Format>, tuning: Tuning) -> anyhow::Result<Self> {
        let name = if path == Path::new("-") { "standard output".into() } else { path.display().to_string() };
        Self::start(name.clone(), path, format, tuning).with_context(|| format!("cannot write to {name}"))
    }

    fn start(name: String, path: &Path, format: Option<Format>, tuning: Tuning) -> anyhow::Result<Self> {
        let named = Format::of(path)?;
        let format = format.or(named).or(path.extension().is_none().then_some(Format::Cu8));
        let format = format.context("end its name in .cu8, .cs8, .cs16, .cf32, .wav or .sigmf-meta")?;
        let file = if path == Path::new("-") {
            ensure!(!io::stdout().is_terminal(), "it is a terminal: name a file, or pipe the samples into a program");
            None
        } else if named == Some(Format::Sigmf) {
            ensure!(format != Format::Wav, "SigMF holds raw samples, not WAV");
            let [meta, data] = sigmf::pair(path);
            fs::write(meta, sigmf::text(format.encoding(), tuning))?;
            Some(File::create(data)?)
        } else {
            Some(File::create(path)?)
        };
        let wav = (format == Format::Wav).then_some(tuning);
        let bytes = wav.map(|tuning| wav::header(tuning, None)).unwrap_or_default();
        Ok(Self {
            name,
            file,
            encoding: format.encoding(),
            wav,
            is_sigmf: named == Some(Format::Sigmf),
            data_len: 0,
            bytes,
        })
    }

    /// Whether the file itself says at which rate and frequency it was made.
    pub(crate) fn has_header(&self) -> bool {
        self.wav.is_some() || self.is_sigmf
    }

    /// Appends `samples`, whose full scale is ±1.
    pub(crate) fn write(&mut self, samples: &[Complex32]) -> anyhow::Result<()> {
        self.encoding.encode(samples, &mut self.bytes);
        self.data_len += (samples.len() * self.encoding.sample_len()) as u64;
        let result = match &mut self.file {
            Some(file) => file.write_all(&self.bytes),
            None => io::stdout().write_all(&self.bytes).and_then(|()| io::stdout().flush()),
        };
        self.bytes.clear();
        result.with_context(|| format!("cannot write to {}", self.name))
    }

    /// Completes the header.
    pub(crate) fn finish(mut self) -> anyhow::Result<()> {
        self.write(&[])?;
        // A named pipe cannot be rewound, and keeps the header that says "to the end".
        if let (Some(tuning), Some(file)) = (self.wav, &mut self.file)
            && file.rewind().is_ok()
        {
            let header = wav::header(tuning, Some(self.data_len));
            file.write_all(&header).with_context(|| format!("cannot write to {}", self.name))?;
        }
        Ok(())
    }
}

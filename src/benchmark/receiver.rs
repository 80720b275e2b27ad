//! A scene in a file, and the programs that listen to it.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, ensure};
use nix::sys::resource::{UsageWho, getrusage};
use tempfile::NamedTempFile;

use crate::radio::{Complex32, SampleSource, Tuning};
use crate::recording::{Format, Writer};

/// 8-bit samples in a file that is removed when this is dropped.
pub(super) struct Recorded {
    file: NamedTempFile,
    tuning: Tuning,
}

impl Recorded {
    pub fn new(source: &mut dyn SampleSource, tuning: Tuning) -> anyhow::Result<Self> {
        let file =
            tempfile::Builder::new().prefix("wmbus-rx-").suffix(".cu8").tempfile().context("cannot make a file")?;
        let (mut writer, mut block) =
            (Writer::create(file.path(), Some(Format::Cu8), tuning)?, vec![Complex32::ZERO; 16_384]);
        while let count @ 1.. = source.read(&mut block) {
            writer.write(&block[..count])?;
        }
        writer.finish().map(|()| Self { file, tuning })
    }

    pub fn path(&self) -> &Path {
        self.file.path()
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Receiver {
    /// This program, with its default options.
    Default,
    Discriminator,
    /// This program's driver, on the model of a CC1101.
    Cc1101,
    RtlWmbus(PathBuf),
}

/// What one run gave.
pub(super) struct Run {
    /// As lower-case hex.
    pub telegrams: Vec<String>,
    pub cpu_s: f64,
}

impl Receiver {
    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::Default => "wmbus-rx",
            Self::Discriminator => "its discriminator",
            Self::Cc1101 => "a modelled CC1101",
            Self::RtlWmbus(_) => "rtl_wmbus",
        }
    }

    pub(super) fn run(&self, recorded: &Recorded) -> anyhow::Result<Run> {
        let mut command = match self {
            Self::RtlWmbus(path) => Command::new(path),
            Self::Default | Self::Discriminator | Self::Cc1101 => {
                let mut command = Command::new(std::env::current_exe()?);
                let Tuning { sample_rate, centre_hz } = recorded.tuning;
                let demod = if matches!(self, Self::Discriminator) { "discriminator" } else { "auto" };
                let source = if matches!(self, Self::Cc1101) { "cc1101-model:-" } else { "-" };
                command.args(["listen", source, "--format=json", &format!("--demod={demod}")]);
                command.args([format!("--rate={sample_rate}"), format!("--freq={centre_hz}")]);
                command
            }
        };
        // Neither may publish or decrypt by the user's settings.
        command.env_clear().stdin(File::open(recorded.path())?).stderr(Stdio::null());
        let before_s = children_cpu_s()?;
        let output = command.output().with_context(|| format!("cannot run {}", command.get_program().display()))?;
        ensure!(output.status.success(), "{} ended with {}", self.name(), output.status);
        let telegram = |line: &str| match self {
            Self::RtlWmbus(_) => {
                Some(line.get(2..).filter(|rest| rest.starts_with(";1;1;"))?.rsplit_once(";0x")?.1.into())
            }
            _ => Some(hex::encode(crate::packet::json::parse(line).ok()?.burst.content.ok()?.bytes())),
        };
        let telegrams = String::from_utf8_lossy(&output.stdout).lines().filter_map(telegram).collect();
        Ok(Run { telegrams, cpu_s: children_cpu_s()? - before_s })
    }
}

impl Run {
    /// How many of `sent` arrived, and how many telegrams arrived that were not sent.
    pub fn score(&self, sent: &[String]) -> (usize, usize) {
        let [sent, heard] = [sent, &self.telegrams].map(std::collections::HashSet::<&String>::from_iter);
        (heard.intersection(&sent).count(), heard.difference(&sent).count())
    }
}

pub(super) fn children_cpu_s() -> anyhow::Result<f64> {
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN)?;
    Ok([usage.user_time(), usage.system_time()]
        .iter()
        .map(|time| time.tv_sec() as f64 + time.tv_usec() as f64 / 1e6)
        .sum())
}

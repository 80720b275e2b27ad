//! What a SOURCE argument means.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use crate::net::{Secret, without_login};
use crate::radio::Demodulator;

/// A parsed SOURCE argument.
#[derive(Clone, PartialEq)]
pub(crate) struct Spec {
    /// The argument without any login, fit to be shown.
    pub(crate) name: String,
    pub(super) kind: Kind,
    pace: Pace,
}

#[derive(Clone, PartialEq)]
pub(super) enum Kind {
    /// Samples for our own receiver, with a demodulator that overrides `--demod`.
    Samples(Input, Option<Demodulator>),
    /// An earlier `--format json` log.
    Log(PathBuf),
    /// What `--db` has kept.
    Store(PathBuf),
    Cc1101 {
        serial: Option<String>,
    },
    /// Samples for the CC1101 driver on a modelled chip.
    Cc1101Model(Input),
    Mqtt {
        url: Secret,
    },
}

/// Something that gives samples.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Input {
    File(PathBuf),
    Stdin,
    Demo,
    RtlSdr {
        serial: Option<String>,
    },
    /// `address` is what follows `rtl_tcp://`.
    RtlTcp {
        address: String,
    },
}

/// How a source relates to the clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pace {
    /// It cannot wait, so what the outputs do not take in time is dropped and counted.
    Live,
    /// It can wait, and may be live or a recording. Its bursts are timed as they arrive.
    Pipe,
    /// Recorded samples, which wait for the outputs.
    Recording,
    /// Recorded receptions, which wait for the outputs and carry their own times.
    Log,
}

/// Whether the source of this name is the modelled CC1101. By name, so that it shows in a log or behind a gateway too.
pub(crate) fn is_model(name: &str) -> bool {
    name.contains("cc1101-model:")
}

impl Spec {
    /// Whether it passes on what other receivers heard.
    pub(crate) fn relays(&self) -> bool {
        matches!(self.kind, Kind::Log(_) | Kind::Store(_) | Kind::Mqtt { .. })
    }

    pub(crate) fn is_cc1101(&self) -> bool {
        matches!(self.kind, Kind::Cc1101 { .. } | Kind::Cc1101Model(_))
    }

    pub(crate) fn is_broker(&self) -> bool {
        matches!(self.kind, Kind::Mqtt { .. })
    }

    pub(crate) fn is_demo(&self) -> bool {
        self.input() == Some(&Input::Demo)
    }

    /// Its file, if it is a store.
    pub(crate) fn store(&self) -> Option<&Path> {
        self.path().filter(|_| matches!(self.kind, Kind::Store(_)))
    }

    /// The file that it reads, if any. Standard input may be one too.
    pub(crate) fn path(&self) -> Option<&Path> {
        match (&self.kind, self.input()) {
            (Kind::Log(path) | Kind::Store(path), _) | (_, Some(Input::File(path))) => Some(path),
            (_, Some(Input::Stdin)) => Some(Path::new("/dev/stdin")),
            _ => None,
        }
    }

    pub(crate) fn shares_input_with(&self, other: &Self) -> bool {
        self.input().is_some() && self.input() == other.input()
    }

    pub(super) fn input(&self) -> Option<&Input> {
        self.kind.input()
    }

    pub(crate) fn pace(&self) -> Pace {
        self.pace
    }

    pub(super) fn is_usb(&self) -> bool {
        matches!(self.kind, Kind::Cc1101 { .. }) || self.input().is_some_and(Input::is_usb)
    }

    /// Whether nothing is lost if an output holds it up.
    pub(crate) fn can_wait(&self) -> bool {
        matches!(self.pace, Pace::Recording | Pace::Log)
    }
}

impl Input {
    pub(super) fn is_usb(&self) -> bool {
        matches!(self, Self::RtlSdr { .. })
    }

    pub(super) fn pace(&self) -> Pace {
        match self {
            Self::File(path) if path.metadata().is_ok_and(|metadata| !metadata.is_file()) => Pace::Pipe,
            Self::Stdin => Pace::Pipe,
            Self::File(_) | Self::Demo => Pace::Recording,
            Self::RtlSdr { .. } | Self::RtlTcp { .. } => Pace::Live,
        }
    }
}

impl FromStr for Spec {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let kind = Kind::parse(text)?;
        Ok(Self { name: without_login(text), pace: kind.pace(), kind })
    }
}

impl fmt::Debug for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

impl Kind {
    pub(super) fn input(&self) -> Option<&Input> {
        match self {
            Self::Samples(input, _) | Self::Cc1101Model(input) => Some(input),
            _ => None,
        }
    }

    fn pace(&self) -> Pace {
        match self {
            Self::Samples(input, _) | Self::Cc1101Model(input) => input.pace(),
            Self::Log(_) | Self::Store(_) => Pace::Log,
            Self::Cc1101 { .. } | Self::Mqtt { .. } => Pace::Live,
        }
    }

    fn parse(text: &str) -> Result<Self, String> {
        let (word, rest) = text.split_once(':').unwrap_or((text, ""));
        let serial = (!rest.is_empty()).then(|| rest.to_owned());
        let extension = Path::new(text).extension().unwrap_or_default();
        let ends_in = |endings: &[&str]| endings.iter().any(|ending| extension.eq_ignore_ascii_case(ending));
        let samples = || match Self::parse(rest) {
            Ok(Self::Samples(input, None)) => Ok(input),
            _ => Err(format!("{word}: needs samples to listen to, as in {word}:demo")),
        };
        Ok(match (word, rest.strip_prefix("//")) {
            _ if text.is_empty() => return Err("a source is missing: give a file, -, demo, rtlsdr or cc1101".into()),
            _ if text == "-" => Self::Samples(Input::Stdin, None),
            _ if text == "demo" => Self::Samples(Input::Demo, None),
            ("rtlsdr", None) => Self::Samples(Input::RtlSdr { serial }, None),
            ("rtl_tcp", Some(address)) => Self::Samples(Input::RtlTcp { address: address.to_owned() }, None),
            ("rtl_tcp", None) => return Err("write it as rtl_tcp://HOST:PORT".into()),
            ("cc1101", None) => Self::Cc1101 { serial },
            ("cc1101-model", _) => Self::Cc1101Model(samples()?),
            ("discriminator", _) => Self::Samples(samples()?, Some(Demodulator::Discriminator)),
            ("coherent", _) => Self::Samples(samples()?, Some(Demodulator::Coherent)),
            ("mqtt" | "mqtts", Some(_)) => Self::Mqtt { url: text.into() },
            (scheme, Some(_)) => return Err(format!("{scheme}:// is no source: use rtl_tcp:// or mqtt://")),
            _ if ends_in(&["jsonl"]) => Self::Log(text.into()),
            _ if ends_in(&["db", "sqlite", "sqlite3"]) => Self::Store(text.into()),
            _ => Self::Samples(Input::File(text.into()), None),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_are_devices_and_the_rest_are_paths() {
        let cases = [
            ("rtlsdr:0042", Kind::Samples(Input::RtlSdr { serial: Some("0042".into()) }, None)),
            ("./rtlsdr", Kind::Samples(Input::File("./rtlsdr".into()), None)),
            ("demo:12.cu8", Kind::Samples(Input::File("demo:12.cu8".into()), None)),
            ("cc1101", Kind::Cc1101 { serial: None }),
            ("cc1101-model:-", Kind::Cc1101Model(Input::Stdin)),
            ("a.b.db", Kind::Store("a.b.db".into())),
            ("Day.JSONL", Kind::Log("Day.JSONL".into())),
        ];
        for (text, kind) in cases {
            assert!(Kind::parse(text) == Ok(kind), "{text}");
        }
        for text in ["", "cc1101-model", "cc1101-model:cc1101", "cc1101-model:a.jsonl", "http://host"] {
            assert!(Kind::parse(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_name_holds_no_login() {
        assert_eq!("mqtt://me:p@ss@host:1883".parse::<Spec>().unwrap().name, "mqtt://host:1883");
    }
}

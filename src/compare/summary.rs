//! The figures of a comparison. Serialised, they are `compare --format json`.

use serde::Serialize;

use super::stats;
use super::tally::{Column, History, Tally};
use crate::packet::identity::Identity;
use crate::source::Losses;
use crate::text::units::rounded;

/// Said wherever a model's figures appear.
pub(super) const MODEL_NOTE: &str =
    "is a software model of the CC1101 and its adapter. Its figures say nothing about the sensitivity of a real chip.";

#[derive(Debug, Serialize)]
pub(crate) struct Summary {
    /// The time in which all sources ran.
    pub(crate) duration_s: f64,
    pub(super) transmissions: u64,
    pub(super) sources: Vec<Source>,
    pub(super) pairs: Vec<Pair>,
    /// The most often heard first.
    pub(super) meters: Vec<Meter>,
    /// Transmissions of the meters that a full table lost.
    #[serde(skip)]
    pub(super) unlisted: u64,
    #[serde(skip)]
    mistimed: u64,
    #[serde(skip)]
    pub(super) history: History,
}

#[derive(Debug, Serialize)]
pub(super) struct Source {
    pub(super) name: String,
    pub(super) model: bool,
    pub(super) heard: u64,
    pub(super) only: u64,
    pub(super) per_minute: f64,
    pub(super) per_minute_ci95: [f64; 2],
    /// Of all transmissions.
    pub(super) share: f64,
    pub(super) share_ci95: [f64; 2],
    pub(super) crc_failures: u64,
    #[serde(flatten)]
    pub(super) level: Option<Level>,
    pub(super) lost: Losses,
}

/// The mean signal level, in the measure that the front end has.
#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Level {
    SnrDb(f64),
    RssiDbm(f64),
}

#[derive(Debug, Serialize)]
pub(super) struct Pair {
    /// Indices into `sources`.
    pub(super) sources: [usize; 2],
    pub(super) both: u64,
    /// Heard by each and not by the other.
    pub(super) only: [u64; 2],
    /// The first's rate less the second's.
    pub(super) difference_per_minute: f64,
    pub(super) difference_per_minute_ci95: [f64; 2],
    /// Whether chance is an unlikely cause of the difference.
    pub(super) significant: bool,
}

/// Each list has one entry per source.
#[derive(Debug, Serialize)]
pub(super) struct Meter {
    #[serde(flatten)]
    pub(super) identity: Identity,
    #[serde(skip_serializing_if = "str::is_empty")]
    pub(super) mode: &'static str,
    pub(super) transmissions: u64,
    pub(super) heard: Vec<u64>,
    pub(super) only: Vec<u64>,
    pub(super) per_minute: Vec<f64>,
    pub(super) crc_failures: Vec<u64>,
    pub(super) level: Vec<Option<Level>>,
}

impl Summary {
    pub(super) fn new(tally: &Tally, columns: Vec<(String, Losses)>, mistimed: u64) -> Self {
        let (duration_s, transmissions, width) = (tally.duration_s(), tally.total.transmissions, columns.len());
        let per_minute = |count: f64| if duration_s > 0.0 { rounded(count * 60.0 / duration_s, 3) } else { 0.0 };
        let source = |(index, (name, lost)): (usize, (String, Losses))| {
            let column @ Column { heard, only, crc_failures, .. } = tally.total.column(index);
            Source {
                // By name, so that a log or a gateway that relays a model's receptions is labelled too.
                model: name.contains("cc1101-model:"),
                name,
                heard,
                only,
                per_minute: per_minute(heard as f64),
                per_minute_ci95: stats::count_interval(heard).map(per_minute),
                share: rounded(heard as f64 / transmissions.max(1) as f64, 4),
                share_ci95: stats::share_interval(heard, transmissions).map(|share| rounded(share, 4)),
                crc_failures,
                level: Level::of(&column),
                lost,
            }
        };
        let pair = |sources @ [first, second]: [usize; 2]| {
            let both = tally.both[first][second];
            let only = sources.map(|index| tally.total.column(index).heard - both);
            let interval @ [low, high] = stats::difference_interval(only[0], only[1]);
            Pair {
                sources,
                both,
                only,
                difference_per_minute: per_minute(only[0] as f64 - only[1] as f64),
                difference_per_minute_ci95: interval.map(per_minute),
                significant: low > 0.0 || high < 0.0,
            }
        };
        let mut meters = Vec::with_capacity(tally.meters.len());
        for (identity, counts) in &tally.meters {
            let columns = || (0..width).map(|index| counts.column(index));
            meters.push(Meter {
                identity: identity.clone(),
                mode: counts.kind,
                transmissions: counts.transmissions,
                heard: columns().map(|column| column.heard).collect(),
                only: columns().map(|column| column.only).collect(),
                per_minute: columns().map(|column| per_minute(column.heard as f64)).collect(),
                crc_failures: columns().map(|column| column.crc_failures).collect(),
                level: columns().map(|column| Level::of(&column)).collect(),
            });
        }
        meters.sort_by_key(|meter| std::cmp::Reverse(meter.transmissions));
        Self {
            duration_s: rounded(duration_s, 3),
            transmissions,
            sources: columns.into_iter().enumerate().map(source).collect(),
            pairs: (0..width)
                .flat_map(|first| (first + 1..width).map(move |second| [first, second]))
                .map(pair)
                .collect(),
            unlisted: transmissions - meters.iter().map(|meter| meter.transmissions).sum::<u64>(),
            meters,
            mistimed,
            history: tally.history.clone(),
        }
    }

    /// The pairs worth showing: the source that heard most against each of the others.
    pub(super) fn leading_pairs(&self) -> impl Iterator<Item = &Pair> {
        let best = (0..self.sources.len()).rev().max_by_key(|index| self.sources[*index].heard).unwrap_or(0);
        self.pairs.iter().filter(move |pair| pair.sources.contains(&best))
    }

    /// Reasons to doubt the figures, each with what to do.
    pub(crate) fn doubts(&self) -> Vec<String> {
        let mut doubts = Vec::new();
        let strangers = |pair: &Pair| pair.both == 0 && pair.only.iter().all(|only| *only > 0);
        if self.duration_s == 0.0 {
            doubts.push("the sources never ran at the same time; for logs of one recording, try --align offset".into());
        } else if self.sources.len() < 2 {
            doubts.push("fewer than two receivers were heard from, so there is nothing to compare".into());
        } else if self.pairs.iter().all(strangers) {
            doubts.push("no two sources shared a transmission; if their clocks differ, widen --window".into());
        }
        if self.mistimed > 0 {
            let count = self.mistimed;
            doubts.push(format!("{count} receptions were seconds out of step; check the receivers' clocks"));
        }
        doubts
    }
}

impl Level {
    fn of(column: &Column) -> Option<Self> {
        let tenths = |mean: Option<f64>| mean.map(|mean| rounded(mean, 1));
        tenths(column.snr_db.get()).map(Self::SnrDb).or(tenths(column.rssi_dbm.get()).map(Self::RssiDbm))
    }

    pub(super) fn value(self) -> f64 {
        let (Self::SnrDb(value) | Self::RssiDbm(value)) = self;
        value
    }

    /// The measure's name and unit.
    pub(super) fn measure(self) -> (&'static str, &'static str) {
        match self {
            Self::SnrDb(_) => ("SNR", "dB"),
            Self::RssiDbm(_) => ("RSSI", "dBm"),
        }
    }
}

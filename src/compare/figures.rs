//! Rates, shares and differences, over some of the modes.

use serde::Serialize;

use super::modes::Modes;
use super::setup::Receiver;
use super::stats;
use super::tally::{Column, Tally};
use crate::packet::identity::Identity;
use crate::source::{Losses, is_model};
use crate::text::units::rounded;

#[derive(Debug, Serialize)]
pub(super) struct Figures {
    pub(super) modes: Modes,
    pub(super) transmissions: u64,
    pub(super) sources: Vec<Source>,
    pub(super) pairs: Vec<Pair>,
    /// The most often heard first.
    pub(super) meters: Vec<Meter>,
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
    /// Those that it can hear, as far as that is known.
    pub(super) modes: Modes,
    #[serde(skip_serializing_if = "Option::is_none")]
    centre_hz: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sample_rate: Option<f64>,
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

impl Figures {
    pub(super) fn new(tally: &Tally, receivers: &[Receiver], modes: Modes) -> Self {
        let total = tally.total(modes);
        let (duration_s, transmissions, width) = (tally.duration_s(), total.transmissions, receivers.len());
        let per_minute = |count: f64| if duration_s > 0.0 { rounded(count * 60.0 / duration_s, 3) } else { 0.0 };
        let source = |(index, receiver): (usize, &Receiver)| {
            let column @ Column { heard, only, crc_failures, .. } = total.column(index);
            Source {
                model: is_model(&receiver.name),
                name: receiver.name.clone(),
                heard,
                only,
                per_minute: per_minute(heard as f64),
                per_minute_ci95: stats::count_interval(heard).map(per_minute),
                share: rounded(heard as f64 / transmissions.max(1) as f64, 4),
                share_ci95: stats::share_interval(heard, transmissions).map(|share| rounded(share, 4)),
                crc_failures,
                level: Level::of(&column),
                lost: receiver.losses,
                modes: receiver.modes(),
                centre_hz: receiver.tuning.map(|tuning| tuning.centre_hz),
                sample_rate: receiver.tuning.map(|tuning| tuning.sample_rate),
            }
        };
        let pair = |sources @ [first, second]: [usize; 2]| {
            let both = tally.both(first, second, modes);
            let only = sources.map(|index| total.column(index).heard - both);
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
        let mut meters = Vec::new();
        for (identity, counts) in tally.meters(modes) {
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
        let pairs = (0..width).flat_map(|first| (first + 1..width).map(move |second| [first, second])).map(pair);
        let sources = receivers.iter().enumerate().map(source).collect();
        Self { modes, transmissions, sources, pairs: pairs.collect(), meters }
    }

    /// The pairs worth showing: the source that heard most against each of the others.
    pub(super) fn leading_pairs(&self) -> impl Iterator<Item = &Pair> {
        let best = (0..self.sources.len()).rev().max_by_key(|index| self.sources[*index].heard).unwrap_or(0);
        self.pairs.iter().filter(move |pair| pair.sources.contains(&best))
    }

    /// Transmissions of what is no meter, and of the meters that a full table lost.
    pub(super) fn unlisted(&self) -> u64 {
        self.transmissions.saturating_sub(self.meters.iter().map(|meter| meter.transmissions).sum())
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

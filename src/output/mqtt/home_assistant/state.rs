//! The message on `wmbus/state/…`. The broker retains it, so it is also what this program remembers of a meter.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use serde_json::value::RawValue;

use super::expiry::Rhythm;
use super::listing::Listing;

/// More than the richest meter sends. Anyone can send under a listed id, so there has to be a limit.
const MAX_VALUES: usize = 128;
/// Room for that many of the longest texts.
const MAX_LEN: usize = 64 * 1024;

/// The fields beside the values.
const FIELDS: [&str; 11] = [
    "reading",
    "alarms",
    "alarms_earlier",
    "security",
    "note",
    "last_heard",
    "expires",
    "snr_db",
    "level_dbfs",
    "rssi_dbm",
    "memory",
];

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct State {
    /// The latest of each, since a meter need not send them all in every telegram. One that is faulty is null.
    #[serde(flatten, skip_deserializing)]
    values: BTreeMap<String, Box<RawValue>>,
    #[serde(rename = "reading", skip_serializing_if = "Option::is_none")]
    headline: Option<Box<RawValue>>,
    pub alarms: BTreeSet<String>,
    pub alarms_earlier: BTreeSet<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub security: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_heard: Option<Time>,
    /// When the meter counts as silent, unless it is heard before.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expires: Option<Time>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub snr_db: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub level_dbfs: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rssi_dbm: Option<f64>,
    pub memory: Memory,
}

/// What only the next run, or another gateway, has use for.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Memory {
    pub device_type: Option<String>,
    /// The highest message counter that a MAC has vouched for.
    pub counter: Option<u32>,
    pub rhythm: Rhythm,
    /// By gateway.
    pub listings: BTreeMap<String, Listing>,
}

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(super) struct Time(pub Timestamp);

impl Serialize for Time {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&format_args!("{:.3}", self.0))
    }
}

impl<'de> Deserialize<'de> for Time {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map(Self).map_err(de::Error::custom)
    }
}

impl State {
    pub fn parse(text: &str) -> Option<Self> {
        let mut state: Self = serde_json::from_str(Some(text).filter(|text| text.len() <= MAX_LEN)?).ok()?;
        for (key, value) in serde_json::from_str::<BTreeMap<String, Box<RawValue>>>(text).ok()? {
            state.set(&key, value);
        }
        Some(state)
    }

    pub fn payload(&self) -> String {
        serde_json::to_string(self).expect("keys are strings")
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        self.values.get(key)?.get().parse().ok()
    }

    /// Returns whether there was room for it.
    pub fn set(&mut self, key: &str, value: Box<RawValue>) -> bool {
        let has_room = !FIELDS.contains(&key) && (self.values.len() < MAX_VALUES || self.values.contains_key(key));
        if has_room {
            self.values.insert(key.to_owned(), value);
        }
        has_room
    }

    pub fn make_unknown(&mut self, key: &str) {
        if let Some(value) = self.values.get_mut(key) {
            *value = RawValue::NULL.to_owned();
        }
    }

    /// Takes `headline`, unless it is a stored value and the one before is newer. Some meters take turns with the two.
    pub fn offer_headline(&mut self, headline: &RawValue) {
        #[derive(Default, Deserialize)]
        #[serde(default)]
        struct Age {
            old: bool,
            date: Option<String>,
        }
        let age = |headline: &RawValue| serde_json::from_str::<Age>(headline.get()).unwrap_or_default();
        let (new, before) = (age(headline), self.headline.as_deref().map(age));
        if !new.old || before.is_none_or(|before| before.old && new.date >= before.date) {
            self.headline = Some(headline.to_owned());
        }
    }

    /// Joins what an earlier run or another gateway has published. The one that has heard the meter last is right.
    pub fn merge(&mut self, mut other: Self) {
        // The listings are always the published ones, since a gateway takes its own out without hearing anything.
        let listings = std::mem::take(&mut other.memory.listings);
        if other.last_heard > self.last_heard || self.last_heard.is_none() {
            std::mem::swap(self, &mut other);
        }
        self.memory.listings = listings;
        for (key, value) in other.values {
            if !self.values.contains_key(&key) {
                self.set(&key, value);
            }
        }
    }
}

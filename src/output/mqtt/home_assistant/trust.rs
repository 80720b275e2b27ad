//! Keeping an old telegram from passing for a new one. A total that falls is a new meter to Home Assistant, which
//! then books all of it as used at the next telegram.

use std::collections::{BTreeMap, VecDeque};

use jiff::{SignedDuration, Timestamp};

use super::report::{Report, Sent};
use super::sensor::RISING;
use super::state::{State, Time};

/// Telegrams that are known again. It is far more than come while a repeater holds its copy.
const FINGERPRINTS_KEPT: usize = 64;
/// Within this, an earlier telegram is just another gateway's copy.
const CLOCK_ERROR: SignedDuration = SignedDuration::from_secs(10);
/// A fall that nothing has contradicted for this long is true, even from a meter that always sends the same bytes.
const LONGEST_DOUBT: SignedDuration = SignedDuration::from_hours(24);

/// Why a telegram or a value is not passed on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Doubt {
    Late,
    Copy,
    Replayed,
    Fallen,
    Negative,
}

impl Doubt {
    /// `None` for what is no news.
    pub fn explanation(self) -> Option<&'static str> {
        match self {
            Self::Late => Some("a telegram that was received before the last one is left out"),
            Self::Copy => None,
            Self::Replayed => Some("an old telegram was sent again, and is left out"),
            Self::Fallen => Some("a total has fallen, and is held back until another telegram confirms that"),
            Self::Negative => Some("a total is negative, and is held back"),
        }
    }
}

/// What is needed to judge one meter's telegrams.
#[derive(Default)]
pub(super) struct Trust {
    fingerprints: VecDeque<u64>,
    /// By key, since when a total has been lower than in the state.
    fallen_since: BTreeMap<String, Timestamp>,
}

/// How a rising total differs from the state.
fn change(sent: &Sent, state: &State) -> Option<f64> {
    Some(rising_total(sent)? - state.number(&sent.entity.key)?)
}

fn rising_total(sent: &Sent) -> Option<f64> {
    sent.value.get().parse().ok().filter(|_| sent.entity.state_class == Some(RISING))
}

impl Trust {
    pub fn judge_telegram(&mut self, report: &Report, state: &State, now: Timestamp) -> Result<(), Doubt> {
        // A gateway that catches up brings old totals. A time in the future is from a clock that has since been set.
        if let Some(Time(last)) = state.last_heard.filter(|last| report.time < last.0 && last.0 <= now) {
            return Err(if last.duration_since(report.time) > CLOCK_ERROR { Doubt::Late } else { Doubt::Copy });
        }
        let changes = || report.values.iter().filter_map(|sent| Some((&sent.entity.key, change(sent, state)?)));
        let fallen: Vec<_> = changes().filter(|(_, change)| *change < 0.0).map(|(key, _)| key).collect();
        let is_known = self.fingerprints.contains(&report.fingerprint);
        if is_known && report.is_repeated {
            return Err(Doubt::Copy);
        }
        // A counter starts anew with a new key. Then the old one has fallen silent, and the totals go on growing.
        let has_grown = fallen.is_empty() && changes().any(|(_, change)| change > 0.0);
        let has_started_anew = has_grown && state.expires.is_some_and(|expires| expires.0 < now);
        if report.counter.is_some() && report.counter < state.memory.counter && !has_started_anew {
            return Err(Doubt::Replayed);
        }
        let is_fresh = |key: &&String| {
            self.fallen_since.get(*key).is_none_or(|since| report.time.duration_since(*since) < LONGEST_DOUBT)
        };
        if is_known && fallen.iter().any(is_fresh) {
            return Err(Doubt::Replayed);
        }
        if !is_known && report.is_telling() {
            self.fingerprints.truncate(FINGERPRINTS_KEPT - 1);
            self.fingerprints.push_front(report.fingerprint);
        }
        Ok(())
    }

    /// For a value of a telegram that has passed. Totals do fall, with a new year or a new meter, and then stay down.
    pub fn judge_value(&mut self, sent: &Sent, report: &Report, state: &State) -> Result<(), Doubt> {
        if rising_total(sent).is_some_and(|total| total < 0.0) {
            return Err(Doubt::Negative);
        }
        let is_confirmed = self.fallen_since.remove(&sent.entity.key).is_some();
        let is_proven_new = state.memory.counter.is_some() && report.counter > state.memory.counter;
        if change(sent, state).is_some_and(|change| change < 0.0) && !is_confirmed && !is_proven_new {
            self.fallen_since.insert(sent.entity.key.clone(), report.time);
            return Err(Doubt::Fallen);
        }
        Ok(())
    }
}

//! How long a meter may stay silent before its values count as unavailable.

use serde::{Deserialize, Serialize};

/// An expiry is this, doubled some number of times. It moves in steps, since each change goes to Home Assistant.
const SHORTEST_S: u32 = 15 * 60;
/// Until a meter's rhythm is known. It is enough for one that sends once a day.
const AT_FIRST_S: u32 = SHORTEST_S << 7;
const GAPS_TO_KNOW: u8 = 3;
/// A weak meter is heard by chance, so its next gap may well be longer than any before.
const MARGIN: f64 = 3.0;
/// Some meters rest over the weekend. A longer gap was an outage.
const LONGEST_GAP_S: f64 = 3.0 * 24.0 * 3600.0;
/// Telegrams that are closer together are parts or copies of one transmission.
const SHORTEST_GAP_S: f64 = 1.0;
/// A gap counts half after this time, so that an outage is forgotten and a weekend is not.
const HALF_LIFE_S: f64 = 30.0 * 24.0 * 3600.0;

/// What is known of the gaps between a meter's telegrams.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Rhythm {
    longest_gap_s: f64,
    /// Counted only until there are enough.
    gaps: u8,
}

impl Rhythm {
    pub fn learn(&mut self, gap_s: f64) {
        if gap_s >= SHORTEST_GAP_S {
            let faded_s = self.longest_gap_s * (-gap_s / HALF_LIFE_S).exp2();
            self.longest_gap_s = faded_s.max(gap_s).min(LONGEST_GAP_S);
            self.gaps = self.gaps.saturating_add(1).min(GAPS_TO_KNOW);
        }
    }

    pub fn expiry_s(self) -> u32 {
        let mut expiry_s = if self.gaps < GAPS_TO_KNOW { AT_FIRST_S } else { SHORTEST_S };
        while f64::from(expiry_s) < MARGIN * self.longest_gap_s.min(LONGEST_GAP_S) {
            expiry_s *= 2;
        }
        expiry_s
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_expiry_follows_the_longest_recent_gap() {
        let hours_after = |gaps_s: &[f64]| {
            let mut rhythm = Rhythm::default();
            gaps_s.iter().for_each(|gap_s| rhythm.learn(*gap_s));
            f64::from(rhythm.expiry_s()) / 3600.0
        };
        assert_eq!(hours_after(&[16.0, 0.1, 0.1, 16.0]), 32.0);
        assert_eq!(hours_after(&[16.0; 3]), 0.25);
        assert_eq!(hours_after(&[3600.0; 3]), 4.0);
        let night_and_a_day = [vec![14.0 * 3600.0], vec![120.0; 300]].concat();
        assert_eq!(hours_after(&night_and_a_day), 64.0);
        let outage_and_a_year = [vec![1e7], vec![3600.0; 365 * 24]].concat();
        assert_eq!([hours_after(&outage_and_a_year[..9]), hours_after(&outage_and_a_year)], [256.0, 4.0]);
    }
}

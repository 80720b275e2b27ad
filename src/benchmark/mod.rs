//! The benchmark: simulated meters with known telegrams, written as a dongle would give them, and read by this
//! program and by rtl_wmbus, each in a process of its own.

pub(crate) mod ert;
pub(crate) mod interference;
pub(crate) mod keys;
mod plot;
mod receiver;
pub(crate) mod store;
pub(crate) mod wmbus;

pub(crate) use plot::plot;
pub(crate) use receiver::Receiver;
use receiver::Run;

/// The signal-to-noise ratios at which a curve is measured.
const LEVELS_DB: std::ops::RangeInclusive<i8> = -2..=24;

/// The share of telegrams that arrived at each signal-to-noise ratio, in rising order of that.
#[derive(Clone, Debug, Default)]
pub(crate) struct Curve {
    pub(crate) name: &'static str,
    pub(crate) points: Vec<(f64, f64)>,
    pub(crate) wrong: usize,
}

impl Curve {
    /// Where it first reaches `share`, between the two nearest points.
    pub(crate) fn crossing_db(&self, share: f64) -> Option<f64> {
        let pair = self.points.windows(2).find(|pair| pair[0].1 < share && pair[1].1 >= share)?;
        Some(pair[0].0 + (pair[1].0 - pair[0].0) * (share - pair[0].1) / (pair[1].1 - pair[0].1))
    }

    /// Adds the point for a `run` on the telegrams `sent` at `snr_db`.
    fn add(&mut self, snr_db: f64, run: &Run, sent: &[String]) {
        let (right, wrong) = run.score(sent);
        self.points.push((snr_db, right as f64 / sent.len() as f64));
        self.wrong += wrong;
    }

    /// Whether higher levels would show nothing new.
    fn is_complete(&self) -> bool {
        self.points.last_chunk::<2>().is_some_and(|last| last.iter().all(|point| point.1 >= 0.99))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_crossing_lies_between_two_points() {
        let curve = Curve { points: vec![(4.0, 0.1), (5.0, 0.4), (6.0, 0.8)], ..Curve::default() };
        assert_eq!((curve.crossing_db(0.5), curve.crossing_db(0.9)), (Some(5.25), None));
    }
}

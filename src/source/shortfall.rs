//! Counting lost samples. Neither a dongle nor rtl_tcp announces a loss, so it shows only against the clock.

/// Blocks come late but never early, so the least lag over this long is free of the queues' delays.
const WINDOW_S: f64 = 2.0;
/// How far the dongle's crystal and the host's may differ.
const DRIFT: f64 = 300e-6;
/// Less than this may be the network's doing. Smaller losses show once they add up to it.
const LEAST_LOSS_S: f64 = 0.05;

pub(super) struct Shortfall {
    sample_rate: f64,
    /// Those that arrived, and those reported as lost.
    samples: u64,
    window_start_s: f64,
    least_lag_s: f64,
    /// The lag that means no loss, once a window has shown it.
    usual_lag_s: Option<f64>,
}

impl Shortfall {
    pub(super) fn new(sample_rate: f64) -> Self {
        Self { sample_rate, samples: 0, window_start_s: 0.0, least_lag_s: f64::INFINITY, usual_lag_s: None }
    }

    /// Notes that `count` samples arrived at `now_s`. Returns how many are newly found missing.
    pub(super) fn lost(&mut self, now_s: f64, count: u64) -> u64 {
        self.samples += count;
        self.least_lag_s = self.least_lag_s.min(now_s - self.samples as f64 / self.sample_rate);
        let window_s = now_s - self.window_start_s;
        if window_s < WINDOW_S {
            return 0;
        }
        let lag_s = std::mem::replace(&mut self.least_lag_s, f64::INFINITY);
        let usual_s = self.usual_lag_s.map_or(lag_s, |usual_s| lag_s.min(usual_s + DRIFT * window_s));
        (self.window_start_s, self.usual_lag_s) = (now_s, Some(usual_s));
        let lost = if lag_s - usual_s >= LEAST_LOSS_S { ((lag_s - usual_s) * self.sample_rate) as u64 } else { 0 };
        self.samples += lost;
        lost
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A minute of blocks of 10 ms, which `arrival` delays or drops.
    fn lost(arrival: impl Fn(u32) -> Option<f64>) -> u64 {
        let mut shortfall = Shortfall::new(1e6);
        (1..6000).filter_map(arrival).map(|now_s| shortfall.lost(now_s, 10_000)).sum()
    }

    #[test]
    fn drift_and_delays_are_no_loss() {
        assert_eq!(lost(|block| Some(f64::from(block) * 0.010_002)), 0);
        assert_eq!(lost(|block| Some(f64::from(block.next_multiple_of(70)) * 0.01)), 0);
    }

    #[test]
    fn a_gap_and_a_steady_trickle_are_counted() {
        let gap = lost(|block| (!(1000..1030).contains(&block)).then_some(f64::from(block) * 0.01));
        let trickle = lost(|block| (block % 100 != 0).then_some(f64::from(block) * 0.01));
        assert!((295_000..=300_000).contains(&gap) && (500_000..=600_000).contains(&trickle), "{gap} {trickle}");
    }
}

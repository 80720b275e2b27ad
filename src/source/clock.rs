//! From a position in a signal to the time of day.

use std::time::Instant;

use jiff::{SignedDuration, Timestamp};

/// Long enough to see a block that was not delayed, short enough to recover soon from an unreported gap.
const WINDOW_S: f64 = 3.0;

/// `time` moved by `seconds`, or left alone if that would leave the calendar.
pub(super) fn shifted(time: Timestamp, seconds: f64) -> Timestamp {
    SignedDuration::try_from_secs_f64(seconds).and_then(|by| time.checked_add(by)).unwrap_or(time)
}

#[derive(Debug)]
pub(super) enum Clock {
    /// A recording that began at this time.
    Recorded(Timestamp),
    /// A signal that arrives as it happens.
    Live { epoch: Instant, lag: Lag },
}

impl Clock {
    pub(super) fn live() -> Self {
        Self::Live { epoch: Instant::now(), lag: Lag::default() }
    }

    /// Notes that the signal up to `offset_s` has just arrived.
    pub(super) fn observe(&mut self, offset_s: f64) {
        if let Self::Live { epoch, lag } = self {
            lag.observe(epoch.elapsed().as_secs_f64(), offset_s);
        }
    }

    /// Forgets what was observed, after an outage.
    pub(super) fn restart(&mut self) {
        if let Self::Live { lag, .. } = self {
            *lag = Lag::default();
        }
    }

    pub(super) fn time_of(&self, offset_s: f64) -> Timestamp {
        match self {
            Self::Recorded(start) => shifted(*start, offset_s),
            // Counted back from now, so that it follows when the system's clock is set, as a Raspberry Pi's is.
            Self::Live { epoch, lag } => {
                let age_s = lag.least_s().map_or(0.0, |lag_s| epoch.elapsed().as_secs_f64() - (offset_s + lag_s));
                shifted(Timestamp::now(), -age_s.max(0.0))
            }
        }
    }
}

/// How far the count of samples is behind the host's clock.
///
/// A dongle's crystal drifts by seconds a day, and queues delay its blocks. They never make one early, so the smallest
/// recent difference is the true one.
#[derive(Debug, Default)]
pub(super) struct Lag {
    window_start_s: f64,
    current_s: Option<f64>,
    previous_s: Option<f64>,
}

impl Lag {
    fn observe(&mut self, now_s: f64, offset_s: f64) {
        if now_s - self.window_start_s >= WINDOW_S {
            (self.window_start_s, self.previous_s) = (now_s, self.current_s.take());
        }
        let lag_s = now_s - offset_s;
        self.current_s = Some(self.current_s.map_or(lag_s, |least_s| least_s.min(lag_s)));
    }

    fn least_s(&self) -> Option<f64> {
        self.current_s.into_iter().chain(self.previous_s).reduce(f64::min)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lag_follows_a_slow_crystal_through_jittery_delivery() {
        let mut lag = Lag::default();
        for block in 0..=864_000 {
            let sent_s = f64::from(block) / 10.0;
            lag.observe(sent_s + f64::from(block % 7) * 0.01, sent_s * (1.0 - 100e-6));
        }
        assert!((lag.least_s().unwrap() - 8.64).abs() < 0.002, "{lag:?}");
    }
}

//! For how much of the time a channel holds something that is no meter.
//!
//! Only the time between meters is judged, and the rest is taken to be like it. So a generous margin around each
//! meter does not bend the share, and a neighbour that sends under a meter is not overlooked.

use std::collections::VecDeque;
use std::ops::Range;

use super::ledger::LONGEST_FRAME_CHIPS;
use crate::Measurement;

/// The time that one figure covers.
const SPAN_S: f64 = 1.0;
/// By then every meter in it has been reported.
const DELAY_S: f64 = 0.5;
/// The longest preamble, and a postamble with the squelch's frame that holds it.
const CHIPS_BEFORE: f64 = 640.0;
const CHIPS_AFTER: f64 = 32.0;

/// Times are in seconds since the first sample.
#[derive(Default)]
pub(super) struct Occupancy {
    /// Those since `start_s`.
    looks: VecDeque<Look>,
    meters: Vec<Range<f64>>,
    start_s: f64,
}

/// One look at the channel, which stands for so many of the squelch's frames.
pub(super) struct Look {
    pub time_s: f64,
    pub frames: u32,
    pub is_loud: bool,
}

/// A stretch of time, and how much of it was occupied.
pub(super) struct Share {
    pub span_s: f64,
    pub occupied_s: f64,
}

impl Occupancy {
    /// Notes a transmission. One that is not `whole` was not followed to its end.
    pub fn note_meter(&mut self, heard: &Measurement, whole: bool) {
        let seconds = |chips: f64| chips / f64::from(heard.chip_rate);
        let duration_s = if whole { heard.duration_s + seconds(CHIPS_AFTER) } else { seconds(LONGEST_FRAME_CHIPS) };
        self.meters.push(heard.offset_s - seconds(CHIPS_BEFORE)..heard.offset_s + duration_s);
    }

    /// Notes a look at the channel, and now and then returns the next figure.
    pub fn note_look(&mut self, look: Look) -> Option<Share> {
        let is_due = look.time_s >= self.start_s + SPAN_S + DELAY_S;
        self.looks.push_back(look);
        is_due.then(|| self.close(self.start_s + SPAN_S))
    }

    /// The figure for the time that has had none yet.
    pub fn finish(&mut self) -> Option<Share> {
        Some(self.close(self.looks.back()?.time_s))
    }

    fn close(&mut self, end_s: f64) -> Share {
        let (mut free, mut loud) = (0u32, 0u32);
        for Look { time_s, frames, is_loud } in
            self.looks.drain(..self.looks.partition_point(|look| look.time_s <= end_s))
        {
            if !self.meters.iter().any(|meter| meter.contains(&time_s)) {
                (free, loud) = (free + frames, loud + frames * u32::from(is_loud));
            }
        }
        self.meters.retain(|meter| meter.end > end_s);
        let span_s = end_s - std::mem::replace(&mut self.start_s, end_s);
        Share { span_s, occupied_s: span_s * f64::from(loud) / f64::from(free.max(1)) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_neighbour_counts_and_a_meter_does_not() {
        let mut occupancy = Occupancy::default();
        let meter = Measurement {
            offset_s: 0.5,
            duration_s: 0.1,
            power: 1.0,
            noise_density: 1.0,
            freq_offset_hz: 0.0,
            chip_rate: 100e3,
        };
        occupancy.note_meter(&meter, true);
        let is_loud = |time_s: f64| (0.5..0.6).contains(&time_s) || (1.25..1.5).contains(&time_s);
        let times = (0..2200).map(|ms| f64::from(ms) / 1e3);
        let mut shares = Vec::from_iter(
            times.filter_map(|time_s| occupancy.note_look(Look { time_s, frames: 1, is_loud: is_loud(time_s) })),
        );
        shares.extend(occupancy.finish());
        let ms = Vec::from_iter(shares.iter().map(|share| [share.span_s, share.occupied_s].map(|s| (s * 1e3).round())));
        assert_eq!(ms, [[1000.0, 0.0], [1199.0, 250.0]]);
    }
}

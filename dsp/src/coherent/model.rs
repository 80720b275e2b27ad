//! What a real transmitter does to the phase between the middle of one chip and the middle of the next.
//!
//! That stretch is a *cell*. It holds one chip boundary, so it has only four forms: 00, 01, 10 and 11. Without an edge
//! the phase runs straight. With one it turns round, and there meters differ from the textbook in three ways:
//!
//! - **rounding**: a Gaussian filter cuts the corner;
//! - **overshoot**: a synthesiser's loop that rings carries the phase on for a moment after the corner;
//! - **skew**: if rising edges come later than falling ones, every edge loses a little phase for good.

use super::kalman::Vector;
use crate::waveform::sign;

/// The parts of the state that the tracker follows, as indices into a [`Vector`].
pub(super) mod part {
    /// In radians, at the start of the next cell.
    pub const PHASE: usize = 0;
    /// In radians per sample.
    pub const CARRIER: usize = 1;
    /// In samples: when the next cell starts.
    pub const TIME: usize = 2;
    /// Samples per chip.
    pub const PERIOD: usize = 3;
    /// In radians per sample.
    pub const DEVIATION: usize = 4;
    /// In radians, as are the next two.
    pub const SKEW: usize = 5;
    pub const ROUNDING: usize = 6;
    pub const OVERSHOOT: usize = 7;
}

/// The share of a chip over which an edge's skew takes effect.
const SKEW_WIDTH: f32 = 0.4;

/// A cell's form: the earlier chip in bit 1, the later in bit 0.
pub(super) fn form(earlier: bool, later: bool) -> usize {
    usize::from(earlier) << 1 | usize::from(later)
}

/// Rounding and overshoot, as shares of the phase that a chip gains.
#[derive(Clone, Copy, Debug)]
pub(super) struct Style {
    pub rounding: f32,
    pub overshoot: f32,
}

/// Square edges as the channel filter leaves them, Gaussian ones at BT 0.5, and a loop that rings. Others lie between.
pub(super) const STYLES: [Style; 3] = [
    Style { rounding: 0.04, overshoot: 0.0 },
    Style { rounding: 0.2, overshoot: 0.0 },
    Style { rounding: 0.0, overshoot: 0.15 },
];

/// What rounding and overshoot add to the deviation that a preamble seems to have, and overshoot to its delay.
pub(super) const DEVIATION_PER_ROUNDING: f32 = -1.5;
pub(super) const DEVIATION_PER_OVERSHOOT: f32 = 1.0;
const DELAY_PER_OVERSHOOT: f32 = 0.33;

impl Style {
    /// How much larger the deviation seems to someone who takes a preamble's edges to be square.
    pub fn seeming_deviation(self) -> f32 {
        let share =
            |style: Self| 1.0 + DEVIATION_PER_ROUNDING * style.rounding + DEVIATION_PER_OVERSHOOT * style.overshoot;
        share(self) / share(STYLES[0])
    }

    /// How much later, in chips, the edges then seem to come.
    pub fn delay(self) -> f32 {
        DELAY_PER_OVERSHOOT * self.overshoot
    }
}

/// One transmitter's habits.
#[derive(Clone, Copy, Debug)]
pub(super) struct Habits {
    pub period: f32,
    pub deviation: f32,
    pub skew: f32,
    pub rounding: f32,
    pub overshoot: f32,
    /// 1, or −1 where time runs backwards and the overshoot comes before the corner.
    pub direction: f32,
}

/// The curves that an edge is made of, at one point of its cell.
struct Edge {
    /// From −0.5 to 0.5.
    place: f32,
    /// 1 at the corner, and 0 at both ends.
    peak: f32,
    /// From 0 to 1 across the corner.
    step: f32,
}

impl Edge {
    #[inline(always)]
    fn at(x: f32) -> Self {
        let place = x - 0.5;
        Self { place, peak: 1.0 - 2.0 * place.abs(), step: (0.5 + place * (1.0 / SKEW_WIDTH)).clamp(0.0, 1.0) }
    }

    #[inline(always)]
    fn overshoot(&self, direction: f32) -> f32 {
        8.0 * (direction * self.place).max(0.0) * self.peak
    }
}

impl Habits {
    pub fn new(period: f32, deviation: f32, style: Style) -> Self {
        let (rounding, overshoot) = (style.rounding * deviation * period, style.overshoot * deviation * period);
        Self { period, deviation, skew: 0.0, rounding, overshoot, direction: 1.0 }
    }

    /// The phase that a steady chip gains.
    #[inline(always)]
    fn swing(&self) -> f32 {
        self.deviation * self.period
    }

    /// The phase gained over the first share `x` of a cell, for each form.
    #[inline(always)]
    pub fn phases(&self, x: f32) -> [f32; 4] {
        let edge = Edge::at(x);
        let corner = edge.peak * (0.5 * self.swing() - self.rounding * edge.peak)
            + self.overshoot * edge.overshoot(self.direction);
        let (straight, skew) = (self.swing() * x, self.skew * edge.step);
        [-straight, skew - corner, skew + corner, straight]
    }

    /// How the phase at `x` in a cell changes with the habits, and with the time at which the cell starts.
    #[inline(always)]
    pub fn slopes(&self, earlier: bool, later: bool, x: f32) -> Vector {
        let (sign, mut slopes) = (sign(earlier), [0.0; 8]);
        if earlier == later {
            slopes[part::TIME] = -sign * self.deviation;
            slopes[part::DEVIATION] = sign * self.period * x;
            return slopes;
        }
        let edge = Edge::at(x);
        let corner = -edge.place.signum() * (self.swing() - 4.0 * self.rounding * edge.peak)
            + if self.direction * edge.place > 0.0 {
                self.direction * self.overshoot * (16.0 * edge.peak - 8.0)
            } else {
                0.0
            };
        let skew = if edge.place.abs() < SKEW_WIDTH / 2.0 { self.skew / SKEW_WIDTH } else { 0.0 };
        slopes[part::TIME] = -(sign * corner + skew) / self.period;
        slopes[part::DEVIATION] = sign * self.period * 0.5 * edge.peak;
        slopes[part::SKEW] = edge.step;
        slopes[part::ROUNDING] = -sign * edge.peak * edge.peak;
        slopes[part::OVERSHOOT] = sign * edge.overshoot(self.direction);
        slopes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_slopes_are_those_of_the_phases() {
        let habits = Habits { period: 4.0, deviation: 0.8, skew: 0.3, rounding: 0.5, overshoot: 0.2, direction: 1.0 };
        let nudge = 0.001;
        for (earlier, later) in [(false, false), (false, true), (true, false), (true, true)] {
            for x in [0.1, 0.4, 0.6, 0.85] {
                let nudged = [
                    (part::TIME, habits.phases(x - nudge / habits.period)),
                    (part::DEVIATION, Habits { deviation: habits.deviation + nudge, ..habits }.phases(x)),
                    (part::SKEW, Habits { skew: habits.skew + nudge, ..habits }.phases(x)),
                    (part::ROUNDING, Habits { rounding: habits.rounding + nudge, ..habits }.phases(x)),
                    (part::OVERSHOOT, Habits { overshoot: habits.overshoot + nudge, ..habits }.phases(x)),
                ];
                for (part, phases) in nudged {
                    let slope = (phases[form(earlier, later)] - habits.phases(x)[form(earlier, later)]) / nudge;
                    assert!((slope - habits.slopes(earlier, later, x)[part]).abs() < 0.01, "{part} at {x}");
                }
            }
        }
    }
}

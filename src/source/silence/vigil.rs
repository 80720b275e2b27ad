//! Noticing that a source has heard nothing for too long.

/// Most meters send at least this often, so a source that has heard none by then deserves a word.
pub(crate) const FIRST_MINUTES_S: f64 = 120.0;
/// Fewer frames say nothing about how often meters are heard.
const LEAST_FRAMES: u64 = 3;
/// No shorter silence is worth a warning, however busy the air was.
const LEAST_SILENCE_S: f64 = 300.0;
/// Meters that send at random are silent for this many mean gaps less than once in a million gaps.
const MEAN_GAPS: f64 = 15.0;
/// Meters that send in bursts have long gaps between those, which the mean hides.
const LONGEST_GAPS: f64 = 2.0;

/// All times are seconds of signal since the source started.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::source) struct Vigil {
    frames: u64,
    last_s: f64,
    /// The sum and the longest of the gaps, without those that were taken for deafness.
    gaps_s: f64,
    longest_gap_s: f64,
    has_warned: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::source) enum Silence {
    FromTheStart,
    Since { frames: u64, for_s: f64 },
}

impl Vigil {
    /// Notes a good frame. Returns how long the silence was that it ends, if that was warned of.
    pub(in crate::source) fn heard(&mut self, offset_s: f64) -> Option<f64> {
        let gap_s = (offset_s - self.last_s).max(0.0);
        let was_deaf = self.is_deaf();
        if !was_deaf {
            (self.gaps_s, self.longest_gap_s) = (self.gaps_s + gap_s, self.longest_gap_s.max(gap_s));
        }
        (self.frames, self.last_s) = (self.frames + 1, self.last_s + gap_s);
        std::mem::take(&mut self.has_warned).then_some(gap_s)
    }

    /// Gives each silence once, when it has become too long.
    pub(in crate::source) fn check(&mut self, offset_s: f64) -> Option<Silence> {
        let for_s = offset_s - self.last_s;
        let usual_s = (MEAN_GAPS * self.gaps_s / self.frames as f64).max(LONGEST_GAPS * self.longest_gap_s);
        let silence = match self.frames {
            _ if self.has_warned => return None,
            0 if for_s >= FIRST_MINUTES_S => Silence::FromTheStart,
            frames @ LEAST_FRAMES.. if for_s >= usual_s.max(LEAST_SILENCE_S) => Silence::Since { frames, for_s },
            _ => return None,
        };
        self.has_warned = true;
        Some(silence)
    }

    pub(in crate::source) fn has_heard(&self) -> bool {
        self.frames > 0
    }

    pub(in crate::source) fn is_deaf(&self) -> bool {
        self.has_warned && self.has_heard()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The seconds at which it warns, and those at which it says that the source is back.
    fn watch(is_heard: impl Fn(u32) -> bool, end_s: u32) -> (Vec<u32>, Vec<u32>) {
        let (mut vigil, mut warned, mut back) = (Vigil::default(), Vec::new(), Vec::new());
        for second in 1..=end_s {
            back.extend(is_heard(second).then(|| vigil.heard(second.into())).flatten().map(|_| second));
            warned.extend(vigil.check(second.into()).map(|_| second));
        }
        (warned, back)
    }

    #[test]
    fn each_silence_gives_one_warning_and_one_line_at_its_end() {
        let is_heard = |second| second % 10 == 0 && !(1001..9000).contains(&second) && second <= 10_000;
        assert_eq!(watch(is_heard, 20_000), (vec![1300, 10_300], vec![9000]));
    }

    #[test]
    fn a_meter_that_seldom_sends_is_not_taken_for_deafness() {
        assert_eq!(watch(|second| second % 3600 == 60, 400_000), (vec![], vec![]));
        assert_eq!(watch(|second| second % 900 == 0, 400_000), (vec![120], vec![900]));
    }

    #[test]
    fn meters_that_send_at_random_are_not_either() {
        let is_heard = |second: u32| fastrand::Rng::with_seed(second.into()).u32(..60) == 0 || second == 30;
        assert_eq!(watch(is_heard, 2_000_000), (vec![], vec![]));
    }
}

//! Bounds the work that interference can cause. Work is counted in chips that are demodulated.

/// The work that a chip of signal pays for. A channel that is full of colliding frames needs about four.
const WORK_PER_CHIP: f64 = 5.0;
/// What can be saved up.
const MOST_WORK: f64 = 200_000.0;
/// What matching a preamble and locking onto a sync word cost.
pub(super) const PREAMBLE_WORK: f64 = 16.0;
pub(super) const LOCK_WORK: f64 = 200.0;

pub(super) struct Budget {
    work_left: f64,
}

impl Budget {
    pub fn full() -> Self {
        Self { work_left: MOST_WORK }
    }

    /// Grants the work that so many `chips` of signal pay for.
    pub fn earn(&mut self, chips: f64) {
        self.work_left = MOST_WORK.min(self.work_left + WORK_PER_CHIP * chips);
    }

    pub fn spend(&mut self, work: f64) {
        self.work_left -= work;
    }

    pub fn is_spent(&self) -> bool {
        self.work_left < 0.0
    }
}

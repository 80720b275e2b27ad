//! Telling use from whatever else moves a register.

use jiff::Timestamp;

use crate::wmbus::Decimal;

/// Water that flows back takes a register down by litres. A fall of more than this share is a new start.
const BACKFLOW_SHARE: f64 = 0.01;
/// A register has wrapped if it went from this near its end to this near zero. One that is replaced is seldom there.
const WRAP_SHARE: f64 = 0.001;
/// The steps after which registers of 6 to 12 digits, or of 16 to 32 bits, start again.
const CAPACITIES: [i128; 10] = [
    1 << 16,
    1_000_000,
    10_000_000,
    1 << 24,
    100_000_000,
    1_000_000_000,
    1 << 31,
    1 << 32,
    10i128.pow(10),
    10i128.pow(12),
];
/// A register that fell, and leaps back to within this share above where it was, has not started anew after all.
const RETURN_SHARE: f64 = 0.1;

/// One reading of a register.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    pub(super) time: Timestamp,
    pub(super) value: Decimal,
    /// One step of the register.
    pub(super) resolution: f64,
    /// Stands for the fabrication number, where one is sent. Behind an adapter only that shows a new meter.
    pub(super) device: Option<u64>,
}

impl Sample {
    /// Whether `next` is the same register, grown or unchanged.
    pub(super) fn leads_to(&self, next: &Self) -> bool {
        self.value <= next.value && !self.is_other_device(next)
    }

    fn is_other_device(&self, next: &Self) -> bool {
        self.device.zip(next.device).is_some_and(|(this, next)| this != next)
    }
}

/// What happened to a register besides growing, from the least to the most notable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Event {
    Backflow,
    Wrap,
    Reset,
    Replaced,
}

impl Event {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Backflow => "backflow",
            Self::Wrap => "wrap",
            Self::Reset => "reset",
            Self::Replaced => "replaced",
        }
    }
}

/// Follows one register.
pub(super) struct Counter {
    /// The highest reading since it last started.
    mark: Sample,
    /// The mark before it last fell, until it is half way there again.
    before_fall: Option<Decimal>,
    /// Allocators start each year at zero. Any other register may start anywhere.
    restarts_at_zero: bool,
}

impl Counter {
    pub(super) fn new(first: Sample, restarts_at_zero: bool) -> Self {
        Self { mark: first, before_fall: None, restarts_at_zero }
    }

    /// The use since the reading before, if that can be known. It is never negative.
    pub(super) fn advance(&mut self, next: Sample) -> (Option<Decimal>, Option<Event>) {
        let mark = self.mark;
        self.mark = Sample { device: next.device.or(mark.device), ..next };
        if mark.is_other_device(&next) {
            self.before_fall = None;
            return (None, Some(Event::Replaced));
        }
        if next.value >= mark.value {
            let before_fall = self.before_fall.take_if(|old| next.value.to_f64() > old.to_f64() / 2.0);
            let is_near =
                |old: &Decimal| next.value >= *old && next.value.to_f64() <= old.to_f64() * (1.0 + RETURN_SHARE);
            return (next.value.checked_sub(before_fall.filter(is_near).unwrap_or(mark.value)), None);
        }
        let (from, to) = (mark.value.to_f64(), next.value.to_f64());
        if from - to <= from.abs() * BACKFLOW_SHARE {
            self.mark.value = mark.value;
            return (Some(Decimal::new(0, 0)), Some(Event::Backflow));
        }
        if let Some(used) = across_wrap(mark, next) {
            return (Some(used), Some(Event::Wrap));
        }
        self.before_fall = Some(mark.value);
        let is_from_zero = self.restarts_at_zero && (0.0..from / 2.0).contains(&to);
        (is_from_zero.then_some(next.value), Some(Event::Reset))
    }
}

fn across_wrap(before: Sample, after: Sample) -> Option<Decimal> {
    let exponent = after.resolution.log10().round() as i16;
    let (from, to) = (before.value.to_f64(), after.value.to_f64());
    let fits = |end: &Decimal| {
        let (end, margin) = (end.to_f64(), end.to_f64() * WRAP_SHARE);
        (end - margin..end).contains(&from) && (0.0..margin).contains(&to)
    };
    let end = CAPACITIES.into_iter().map(|steps| Decimal::new(steps, exponent.clamp(-30, 30))).find(fits)?;
    end.checked_sub(before.value)?.checked_add(after.value)
}

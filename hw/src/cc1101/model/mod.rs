//! A model of adapter and chip, on which the unchanged driver runs.
//!
//! It has a virtual clock, a delay for each USB transfer, the registers that matter for receiving, a FIFO that
//! overflows, and the errata. Its radio is a plain FSK receiver, so **its sensitivity says nothing about a real chip**.

mod chip;
mod mpsse;
mod radio;

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;
use std::time::Duration;

use num_complex::Complex32;

use chip::Chip;
pub use mpsse::Engine;

const BLOCK_LEN: usize = 8192;
/// After the last sample the model runs on in silence, so that a frame at the very end can be drained.
const RUN_OUT: Duration = Duration::from_millis(10);

/// The samples start this long after the model, so that a recording does not open with the chip's set-up.
pub const WARM_UP: Duration = Duration::from_millis(50);

/// What the model is made of.
#[derive(Clone, Debug, PartialEq)]
pub struct Setup {
    /// Of the samples that its antenna picks up.
    pub sample_rate: f64,
    /// The frequency at their centre.
    pub centre_hz: f64,
    /// What its crystal really runs at.
    pub crystal_hz: f64,
    /// The time that each USB transfer takes.
    pub transfer_time: Duration,
    /// What goes wrong and when, in order of time.
    pub faults: Vec<(Duration, Fault)>,
}

impl Setup {
    /// A faultless module on a direct high-speed port.
    pub fn new(sample_rate: f64, centre_hz: f64) -> Self {
        Self { sample_rate, centre_hz, crystal_hz: 26e6, transfer_time: Duration::from_micros(250), faults: Vec::new() }
    }
}

/// Something that goes wrong in the field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// The host does not run the driver for this long.
    HostStall(Duration),
    /// The adapter is unplugged for this long, and has to be opened again.
    Unplug(Duration),
    /// The supply dips, and the chip comes back with its default registers.
    BrownOut,
    /// A bit of the carrier's register flips.
    BitFlip,
    /// The synthesiser drifts out of lock, and this many calibrations fail before one succeeds.
    Unlock(u8),
    /// The erratum: the next overflow leaves the chip in RX, with no sign of it.
    SilentOverflow,
    /// The SO wire comes loose, and from then on reads as this level.
    LooseWire(bool),
}

/// Fills the front of a buffer with samples and returns how many, or zero at the end.
type Antenna<'a> = Box<dyn FnMut(&mut [Complex32]) -> usize + 'a>;

/// A CC1101 module on an adapter.
pub struct Model<'a>(Rc<RefCell<World<'a>>>);

struct World<'a> {
    antenna: Antenna<'a>,
    sample_rate: f64,
    block: Vec<Complex32>,
    /// The part of `block` that the chip has not heard yet, and how many samples it has.
    unheard: std::ops::Range<usize>,
    heard: u64,
    ended_at: Option<Duration>,
    now: Duration,
    transfer_time: Duration,
    faults: VecDeque<(Duration, Fault)>,
    /// Handles that were opened before this time are dead.
    plugged_in_at: Duration,
    loose_wire: Option<bool>,
    chip: Chip,
}

impl<'a> Model<'a> {
    /// `antenna` fills the front of a buffer with samples and returns how many, or zero at the end.
    pub fn new(setup: Setup, antenna: impl FnMut(&mut [Complex32]) -> usize + 'a) -> Self {
        Self(Rc::new(RefCell::new(World {
            antenna: Box::new(antenna),
            sample_rate: setup.sample_rate,
            block: vec![Complex32::ZERO; BLOCK_LEN],
            unheard: 0..0,
            heard: 0,
            ended_at: None,
            now: Duration::ZERO,
            transfer_time: setup.transfer_time,
            plugged_in_at: Duration::ZERO,
            loose_wire: None,
            chip: Chip::new(&setup),
            faults: setup.faults.into(),
        })))
    }

    /// Opens its adapter.
    pub fn adapter(&self) -> Engine<'a> {
        Engine::new(self.0.clone())
    }

    /// The time since it was switched on.
    pub fn now(&self) -> Duration {
        self.0.borrow().now
    }

    /// Lets time pass.
    pub fn sleep(&self, duration: Duration) {
        self.0.borrow_mut().pass(duration);
    }

    /// Whether the samples have ended.
    pub fn has_ended(&self) -> bool {
        let world = self.0.borrow();
        world.ended_at.is_some_and(|end| world.now > end + RUN_OUT)
    }
}

impl World<'_> {
    fn pass(&mut self, duration: Duration) {
        let mut until = self.now + duration;
        while let Some(&(at, fault)) = self.faults.front().filter(|(at, _)| *at <= until) {
            self.faults.pop_front();
            self.hear_until(at.max(self.now));
            match fault {
                Fault::HostStall(stall) => until += stall,
                Fault::Unplug(outage) => {
                    self.plugged_in_at = self.now + outage;
                    self.chip.suffer(Fault::BrownOut);
                }
                Fault::LooseWire(level) => self.loose_wire = Some(level),
                other => self.chip.suffer(other),
            }
        }
        self.hear_until(until);
    }

    fn hear_until(&mut self, time: Duration) {
        let due = (time.saturating_sub(WARM_UP).as_secs_f64() * self.sample_rate) as u64;
        while self.heard < due {
            if self.unheard.is_empty() {
                let count = if self.ended_at.is_none() { (self.antenna)(&mut self.block) } else { 0 };
                if count == 0 {
                    self.ended_at.get_or_insert(time);
                    self.block.fill(Complex32::ZERO);
                }
                self.unheard = 0..if count == 0 { BLOCK_LEN } else { count };
            }
            let count = self.unheard.len().min((due - self.heard) as usize);
            self.chip.hear(&self.block[self.unheard.start..][..count]);
            self.unheard.start += count;
            self.heard += count as u64;
        }
        self.chip.pass(time - self.now);
        self.now = time;
    }
}

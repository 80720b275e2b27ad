//! A stream that is worked out from another in frames, which overlap by half and fade into each other.

use std::ops::Range;

use num_complex::Complex32;

use crate::math::{hann, silence_non_numbers};
use crate::tape::{Samples, Tape};

/// What is done to each frame.
pub(crate) trait Cleaner {
    const LEN: usize;

    /// Writes to `unwanted` what is to be taken out of `frame`, faded by `window`. Returns whether there is any.
    fn find(&mut self, frame: &[Complex32], window: &[f32], unwanted: &mut [Complex32]) -> bool;
}

pub(crate) struct Overlap<C> {
    pub cleaner: C,
    window: Vec<f32>,
    tape: Tape,
    /// What the last two frames found. The second half of the later one lies just after the tape.
    earlier: Vec<Complex32>,
    later: Vec<Complex32>,
}

impl<C: Cleaner> Overlap<C> {
    const HOP: i64 = C::LEN as i64 / 2;

    pub fn new(cleaner: C) -> Self {
        let (window, frame) = ((0..C::LEN).map(|index| hann(index, C::LEN)).collect(), vec![Complex32::ZERO; C::LEN]);
        Self { cleaner, window, tape: Tape::default(), earlier: frame.clone(), later: frame }
    }

    /// Forgets all that it has worked out, since the input or the cleaner has changed.
    pub fn forget(&mut self) {
        self.tape.restart(0);
    }

    pub fn release(&mut self, index: i64) {
        self.tape.release(index);
    }

    pub fn get(&mut self, input: &mut impl Samples, range: Range<i64>) -> &[Complex32] {
        let held = self.tape.range();
        if held.is_empty() || range.start < held.start || range.start > held.end + Self::HOP {
            let start = range.start.div_euclid(Self::HOP) * Self::HOP;
            self.tape.restart(start);
            self.find(input.get(start - Self::HOP..start + Self::HOP));
        }
        while self.tape.range().end < range.end {
            let first = self.tape.range().end;
            self.extend(input.get(first..first + C::LEN as i64));
        }
        self.tape.get(range)
    }

    fn find(&mut self, frame: &[Complex32]) {
        std::mem::swap(&mut self.earlier, &mut self.later);
        if self.cleaner.find(frame, &self.window, &mut self.later) {
            silence_non_numbers(&mut self.later);
        } else {
            self.later.fill(Complex32::ZERO);
        }
    }

    /// Adds the first half of `frame` to the tape.
    fn extend(&mut self, frame: &[Complex32]) {
        self.find(frame);
        self.tape.append(C::LEN / 2, |cleaned| {
            let unwanted = self.earlier[C::LEN / 2..].iter().zip(&self.later);
            for ((cleaned, sample), (fading, rising)) in cleaned.iter_mut().zip(frame).zip(unwanted) {
                *cleaned = sample - fading - rising;
            }
            C::LEN / 2
        });
    }
}

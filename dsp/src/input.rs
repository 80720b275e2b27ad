//! A tape that fills itself from a source.
//!
//! While the air is quiet most samples are never looked at, so a dongle's bytes stay bytes until they are asked for.

use std::ops::Range;

use num_complex::Complex32;

use crate::SampleSource;
use crate::tape::{Samples, Tape};

/// Small enough to stay in the processor's cache, large enough to make a read worth its cost.
const READ_BYTES: usize = 64 * 1024;

pub(crate) struct Input<'a> {
    source: &'a mut dyn SampleSource,
    held: Held,
    ended: bool,
}

enum Held {
    Bytes(Tape<[u8; 2]>),
    Samples(Tape),
}

impl<'a> Input<'a> {
    pub fn new(source: &'a mut dyn SampleSource) -> Self {
        Self { source, held: Held::Bytes(Tape::default()), ended: false }
    }

    /// Waits for the samples before `end`, and returns whether the stream has them all.
    pub fn reaches(&mut self, end: i64) -> bool {
        while self.end() < end && !self.ended {
            self.read();
        }
        self.end() >= end
    }

    pub fn release(&mut self, index: i64) {
        match &mut self.held {
            Held::Bytes(tape) => tape.release(index),
            Held::Samples(tape) => tape.release(index),
        }
    }

    fn end(&self) -> i64 {
        match &self.held {
            Held::Bytes(tape) => tape.range().end,
            Held::Samples(tape) => tape.range().end,
        }
    }

    fn read(&mut self) {
        let mut count = None;
        match &mut self.held {
            Held::Bytes(tape) => tape.append(READ_BYTES / size_of::<[u8; 2]>(), |room| {
                count = self.source.read_cu8(room);
                count.unwrap_or(0)
            }),
            Held::Samples(tape) => {
                tape.append(READ_BYTES / size_of::<Complex32>(), |room| *count.insert(self.source.read(room)))
            }
        };
        match count {
            Some(count) => self.ended = count == 0,
            None => self.held = Held::Samples(Tape::holding(self.end(), Vec::new())),
        }
    }
}

impl Samples for Input<'_> {
    fn get(&mut self, range: Range<i64>) -> &[Complex32] {
        self.reaches(range.end);
        match &mut self.held {
            Held::Bytes(tape) => tape.get(range),
            Held::Samples(tape) => tape.get(range),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Gives one sample at a time.
    struct Dongle(Vec<u8>);

    impl SampleSource for Dongle {
        fn read(&mut self, _: &mut [Complex32]) -> usize {
            unreachable!("its bytes are taken as they are")
        }

        fn read_cu8(&mut self, buffer: &mut [[u8; 2]]) -> Option<usize> {
            Some(self.0.pop().map(|byte| buffer[0] = [byte, 0]).iter().count())
        }
    }

    #[test]
    fn what_lies_outside_the_stream_is_silence_in_either_form() {
        let stream = [1.0, -1.0, 1.0].map(Complex32::from);
        for source in [&mut &stream[..] as &mut dyn SampleSource, &mut Dongle(vec![255, 0, 255])] {
            let mut input = Input::new(source);
            let mut real = |range: Range<i64>| Vec::from_iter(input.get(range).iter().map(|sample| sample.re.round()));
            assert_eq!(real(0..2), [1.0, -1.0]);
            assert_eq!(real(-1..5), [0.0, 1.0, -1.0, 1.0, 0.0, 0.0]);
            assert_eq!(real(7..9), [0.0, 0.0]);
            assert!(input.reaches(3) && !input.reaches(4));
        }
    }
}

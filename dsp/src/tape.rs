//! Samples addressed by their index in the stream.

use std::ops::Range;

use num_complex::Complex32;

use crate::SampleSource;

/// Small enough to stay in the processor's cache, large enough to make a read worth its cost.
const READ_LEN: usize = 8_192;

/// Random access to a stream. Whatever it does not hold reads as silence.
pub(crate) trait Samples {
    fn get(&mut self, range: Range<i64>) -> &[Complex32];
}

/// A stretch of a stream that grows at its end and is let go at its start.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tape {
    /// The index of `store[0]`.
    start: i64,
    len: usize,
    /// Only grows, so that nothing is allocated or cleared per block.
    store: Vec<Complex32>,
    padded: Vec<Complex32>,
}

impl Tape {
    pub fn holding(start: i64, samples: Vec<Complex32>) -> Self {
        Self { start, len: samples.len(), store: samples, padded: Vec::new() }
    }

    pub fn range(&self) -> Range<i64> {
        self.start..self.start + self.len as i64
    }

    /// Empties it. The next sample appended has the index `start`.
    pub fn restart(&mut self, start: i64) {
        (self.start, self.len) = (start, 0);
    }

    /// Offers `fill` room for samples. It returns how many it wrote.
    pub fn append(&mut self, room: usize, fill: impl FnOnce(&mut [Complex32]) -> usize) -> usize {
        if self.store.len() < self.len + room {
            self.store.resize(self.len + room, Complex32::ZERO);
        }
        let count = fill(&mut self.store[self.len..][..room]);
        self.len += count;
        count
    }

    /// Allows it to forget the samples before `index`. It does once that frees more than it has to move.
    pub fn release(&mut self, index: i64) {
        let unwanted = (index - self.start).clamp(0, self.len as i64) as usize;
        if unwanted > 3 * (self.len - unwanted) {
            self.store.copy_within(unwanted..self.len, 0);
            self.start += unwanted as i64;
            self.len -= unwanted;
        }
    }

    /// Takes `samples`, whose first has the index `start`, out of those it holds.
    pub fn subtract(&mut self, start: i64, samples: &[Complex32]) {
        let (held, given) = self.overlap(&(start..start + samples.len() as i64));
        self.store[held].iter_mut().zip(&samples[given]).for_each(|(held, given)| *held -= given);
    }

    /// What `range` shares with the tape, as offsets into the store and into `range`.
    fn overlap(&self, range: &Range<i64>) -> (Range<usize>, Range<usize>) {
        let (from, to) = (range.start.max(self.start), range.end.min(self.range().end));
        let offsets = |origin: i64| if from < to { (from - origin) as usize..(to - origin) as usize } else { 0..0 };
        (offsets(self.start), offsets(range.start))
    }
}

impl Samples for Tape {
    fn get(&mut self, range: Range<i64>) -> &[Complex32] {
        let len = (range.end - range.start).max(0) as usize;
        let (held, asked) = self.overlap(&range);
        if held.len() == len {
            return &self.store[held];
        }
        self.padded.clear();
        self.padded.resize(len, Complex32::ZERO);
        self.padded[asked].copy_from_slice(&self.store[held]);
        &self.padded
    }
}

/// A stream without a copy of something in it. The stream itself stays as it is.
#[derive(Default)]
pub(crate) struct Difference {
    pub copy: Tape,
    left: Vec<Complex32>,
}

impl Difference {
    pub fn get(&mut self, stream: &mut impl Samples, range: Range<i64>) -> &[Complex32] {
        self.left.clear();
        self.left
            .extend(stream.get(range.clone()).iter().zip(self.copy.get(range)).map(|(sample, copy)| sample - copy));
        &self.left
    }
}

/// A tape that fills itself from a source.
pub(crate) struct Input<'a> {
    source: &'a mut dyn SampleSource,
    tape: Tape,
    ended: bool,
}

impl<'a> Input<'a> {
    pub fn new(source: &'a mut dyn SampleSource) -> Self {
        Self { source, tape: Tape::default(), ended: false }
    }

    /// Waits for the samples before `end`, and returns whether the stream has them all.
    pub fn reaches(&mut self, end: i64) -> bool {
        while self.tape.range().end < end && !self.ended {
            self.ended = self.tape.append(READ_LEN, |room| self.source.read(room)) == 0;
        }
        self.tape.range().end >= end
    }

    pub fn release(&mut self, index: i64) {
        self.tape.release(index);
    }
}

impl Samples for Input<'_> {
    fn get(&mut self, range: Range<i64>) -> &[Complex32] {
        self.reaches(range.end);
        self.tape.get(range)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn real(samples: &[Complex32]) -> Vec<f32> {
        samples.iter().map(|sample| sample.re).collect()
    }

    #[test]
    fn what_lies_outside_the_stream_is_silence() {
        let stream = [1.0, 2.0, 3.0].map(Complex32::from);
        let mut source = &stream[..];
        let mut input = Input::new(&mut source);
        assert_eq!(real(input.get(-1..5)), [0.0, 1.0, 2.0, 3.0, 0.0, 0.0]);
        assert_eq!(real(input.get(7..9)), [0.0, 0.0]);
        assert!(input.reaches(3) && !input.reaches(4));
    }

    #[test]
    fn indices_survive_a_release_beyond_32_bits() {
        let start = 1 << 33;
        let mut tape = Tape::holding(start, (0..10).map(|i| Complex32::from(i as f32)).collect());
        tape.release(start + 8);
        tape.subtract(start + 9, &[Complex32::ONE; 4]);
        assert_eq!(tape.range(), start + 8..start + 10);
        assert_eq!(real(tape.get(start + 8..start + 10)), [8.0, 8.0]);
    }
}

//! Samples addressed by their index in the stream.

use std::ops::Range;

use num_complex::Complex32;

use crate::convert::from_cu8;

/// Random access to a stream. Whatever it does not hold reads as silence.
pub(crate) trait Samples {
    fn get(&mut self, range: Range<i64>) -> &[Complex32];
}

/// A stretch of a stream that grows at its end and is let go at its start.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tape<T = Complex32> {
    /// The index of `store[0]`.
    start: i64,
    len: usize,
    /// Only grows, so that nothing is allocated or cleared per block.
    store: Vec<T>,
    /// What was last asked for, if that is not simply a part of the store.
    padded: Vec<Complex32>,
}

impl<T: Copy + Default> Tape<T> {
    pub fn holding(start: i64, samples: Vec<T>) -> Self {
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
    pub fn append(&mut self, room: usize, fill: impl FnOnce(&mut [T]) -> usize) -> usize {
        if self.store.len() < self.len + room {
            self.store.resize(self.len + room, T::default());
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

    /// What `range` shares with the tape, as offsets into the store and into `range`.
    fn overlap(&self, range: &Range<i64>) -> (Range<usize>, Range<usize>) {
        let (from, to) = (range.start.max(self.start), range.end.min(self.range().end));
        let offsets = |origin: i64| if from < to { (from - origin) as usize..(to - origin) as usize } else { 0..0 };
        (offsets(self.start), offsets(range.start))
    }
}

impl Tape {
    /// Takes `samples`, whose first has the index `start`, out of those it holds.
    pub fn subtract(&mut self, start: i64, samples: &[Complex32]) {
        let (held, given) = self.overlap(&(start..start + samples.len() as i64));
        self.store[held].iter_mut().zip(&samples[given]).for_each(|(held, given)| *held -= given);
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

impl Samples for Tape<[u8; 2]> {
    fn get(&mut self, range: Range<i64>) -> &[Complex32] {
        let (len, (held, asked)) = ((range.end - range.start).max(0) as usize, self.overlap(&range));
        self.padded.resize(len.max(self.padded.len()), Complex32::ZERO);
        if held.len() < len {
            self.padded[..len].fill(Complex32::ZERO);
        }
        from_cu8(self.store[held].as_flattened(), &mut self.padded[asked]);
        &self.padded[..len]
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

#[cfg(test)]
mod tests {
    use super::*;

    fn real(samples: &[Complex32]) -> Vec<f32> {
        samples.iter().map(|sample| sample.re).collect()
    }

    #[test]
    fn indices_survive_a_release_beyond_32_bits() {
        let start = 1 << 33;
        let mut tape = Tape::holding(start, Vec::from_iter((0..10).map(|i| Complex32::from(i as f32))));
        tape.release(start + 8);
        tape.subtract(start + 9, &[Complex32::ONE; 4]);
        assert_eq!(tape.range(), start + 8..start + 10);
        assert_eq!(real(tape.get(start + 8..start + 10)), [8.0, 8.0]);
    }
}

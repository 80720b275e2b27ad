//! Where samples come from.

use num_complex::Complex32;

/// A stream of complex samples that a receiver pulls from. Full scale is nominally ±1.
pub trait SampleSource {
    /// Fills the front of `buffer` and returns how many samples that is.
    ///
    /// Waits until it has at least one. Zero means that the stream has ended.
    fn read(&mut self, buffer: &mut [Complex32]) -> usize;

    /// The same with samples as a dongle gives them, which the receiver converts only where it looks.
    ///
    /// A source that has them in another form returns `None`, every time.
    fn read_cu8(&mut self, _buffer: &mut [[u8; 2]]) -> Option<usize> {
        None
    }
}

impl SampleSource for &[Complex32] {
    fn read(&mut self, buffer: &mut [Complex32]) -> usize {
        let (head, rest) = self.split_at(buffer.len().min(self.len()));
        buffer[..head.len()].copy_from_slice(head);
        *self = rest;
        head.len()
    }
}

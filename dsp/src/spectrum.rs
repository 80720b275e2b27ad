//! The spectrum of one short frame at a time.

use std::sync::Arc;

use num_complex::Complex32;
use pulp::bytemuck::{cast_slice, cast_slice_mut};
use rustfft::{Fft, FftPlanner};

use crate::math::hann;
use crate::simd::vectorised;
use crate::tape::Samples;

/// About how long the squelch's FFT is. Its bins are then narrow enough to set a spur apart.
const FRAME_S: f64 = 160e-6;
/// Only every fourth frame is looked at: the shortest burst still fills two, which open the squelch.
const FRAME_STRIDE: usize = 4;

pub(crate) struct Spectrum {
    pub sample_rate: f64,
    fft: Arc<dyn Fft<f32>>,
    /// Each weight twice, for I and Q.
    window: Vec<f32>,
    bins: Vec<Complex32>,
    /// Where the frame of `bins` ends in its stream, if that is known.
    end: Option<i64>,
    scratch: Vec<Complex32>,
}

impl Spectrum {
    pub fn new(sample_rate: f64, len: usize) -> Self {
        let fft = FftPlanner::new().plan_fft_forward(len);
        // The scale makes white noise keep its power; the alternating sign puts zero frequency in the middle.
        let scale = (0.375 * len as f32).sqrt().recip();
        let window =
            (0..len).flat_map(|index| [hann(index, len) * if index % 2 == 0 { scale } else { -scale }; 2]).collect();
        let scratch = vec![Complex32::ZERO; fft.get_inplace_scratch_len()];
        Self { sample_rate, fft, window, bins: vec![Complex32::ZERO; len], end: None, scratch }
    }

    /// The spectrum that the squelch expects.
    pub fn for_squelch(sample_rate: f64) -> Self {
        Self::new(sample_rate, 1 << (sample_rate * FRAME_S).log2().round() as u32)
    }

    pub fn len(&self) -> usize {
        self.bins.len()
    }

    /// Samples from one frame to the next.
    pub fn hop(&self) -> usize {
        FRAME_STRIDE * self.len()
    }

    /// The bins of the frame in `input` that ends at `end`. Asking again costs nothing.
    pub fn ending_at(&mut self, input: &mut impl Samples, end: i64) -> &[Complex32] {
        if self.end != Some(end) {
            self.of(input.get(end - self.len() as i64..end));
            self.end = Some(end);
        }
        &self.bins
    }

    /// The bins of `frame`, from the lowest frequency up.
    pub fn of(&mut self, frame: &[Complex32]) -> &[Complex32] {
        self.end = None;
        let (parts, frame): (&mut [f32], &[f32]) = (cast_slice_mut(&mut self.bins), cast_slice(frame));
        vectorised(
            #[inline(always)]
            || {
                for ((part, given), weight) in parts.iter_mut().zip(frame).zip(&self.window) {
                    *part = given * weight;
                }
            },
        );
        self.fft.process_with_scratch(&mut self.bins, &mut self.scratch);
        &self.bins
    }

    pub fn bin(&self, frequency_hz: f64) -> usize {
        (((frequency_hz / self.sample_rate + 0.5) * self.len() as f64).round() as usize).min(self.len())
    }
}

/// An FFT in both directions, without scaling.
pub(crate) struct Transform {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    scratch: Vec<Complex32>,
}

impl Transform {
    pub fn new(len: usize) -> Self {
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(len), planner.plan_fft_inverse(len));
        let scratch = vec![Complex32::ZERO; forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len())];
        Self { forward, inverse, scratch }
    }

    pub fn forward(&mut self, samples: &mut [Complex32]) {
        self.forward.process_with_scratch(samples, &mut self.scratch);
    }

    pub fn inverse(&mut self, bins: &mut [Complex32]) {
        self.inverse.process_with_scratch(bins, &mut self.scratch);
    }
}

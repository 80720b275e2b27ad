//! The loops that see every sample, on the widest instructions that this processor turns out to have.

use num_complex::Complex32;
use pulp::{Arch, Simd, WithSimd};

/// Runs `work` compiled for this processor. Mark the closure `#[inline(always)]`, and keep its loops plain.
#[inline(always)]
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    Arch::new().dispatch(work)
}

/// A filter's length must be a multiple of this, which fills the widest vector.
pub(crate) const TAP_MULTIPLE: usize = 8;

/// `output[n]` = Σ `taps[k]` · `input[n·step + k]`.
pub(crate) fn convolve(input: &[Complex32], taps: &[Complex32], step: usize, output: &mut [Complex32]) {
    assert!(taps.len().is_multiple_of(TAP_MULTIPLE));
    Arch::new().dispatch(Convolve { input, taps, step, output });
}

struct Convolve<'a> {
    input: &'a [Complex32],
    taps: &'a [Complex32],
    step: usize,
    output: &'a mut [Complex32],
}

impl WithSimd for Convolve<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let taps = S::as_simd_c32s(self.taps).0;
        for (index, output) in self.output.iter_mut().enumerate() {
            let window = S::as_simd_c32s(&self.input[index * self.step..][..self.taps.len()]).0;
            // Two sums, so that neither waits for the other's last addition.
            let mut sums = [simd.splat_c32s(Complex32::ZERO); 2];
            for (samples, taps) in window.as_chunks::<2>().0.iter().zip(taps.as_chunks::<2>().0) {
                sums = [
                    simd.mul_add_e_c32s(samples[0], taps[0], sums[0]),
                    simd.mul_add_e_c32s(samples[1], taps[1], sums[1]),
                ];
            }
            if let (Some(&sample), Some(&tap), 1) = (window.last(), taps.last(), taps.len() % 2) {
                sums[0] = simd.mul_add_e_c32s(sample, tap, sums[0]);
            }
            *output = simd.reduce_sum_c32s(simd.add_c32s(sums[0], sums[1]));
        }
    }
}

#[cfg(test)]
mod tests {
    use pulp::Scalar;
    use rustfft::{FftPlanner, FftPlannerScalar};

    use super::*;
    use crate::testing::noise;

    /// On a processor with nothing wider, this compares the scalar path with itself.
    #[test]
    fn the_widest_instructions_give_what_the_scalar_ones_give() {
        let (input, taps) = (noise(1024, 1.0, 1), noise(56, 1.0, 2));
        let near = |a: &[Complex32], b: &[Complex32]| a.iter().zip(b).all(|(a, b)| (a - b).norm() < 1e-3);

        let (mut wide, mut scalar) = ([Complex32::ZERO; 200], [Complex32::ONE; 200]);
        convolve(&input, &taps, 4, &mut wide);
        Scalar::new().vectorize(Convolve { input: &input, taps: &taps, step: 4, output: &mut scalar });
        assert!(near(&wide, &scalar));

        for len in [64, 256, 1024] {
            let (mut wide, mut scalar) = (input[..len].to_vec(), input[..len].to_vec());
            FftPlanner::new().plan_fft_forward(len).process(&mut wide);
            FftPlannerScalar::new().plan_fft_forward(len).process(&mut scalar);
            assert!(near(&wide, &scalar), "{len}");
        }
    }

    #[test]
    fn convolution_equals_the_plain_loop() {
        let (input, taps) = (noise(200, 1.0, 1), noise(24, 1.0, 2));
        for step in [1, 3, 4] {
            let mut output = [Complex32::ZERO; 41];
            convolve(&input, &taps, step, &mut output);
            for (index, found) in output.iter().enumerate() {
                let plain: Complex32 = taps.iter().zip(&input[index * step..]).map(|(tap, x)| tap * x).sum();
                assert!((found - plain).norm() < 1e-4);
            }
        }
    }
}

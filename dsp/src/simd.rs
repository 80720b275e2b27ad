//! The loops that see every sample, on the widest instructions that this processor turns out to have.

use num_complex::Complex32;
use pulp::bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};

/// Runs `work` compiled for this processor. Mark the closure `#[inline(always)]`, and keep its loops plain.
#[inline(always)]
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    Arch::new().dispatch(work)
}

/// A filter's length must be a multiple of this, which fills the widest vector.
pub(crate) const TAP_MULTIPLE: usize = 8;

/// A filter's taps, laid out so that applying them needs no shuffling.
#[derive(Clone, Debug, Default)]
pub(crate) struct Taps {
    /// Each tap's real part twice, for a sample's I and Q, and the same for its imaginary part.
    re: Vec<Complex32>,
    im: Vec<Complex32>,
}

impl Taps {
    pub fn set(&mut self, taps: impl Iterator<Item = Complex32>) {
        self.re.clear();
        self.im.clear();
        for tap in taps {
            self.re.push(Complex32::new(tap.re, tap.re));
            self.im.push(Complex32::new(tap.im, tap.im));
        }
        assert!(self.len().is_multiple_of(TAP_MULTIPLE));
    }

    pub fn len(&self) -> usize {
        self.re.len()
    }
}

/// `output[n]` = Σ `taps[k]` · `input[n·step + k]`.
pub(crate) fn convolve(input: &[Complex32], taps: &Taps, step: usize, output: &mut [Complex32]) {
    Arch::new().dispatch(Convolve { input, taps, step, output });
}

struct Convolve<'a> {
    input: &'a [Complex32],
    taps: &'a Taps,
    step: usize,
    output: &'a mut [Complex32],
}

impl WithSimd for Convolve<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        // Four at a time, which share the taps and do not wait for each other.
        let (fours, rest) = self.output.as_chunks_mut::<4>();
        for (index, four) in fours.iter_mut().enumerate() {
            *four = outputs(simd, &self.input[4 * index * self.step..], self.taps, self.step);
        }
        for (index, one) in rest.iter_mut().enumerate() {
            [*one] = outputs(simd, &self.input[(4 * fours.len() + index) * self.step..], self.taps, self.step);
        }
    }
}

#[inline(always)]
fn outputs<S: Simd, const COUNT: usize>(simd: S, input: &[Complex32], taps: &Taps, step: usize) -> [Complex32; COUNT] {
    let re = S::as_simd_c32s(&taps.re).0;
    let im = &S::as_simd_c32s(&taps.im).0[..re.len()];
    let mut windows = [re; COUNT];
    for (index, window) in windows.iter_mut().enumerate() {
        *window = &S::as_simd_c32s(&input[index * step..][..taps.len()]).0[..re.len()];
    }
    let mut sums = [[simd.splat_c32s(Complex32::ZERO); 2]; COUNT];
    for place in 0..re.len() {
        for ([with_re, with_im], window) in sums.iter_mut().zip(windows) {
            add_products(simd, with_re, window[place], re[place]);
            add_products(simd, with_im, window[place], im[place]);
        }
    }
    let mut outputs = [Complex32::ZERO; COUNT];
    for (output, [with_re, with_im]) in outputs.iter_mut().zip(sums) {
        *output = simd.reduce_sum_c32s(simd.mul_add_e_c32s(with_im, simd.splat_c32s(Complex32::I), with_re));
    }
    outputs
}

/// Adds the products of the real parts to the real parts of `sums`, and the same for the imaginary parts.
#[inline(always)]
fn add_products<S: Simd>(simd: S, sums: &mut S::c32s, a: S::c32s, b: S::c32s) {
    let (sums, a, b): (&mut [S::f32s], _, _) = (cast_slice_mut(std::slice::from_mut(sums)), [a], [b]);
    for ((sum, &a), &b) in sums.iter_mut().zip(cast_slice(&a)).zip(cast_slice(&b)) {
        *sum = simd.mul_add_e_f32s(a, b, *sum);
    }
}

#[cfg(test)]
mod tests {
    use pulp::Scalar;
    use rustfft::{FftPlanner, FftPlannerScalar};

    use super::*;
    use crate::testing::noise;

    fn laid_out(plain: &[Complex32]) -> Taps {
        let mut taps = Taps::default();
        taps.set(plain.iter().copied());
        taps
    }

    /// On a processor with nothing wider, this compares the scalar path with itself.
    #[test]
    fn the_widest_instructions_give_what_the_scalar_ones_give() {
        let (input, taps) = (noise(1024, 1.0, 1), noise(56, 1.0, 2));
        let near = |a: &[Complex32], b: &[Complex32]| a.iter().zip(b).all(|(a, b)| (a - b).norm() < 1e-3);

        let (mut wide, mut scalar) = ([Complex32::ZERO; 200], [Complex32::ONE; 200]);
        convolve(&input, &laid_out(&taps), 4, &mut wide);
        Scalar::new().vectorize(Convolve { input: &input, taps: &laid_out(&taps), step: 4, output: &mut scalar });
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
            convolve(&input, &laid_out(&taps), step, &mut output);
            for (index, found) in output.iter().enumerate() {
                let plain: Complex32 = taps.iter().zip(&input[index * step..]).map(|(tap, x)| tap * x).sum();
                assert!((found - plain).norm() < 1e-4);
            }
        }
    }
}

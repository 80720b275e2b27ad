//! The tree of all runs of chips through the next cells, for weights that have to be built up cell by cell.

use num_complex::Complex32;

use super::words::{MAX_CELLS, MAX_PATHS, Matches};
use crate::math::magnitude;

/// The paths whose newest cell has the same form. They lie side by side, so that a loop over them is vectorised.
pub(super) struct Branches<'a> {
    pub cell: usize,
    pub form: usize,
    pub weights: &'a mut [f32],
    /// The real and imaginary parts of the two numbers that each path carries along.
    pub carried: [&'a mut [f32]; 4],
}

/// The weight of every run of chips after `last_chip`, at the index that has its first chip in the highest bit.
///
/// Each path starts with the weight zero and carries `start`. `extend` takes some of them through one more cell.
#[inline(always)]
pub(super) fn grow(last_chip: bool, start: [Complex32; 2], mut extend: impl FnMut(Branches)) -> [f32; MAX_PATHS] {
    // Here the newest chip is in the highest bit.
    let mut all = [[0.0; MAX_PATHS]; 5];
    [all[1][0], all[2][0], all[3][0], all[4][0]] = [start[0].re, start[0].im, start[1].re, start[1].im];
    for cell in 0..MAX_CELLS {
        let (count, half) = (1 << cell, 1usize << cell >> 1);
        for values in &mut all {
            values.copy_within(..count, count);
        }
        for form in (0..4).filter(|form| cell > 0 || (form / 2 == 1) == last_chip) {
            let (first, len) = (form % 2 * count + form / 2 * half, half.max(1));
            let [weights, a, b, c, d] = &mut all;
            let carried =
                [&mut a[first..][..len], &mut b[first..][..len], &mut c[first..][..len], &mut d[first..][..len]];
            extend(Branches { cell, form, weights: &mut weights[first..][..len], carried });
        }
    }
    let mut in_order = [0.0; MAX_PATHS];
    for (path, weight) in in_order.iter_mut().enumerate() {
        *weight = all[0][usize::from((path as u8).reverse_bits() >> (8 - MAX_CELLS))];
    }
    in_order
}

/// The log-likelihood of each path if the phase wanders by the variance `wander` per cell.
///
/// A path carries its own belief of the phase, as a number whose angle is the phase and whose length is one over its
/// variance. Each cell adds to it, and the wander shortens it again (Colavolpe, Barbieri and Caire, 2005).
#[inline(always)]
pub(super) fn with_phase_noise(
    cells: &[Matches; MAX_CELLS],
    turns: &Matches,
    last_chip: bool,
    gain: f32,
    certainty: f32,
    wander: f32,
) -> [f32; MAX_PATHS] {
    grow(
        last_chip,
        [certainty.into(), Complex32::ZERO],
        #[inline(always)]
        |Branches { cell, form, weights, carried: [re, im, ..] }| {
            let (matched, turn) = (cells[cell][form] * gain, turns[form].conj());
            for ((weight, re), im) in weights.iter_mut().zip(re).zip(im) {
                let before = Complex32::new(*re, *im);
                let length = magnitude(before + matched);
                *weight += length - magnitude(before);
                let after = (before + matched) * turn * (1.0 + wander * length).recip();
                (*re, *im) = (after.re, after.im);
            }
        },
    )
}

#[cfg(test)]
mod tests {
    use super::super::words::Alphabet;
    use super::*;
    use crate::testing::noise;
    use crate::waveform::Code;

    #[test]
    fn without_phase_noise_the_weights_are_the_usual_ones() {
        let cells: [Matches; MAX_CELLS] = noise(4 * MAX_CELLS, 1.0, 1).as_chunks().0.try_into().unwrap();
        let (turns, alphabet) = ([0.3, -1.0, 2.0, 0.7].map(Complex32::cis), Alphabet::of(Code::NONE));
        let usual = alphabet.weigh(&cells, &turns, true, 2.0, 5.0);
        let grown = alphabet.weights(&with_phase_noise(&cells, &turns, true, 2.0, 5.0, 0.0));
        assert!((0..16).all(|word| (usual.of(word) - 5.0 - grown.of(word)).abs() < 1e-3));
    }
}

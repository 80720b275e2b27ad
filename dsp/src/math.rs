//! Trigonometry and sums without branches or library calls, so that loops over it are vectorised.

use std::f32::consts::{FRAC_PI_2, PI, TAU};

use num_complex::Complex32;

use crate::simd::vectorised;

/// The power of a sample must leave room for sums of many.
const MAX_POWER: f32 = 1e30;
/// Adding this pushes the fraction out of an `f32`, which rounds it.
const ROUNDER: f32 = 12_582_912.0;

/// The whole number nearest to `value`, which must be less than four million.
#[inline(always)]
pub(crate) fn rounded(value: f32) -> i32 {
    (value + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i32
}

/// Unlike `min`, this is one instruction, since it does not care for what is no number.
#[inline(always)]
pub(crate) fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

/// The same for `max`.
#[inline(always)]
pub(crate) fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

/// `phase` brought into −π…π.
#[inline(always)]
pub(crate) fn wrap(phase: f32) -> f32 {
    phase - TAU * ((phase * (1.0 / TAU) + ROUNDER) - ROUNDER)
}

/// e^(i·`phase`), to within 0.0005.
#[inline(always)]
pub(crate) fn phasor(phase: f32) -> Complex32 {
    // Taylor series of half the angle, then the double-angle formulas.
    let x = 0.5 * wrap(phase);
    let x2 = x * x;
    let sin = x * (1.0 + x2 * (-1.0 / 6.0 + x2 * (1.0 / 120.0 - x2 * (1.0 / 5_040.0))));
    let cos = 1.0 + x2 * (-0.5 + x2 * (1.0 / 24.0 + x2 * (-1.0 / 720.0 + x2 * (1.0 / 40_320.0))));
    Complex32::new(cos * cos - sin * sin, 2.0 * sin * cos)
}

/// The angle of `z`, to within 0.005.
#[inline(always)]
pub(crate) fn angle(z: Complex32) -> f32 {
    let (x, y) = (z.re.abs(), z.im.abs());
    let (small, large) = if x < y { (x, y) } else { (y, x) };
    let ratio = small / (large + f32::MIN_POSITIVE);
    // Rajan et al., "Efficient approximations for the arctangent function", 2006.
    let octant = ratio * (PI / 4.0 + 0.273 * (1.0 - ratio));
    let quadrant = if x < y { FRAC_PI_2 - octant } else { octant };
    (if z.re < 0.0 { PI - quadrant } else { quadrant }).copysign(z.im)
}

/// |`z`|, without the care for overflow that makes `norm` slow.
#[inline(always)]
pub(crate) fn magnitude(z: Complex32) -> f32 {
    z.norm_sqr().sqrt()
}

/// `z`, shortened to `limit` if it is longer.
#[inline(always)]
pub(crate) fn limited(z: Complex32, limit: f32) -> Complex32 {
    if z.norm_sqr() > limit * limit { z * (limit / magnitude(z)) } else { z }
}

pub(crate) fn mean_power(samples: &[Complex32]) -> f32 {
    let parts: &[f32] = pulp::bytemuck::cast_slice(samples);
    vectorised(
        #[inline(always)]
        || sum_of(parts, |part| part * part) / samples.len().max(1) as f32,
    )
}

pub(crate) fn mean_magnitude(samples: &[Complex32]) -> f32 {
    vectorised(
        #[inline(always)]
        || sum_of(samples, magnitude) / samples.len().max(1) as f32,
    )
}

/// The mean of each sample times the conjugate of the one `lag` before it.
pub(crate) fn mean_turn(samples: &[Complex32], lag: usize) -> Complex32 {
    let later = samples.get(lag..).unwrap_or_default();
    vectorised(
        #[inline(always)]
        || {
            let (mut re, mut im) = ([0.0; 8], [0.0; 8]);
            for (later, earlier) in later.as_chunks::<8>().0.iter().zip(samples.as_chunks::<8>().0) {
                for lane in 0..8 {
                    let turn = later[lane] * earlier[lane].conj();
                    (re[lane], im[lane]) = (re[lane] + turn.re, im[lane] + turn.im);
                }
            }
            Complex32::new(sum(&re), sum(&im)) / (later.len() / 8 * 8).max(1) as f32
        },
    )
}

#[inline(always)]
pub(crate) fn sum(values: &[f32]) -> f32 {
    sum_of(values, |value| value)
}

#[inline(always)]
pub(crate) fn complex_sum(values: &[Complex32]) -> Complex32 {
    Complex32::new(sum_of(values, |value| value.re), sum_of(values, |value| value.im))
}

/// The sum of each item's `value` times its weight.
#[inline(always)]
pub(crate) fn weighted_sum<T: Copy>(items: &[T], weights: &[f32], value: impl Fn(T) -> f32) -> f32 {
    let ((chunks, rest), (all_weights, rest_weights), mut sums) =
        (items.as_chunks::<8>(), weights.as_chunks::<8>(), [0.0; 8]);
    for (chunk, weights) in chunks.iter().zip(all_weights) {
        for lane in 0..8 {
            sums[lane] += value(chunk[lane]) * weights[lane];
        }
    }
    rest.iter().zip(rest_weights).fold(total(sums), |sum, (&item, weight)| sum + value(item) * weight)
}

#[inline(always)]
fn sum_of<T: Copy>(items: &[T], value: impl Fn(T) -> f32) -> f32 {
    // A sum is vectorised only if it is written as several.
    let ((chunks, rest), mut sums) = (items.as_chunks::<8>(), [0.0; 8]);
    for chunk in chunks {
        for lane in 0..8 {
            sums[lane] += value(chunk[lane]);
        }
    }
    rest.iter().fold(total(sums), |sum, &item| sum + value(item))
}

#[inline(always)]
fn total([a, b, c, d, e, f, g, h]: [f32; 8]) -> f32 {
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

/// The sum of the `COUNT` values around each. The first and last sums stand in for those beyond.
#[inline(always)]
pub(crate) fn blurred<const COUNT: usize, const LEN: usize>(values: &[f32; LEN]) -> [f32; LEN] {
    let (mut sums, reach) = ([0.0; LEN], COUNT / 2);
    for index in reach..LEN - reach {
        for step in 0..COUNT {
            sums[index] += values[index - reach + step];
        }
    }
    let (first, last) = (sums[reach], sums[LEN - reach - 1]);
    sums[..reach].fill(first);
    sums[LEN - reach..].fill(last);
    sums
}

/// After this, no later stage has to check.
pub(crate) fn silence_non_numbers(samples: &mut [Complex32]) {
    // One sum tells that there is none.
    if mean_power(samples) * (samples.len() as f32) < MAX_POWER {
        return;
    }
    for sample in samples {
        *sample = if sample.norm_sqr() < MAX_POWER { *sample } else { Complex32::ZERO };
    }
}

/// Point `index` of a Hann window of `len` points.
pub(crate) fn hann(index: usize, len: usize) -> f32 {
    (PI * (index as f32 + 0.5) / len as f32).sin().powi(2)
}

/// The middle one of `values`, which it reorders.
pub(crate) fn median(values: &mut [f32]) -> f32 {
    *values.select_nth_unstable_by(values.len() / 2, f32::total_cmp).1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_approximations_keep_their_bounds() {
        for phase in (-4000..4000).map(|i| i as f32 * 0.01) {
            let exact = Complex32::cis(phase);
            assert!((phasor(phase) - exact).norm() < 0.0005, "{phase}");
            assert!(wrap(angle(exact * 3e-9) - phase).abs() < 0.005, "{phase}");
        }
        assert_eq!(angle(Complex32::ZERO), 0.0);
    }
}

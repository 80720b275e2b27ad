//! A Kalman filter that keeps only the uncertainty. Its user keeps the state, and applies the corrections.

use pulp::{Arch, Simd, WithSimd};

use crate::math::greater;

pub(super) const STATES: usize = 8;

/// One number for each part of the state.
pub(super) type Vector = [f32; STATES];

#[derive(Clone, Debug)]
pub(super) struct Kalman {
    covariance: [Vector; STATES],
}

/// `slopes` · error was `measured`, give or take `variance`.
#[derive(Clone, Copy)]
pub(super) struct Observation {
    pub slopes: Vector,
    pub measured: f32,
    pub variance: f32,
}

impl Observation {
    pub const NONE: Self = Self { slopes: [0.0; STATES], measured: 0.0, variance: 1.0 };
}

impl Kalman {
    /// Starts with independent errors of these standard deviations.
    pub fn new(sigmas: Vector) -> Self {
        let mut filter = Self { covariance: [[0.0; STATES]; STATES] };
        filter.widen(&sigmas.map(|sigma| sigma * sigma), 1.0);
        filter
    }

    pub fn variance(&self, part: usize) -> f32 {
        self.covariance[part][part]
    }

    /// Takes in `observations`, and returns the correction of the state that they call for.
    pub fn observe(&mut self, observations: &[Observation]) -> Vector {
        Arch::new().dispatch(Update { covariance: &mut self.covariance, observations })
    }

    /// The covariance times `vector`.
    #[inline(always)]
    fn times(&self, vector: &Vector) -> Vector {
        let mut product = [0.0; STATES];
        for (part, product) in product.iter_mut().enumerate() {
            // Four short sums, since one long one would wait for each addition.
            let pair = |row: usize| {
                self.covariance[row][part] * vector[row] + self.covariance[row + 1][part] * vector[row + 1]
            };
            *product = (pair(0) + pair(2)) + (pair(4) + pair(6));
        }
        product
    }

    /// Says that the error of `part` grows by `factor` times the error of `cause`.
    #[inline(always)]
    pub fn couple(&mut self, part: usize, cause: usize, factor: f32) {
        let mut factors = [0.0; STATES];
        factors[cause] = factor;
        self.couple_all(part, &factors);
    }

    /// The same with a factor for each cause.
    #[inline(always)]
    pub fn couple_all(&mut self, part: usize, factors: &Vector) {
        let (growth, mut row) = (self.times(factors), self.covariance[part]);
        add_scaled(&mut row, &growth, 1.0);
        row[part] += growth[part] + dot(&growth, factors);
        for (other, shared) in self.covariance.iter_mut().zip(row) {
            other[part] = shared;
        }
        self.covariance[part] = row;
    }

    /// Says that `part` changes its sign.
    pub fn negate(&mut self, part: usize) {
        self.couple(part, part, -2.0);
    }

    /// Lets `steps` steps pass, each of which adds these `variances`.
    #[inline(always)]
    pub fn widen(&mut self, variances: &Vector, steps: f32) {
        for (part, variance) in variances.iter().enumerate() {
            self.covariance[part][part] += variance * steps;
        }
    }
}

/// The innermost loop of the receiver. Its vectors are spelt out, since the compiler does not find them.
struct Update<'a> {
    covariance: &'a mut [Vector; STATES],
    observations: &'a [Observation],
}

impl WithSimd for Update<'_> {
    type Output = Vector;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vector {
        if size_of::<S::f32s>() > size_of::<Vector>() {
            return self.with_simd(pulp::Scalar::new());
        }
        let (mut covariance, mut correction) = (*self.covariance, [0.0; STATES]);
        for Observation { slopes, measured, variance } in self.observations {
            let (mut shared, mut explained, mut expected) = ([0.0; STATES], simd.splat_f32s(0.0), simd.splat_f32s(0.0));
            let part_of = |vector: &Vector, part: usize| S::as_simd_f32s(vector).0[part];
            for (part, shared) in S::as_mut_simd_f32s(&mut shared).0.iter_mut().enumerate() {
                // Two sums, since one long one would wait for each addition.
                let mut sums = [simd.splat_f32s(0.0); 2];
                for (row, slope) in slopes.iter().enumerate() {
                    sums[row % 2] =
                        simd.mul_add_e_f32s(part_of(&covariance[row], part), simd.splat_f32s(*slope), sums[row % 2]);
                }
                *shared = simd.add_f32s(sums[0], sums[1]);
                explained = simd.mul_add_e_f32s(*shared, part_of(slopes, part), explained);
                expected = simd.mul_add_e_f32s(part_of(&correction, part), part_of(slopes, part), expected);
            }
            let weight = (greater(simd.reduce_sum_f32s(explained), 0.0) + variance).recip();
            let step = simd.splat_f32s(weight * (measured - simd.reduce_sum_f32s(expected)));
            for (part, correction) in S::as_mut_simd_f32s(&mut correction).0.iter_mut().enumerate() {
                *correction = simd.mul_add_e_f32s(part_of(&shared, part), step, *correction);
            }
            for (row, own) in covariance.iter_mut().zip(shared) {
                for (part, row) in S::as_mut_simd_f32s(row).0.iter_mut().enumerate() {
                    // In this order of factors the matrix stays exactly symmetric.
                    let product = simd.mul_f32s(part_of(&shared, part), simd.splat_f32s(own));
                    *row = simd.mul_add_e_f32s(product, simd.splat_f32s(-weight), *row);
                }
            }
        }
        *self.covariance = covariance;
        correction
    }
}

#[inline(always)]
fn add_scaled(sum: &mut Vector, vector: &Vector, factor: f32) {
    for (sum, part) in sum.iter_mut().zip(vector) {
        *sum += part * factor;
    }
}

#[inline(always)]
fn dot(a: &Vector, b: &Vector) -> f32 {
    // Pairwise, since a running sum would wait for each addition.
    let pair = |part: usize| a[part] * b[part] + a[part + 4] * b[part + 4];
    (pair(0) + pair(2)) + (pair(1) + pair(3))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_widest_instructions_give_what_the_scalar_ones_give() {
        let mut noise = crate::modulator::Noise::new(1);
        let observations = [(); 12].map(|()| Observation {
            slopes: [(); STATES].map(|()| noise.normal()),
            measured: noise.normal(),
            variance: 0.5,
        });
        let [mut wide, mut scalar] = [(); 2].map(|()| Kalman::new([1.0; STATES]));
        let plain =
            pulp::Scalar::new().vectorize(Update { covariance: &mut scalar.covariance, observations: &observations });
        let near = |a: &[f32], b: &[f32]| a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-4);
        assert!(
            near(&wide.observe(&observations), &plain)
                && near(wide.covariance.as_flattened(), scalar.covariance.as_flattened())
        );
    }

    #[test]
    fn it_fits_a_line_as_least_squares_do() {
        let point =
            |(x, y)| Observation { slopes: [1.0, x, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0], measured: y, variance: 0.06 };
        let mut filter = Kalman::new([10.0; STATES]);
        let fit = filter.observe(&[(-1.0, 0.0), (0.0, 4.0), (1.0, 5.0)].map(point));
        assert!((fit[0] - 3.0).abs() < 0.01 && (fit[1] - 2.5).abs() < 0.01);
        // Two steps along the line: 0.06 / 3 + 2² × 0.06 / 2.
        filter.couple(0, 1, 2.0);
        assert!((filter.variance(0) - 0.14).abs() < 0.001);
    }
}

//! A Kalman filter that keeps only the uncertainty. Its user keeps the state, and applies the corrections.

pub(super) const STATES: usize = 8;

/// One number for each part of the state.
pub(super) type Vector = [f32; STATES];

#[derive(Clone, Debug)]
pub(super) struct Kalman {
    covariance: [Vector; STATES],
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

    /// Takes in that `slopes` · error was `measured`, give or take `variance`, and adds to `correction` accordingly.
    #[inline(always)]
    pub fn observe(&mut self, slopes: &Vector, measured: f32, variance: f32, correction: &mut Vector) {
        let shared = self.times(slopes);
        let weight = (dot(&shared, slopes).max(0.0) + variance).recip();
        let surprise = measured - dot(slopes, correction);
        add_scaled(correction, &shared, weight * surprise);
        for (row, &part) in self.covariance.iter_mut().zip(&shared) {
            for column in 0..STATES {
                // In this order of factors the matrix stays exactly symmetric.
                row[column] -= part * shared[column] * weight;
            }
        }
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
    fn it_fits_a_line_as_least_squares_do() {
        let (mut filter, mut fit) = (Kalman::new([10.0; STATES]), [0.0; STATES]);
        for (x, y) in [(-1.0, 0.0), (0.0, 4.0), (1.0, 5.0)] {
            filter.observe(&[1.0, x, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0], y, 0.06, &mut fit);
        }
        assert!((fit[0] - 3.0).abs() < 0.01 && (fit[1] - 2.5).abs() < 0.01);
        // Two steps along the line: 0.06 / 3 + 2² × 0.06 / 2.
        filter.couple(0, 1, 2.0);
        assert!((filter.variance(0) - 0.14).abs() < 0.001);
    }
}

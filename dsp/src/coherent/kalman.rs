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
        // Four short sums, since one long one would wait for each addition.
        let pair = |row: usize, part: usize| {
            self.covariance[row][part] * slopes[row] + self.covariance[row + 1][part] * slopes[row + 1]
        };
        let shared: Vector =
            std::array::from_fn(|part| (pair(0, part) + pair(2, part)) + (pair(4, part) + pair(6, part)));
        let weight = (dot(&shared, slopes).max(0.0) + variance).recip();
        let surprise = measured - dot(slopes, correction);
        add_scaled(correction, &shared, weight * surprise);
        for (row, &part) in self.covariance.iter_mut().zip(&shared) {
            // In this order of factors the matrix stays exactly symmetric.
            *row = std::array::from_fn(|column| row[column] - part * shared[column] * weight);
        }
    }

    /// Says that the error of `part` grows by `factor` times the error of `cause`.
    pub fn couple(&mut self, part: usize, cause: usize, factor: f32) {
        let row = self.covariance[cause];
        add_scaled(&mut self.covariance[part], &row, factor);
        self.covariance.iter_mut().for_each(|row| row[part] += factor * row[cause]);
    }

    /// Says that `part` changes its sign.
    pub fn negate(&mut self, part: usize) {
        self.couple(part, part, -2.0);
    }

    /// Lets `steps` steps pass, each of which adds these `variances`.
    pub fn widen(&mut self, variances: &Vector, steps: f32) {
        for (part, variance) in variances.iter().enumerate() {
            self.covariance[part][part] += variance * steps;
        }
    }
}

#[inline(always)]
fn add_scaled(sum: &mut Vector, vector: &Vector, factor: f32) {
    *sum = std::array::from_fn(|part| sum[part] + vector[part] * factor);
}

#[inline(always)]
fn dot(a: &Vector, b: &Vector) -> f32 {
    // Pairwise, since a running sum would wait for each addition.
    let halves: [f32; 4] = std::array::from_fn(|part| a[part] * b[part] + a[part + 4] * b[part + 4]);
    (halves[0] + halves[2]) + (halves[1] + halves[3])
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

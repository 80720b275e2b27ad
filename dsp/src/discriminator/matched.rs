//! The matched filter. For a square chip it is the mean over one chip's time.

use crate::simd::vectorised;

/// The mean of each run of `chip_len` values.
pub(super) fn filter(values: &[f32], chip_len: usize, means: &mut Vec<f32>) {
    means.clear();
    means.resize(values.len() + 1 - chip_len, 0.0);
    let share = (chip_len as f32).recip();
    vectorised(
        #[inline(always)]
        || {
            for delay in 0..chip_len {
                for (mean, value) in means.iter_mut().zip(&values[delay..]) {
                    *mean += value * share;
                }
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_chip_becomes_a_triangle() {
        let mut means = Vec::new();
        filter(&[0.0, 0.0, 0.0, 4.0, 4.0, 4.0, 4.0, 0.0, 0.0, 0.0], 4, &mut means);
        assert_eq!(means, [1.0, 2.0, 3.0, 4.0, 3.0, 2.0, 1.0]);
    }
}

//! 95% confidence intervals for counts.

/// The normal distribution holds 95% within this many standard deviations.
const Z: f64 = 1.96;

/// For the mean of a Poisson count, by Byar's approximation, which is close to exact from zero up.
pub(super) fn count_interval(count: u64) -> [f64; 2] {
    let bound = |n: f64, z: f64| n * (1.0 - 1.0 / (9.0 * n) + z / (3.0 * n.sqrt())).powi(3);
    [if count == 0 { 0.0 } else { bound(count as f64, -Z) }, bound(count as f64 + 1.0, Z)]
}

/// For the share that `hits` are of `trials`, by Wilson's score, which stays sensible near 0 and 1.
pub(super) fn share_interval(hits: u64, trials: u64) -> [f64; 2] {
    let (hits, trials) = (hits as f64, trials as f64);
    let spread = Z * (hits * (trials - hits) / trials.max(1.0) + Z * Z / 4.0).sqrt();
    [-spread, spread].map(|side| ((hits + Z * Z / 2.0 + side) / (trials + Z * Z)).clamp(0.0, 1.0))
}

/// For how many more one source hears than another, from the transmissions that only one of the two heard.
///
/// Those that both heard say nothing about the difference, which is why this is far narrower than the two sources'
/// own intervals. It leaves out zero exactly when McNemar's test, with its continuity correction, is significant.
pub(super) fn difference_interval(first_alone: u64, second_alone: u64) -> [f64; 2] {
    let (first, second) = (first_alone as f64, second_alone as f64);
    let spread = Z * (first + second).sqrt() + 1.0;
    [first - second - spread, first - second + spread]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_near(found: [f64; 2], expected: [f64; 2], tolerance: f64) {
        assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < tolerance), "{found:?}");
    }

    #[test]
    fn counts_agree_with_the_exact_poisson_limits() {
        assert_near(count_interval(0), [0.0, 3.689], 0.03);
        assert_near(count_interval(10), [4.795, 18.390], 0.02);
        assert_near(count_interval(100), [81.364, 121.627], 0.02);
    }

    #[test]
    fn shares_have_room_at_the_ends() {
        assert_near(share_interval(50, 100), [0.4038, 0.5962], 1e-4);
        assert_near(share_interval(10, 10), [0.7225, 1.0], 1e-4);
        assert_near(share_interval(0, 0), [0.0, 1.0], 1e-9);
    }

    #[test]
    fn six_to_nothing_is_a_difference_and_five_is_not() {
        // A fair coin falls the same way five times in 6% of all trials, and six times in 3%.
        assert!(difference_interval(5, 0)[0] < 0.0 && difference_interval(6, 0)[0] > 0.0);
    }
}

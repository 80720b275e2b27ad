//! An equaliser, in place of clock recovery and slicer, for short packets from a crystal clock.
//!
//! At one sample per chip, or behind a Gaussian filter, each level holds some of the chips on either side. The sync
//! word shows how much, and the Viterbi algorithm then finds the run of chips that explains the levels best.

use crate::waveform::sign;

/// Levels that are looked at beyond a chip before it is decided.
pub(super) const DELAY: u32 = 8;

#[derive(Clone, Debug)]
pub(super) struct Equaliser {
    /// The level for each three chips in a row, the earliest in the highest bit.
    expected: [f32; 8],
    /// For each value of the last two chips: the least error of a run that ends so, and that run.
    paths: [(f32, u32); 4],
}

impl Equaliser {
    /// Learns from the `levels` of the known `chips`, and stands before the last of them.
    pub fn trained(chips: &[bool], levels: &[f32]) -> Self {
        // Least squares for the mean and three weights, one at a time until they settle.
        let rows: Vec<[f32; 4]> = chips.windows(3).map(|run| [1.0, sign(run[0]), sign(run[1]), sign(run[2])]).collect();
        let model = |weights: &[f32; 4], row: &[f32; 4]| (0..4).map(|part| weights[part] * row[part]).sum::<f32>();
        let mut weights = [0.0; 4];
        for part in (0..4).cycle().take(24) {
            let pull: f32 =
                rows.iter().zip(&levels[1..]).map(|(row, level)| (level - model(&weights, row)) * row[part]).sum();
            weights[part] += pull / rows.len() as f32;
        }
        let level = |run: usize| model(&weights, &[1.0, sign(run & 4 != 0), sign(run & 2 != 0), sign(run & 1 != 0)]);
        let known = chips.iter().fold(0, |run, &chip| run << 1 | u32::from(chip));
        let paths = std::array::from_fn(|state| (if state as u32 == known & 3 { 0.0 } else { f32::INFINITY }, known));
        Self { expected: std::array::from_fn(level), paths }
    }

    /// Takes the next level, and returns the chip that lies [`DELAY`] − 1 levels back.
    pub fn step(&mut self, level: f32) -> bool {
        self.paths = std::array::from_fn(|state| {
            let [low, high] = [state, state | 4].map(|run| {
                let (error, chips) = self.paths[run >> 1];
                (error + (level - self.expected[run]).powi(2), chips << 1 | (state as u32 & 1))
            });
            if low.0 <= high.0 { low } else { high }
        });
        let best = self.paths.iter().min_by(|a, b| a.0.total_cmp(&b.0));
        best.is_some_and(|path| path.1 >> DELAY & 1 == 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::random_chips;

    #[test]
    fn it_reads_levels_taken_halfway_between_the_chips() {
        let chips = random_chips(200, 1);
        let levels: Vec<f32> = chips.windows(2).map(|pair| 0.3 + sign(pair[0]) + sign(pair[1])).collect();
        let mut equaliser = Equaliser::trained(&chips[..40], &levels[..40]);
        let decided: Vec<bool> = levels[39..].iter().map(|&level| equaliser.step(level)).skip(DELAY as usize).collect();
        assert_eq!(decided, chips[40..][..decided.len()]);
    }
}

//! Where in a frame a strong signal is on. It may begin or end anywhere, or be keyed.

use crate::math::{blurred, lesser};

/// It is off where the magnitude, averaged over so many samples, is less than this share of its amplitude.
const SHORT_LEN: usize = 5;
const LEAST_SHARE: f32 = 0.65;
/// That must hold for so many such averages in a row, since a burst that beats with it makes short dips.
const SHORT_COUNT: usize = 7;
const LONG_LEN: usize = SHORT_LEN * SHORT_COUNT;
/// For so many samples on each side of where it switches, its level is unknown.
const EDGE_LEN: usize = 2;

/// 1 or 0 for each sample.
pub(super) struct Gate<const LEN: usize> {
    pub on: [f32; LEN],
    pub switching: [f32; LEN],
}

impl<const LEN: usize> Gate<LEN> {
    #[inline(always)]
    pub fn of(magnitudes: &[f32; LEN], amplitude: f32) -> Self {
        let (short, least) = (blurred::<SHORT_LEN, LEN>(magnitudes), LEAST_SHARE * SHORT_LEN as f32 * amplitude);
        // The long sums from each sample on, and up to it. Near the frame's ends the nearest whole one stands in.
        let (mut after, whole) = ([0.0; LEN], LEN - LONG_LEN + 1);
        for (index, sum) in after[..whole].iter_mut().enumerate() {
            for step in 0..SHORT_COUNT {
                *sum += short[index + step * SHORT_LEN + SHORT_LEN / 2];
            }
        }
        let (mut before, last) = ([after[0]; LEN], after[whole - 1]);
        before[LONG_LEN - 1..].copy_from_slice(&after[..whole]);
        after[whole..].fill(last);

        let mut rough = [0.0; LEN];
        for (index, is_on) in rough.iter_mut().enumerate() {
            let is_lasting = lesser(before[index], after[index]) < least * SHORT_COUNT as f32;
            *is_on = f32::from(!(is_lasting & (short[index] < least)));
        }
        let mut gate = Self { on: rough, switching: [0.0; LEN] };
        for index in EDGE_LEN..LEN - EDGE_LEN {
            gate.switching[index] = (rough[index - EDGE_LEN] - rough[index + EDGE_LEN]).abs();
            gate.on[index] *= 1.0 - gate.switching[index];
        }
        gate
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_dip_is_no_end() {
        let magnitudes: [f32; 256] =
            std::array::from_fn(|index| if (60..68).contains(&index) || index >= 150 { 0.4 } else { 1.0 });
        let gate = Gate::of(&magnitudes, 1.0);
        assert!(gate.on[..148].iter().all(|on| *on == 1.0) && gate.on[150..].iter().all(|on| *on == 0.0));
        assert_eq!(gate.switching[148..152], [1.0; 4]);
    }
}

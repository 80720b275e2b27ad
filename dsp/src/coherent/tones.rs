//! A rough look at some chips: how much stronger is the upper tone than the lower? It needs no phase.

use num_complex::Complex32;

use crate::math::{magnitude, phasor};
use crate::simd::vectorised;
use crate::tape::Samples;
use crate::waveform::Grid;

#[derive(Default)]
pub(super) struct Tones {
    /// Each sample, with the upper and with the lower tone turned to zero.
    turned: Vec<[Complex32; 2]>,
    tones: Vec<f32>,
}

impl Tones {
    /// Looks at `count` chips, from the one that `grid` is anchored on.
    pub fn of(&mut self, samples: &mut impl Samples, grid: Grid, count: usize) -> &[f32] {
        let origin = grid.later(-0.5).time;
        let (start, delay) = (origin.ceil() as i64, (origin.ceil() - origin) as f32);
        let end_of = |chips: usize| (chips as f32 * grid.period - delay + 0.999) as usize;
        self.turn(samples.get(start..start + end_of(count) as i64), grid);
        self.tones.clear();
        self.tones.extend((0..count).map(|chip| {
            let chip = self.turned[end_of(chip)..end_of(chip + 1)].iter();
            let [upper, lower] = chip.fold([Complex32::ZERO; 2], |sums, both| [sums[0] + both[0], sums[1] + both[1]]);
            magnitude(upper) - magnitude(lower)
        }));
        &self.tones
    }

    /// What the last look gave.
    pub fn last(&self) -> &[f32] {
        &self.tones
    }

    fn turn(&mut self, samples: &[Complex32], Grid { carrier, deviation, .. }: Grid) {
        self.turned.resize(samples.len(), [Complex32::ZERO; 2]);
        vectorised(
            #[inline(always)]
            || {
                for (index, (both, sample)) in self.turned.iter_mut().zip(samples).enumerate() {
                    let time = index as i32 as f32;
                    *both =
                        [sample * phasor(-(carrier + deviation) * time), sample * phasor((deviation - carrier) * time)];
                }
            },
        );
    }
}

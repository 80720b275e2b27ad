//! A channel at a chosen number of samples per chip, whether the input has more or fewer.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex32;

use crate::math::silence_non_numbers;
use crate::tape::Samples;
use crate::tuner::Tuner;

/// Unlike a baseband it keeps nothing, so it can hop between channels.
pub(crate) struct Resampler {
    input_rate: f64,
    /// Samples that each input sample becomes, before the tuner decimates.
    up: usize,
    tuner: Tuner,
    stuffed: Vec<Complex32>,
    output: Vec<Complex32>,
}

impl Resampler {
    /// Gives `least_rate` or up to twice as much, and passes `pass_hz` on each side.
    pub fn new(input_rate: f64, least_rate: f64, pass_hz: f64) -> Self {
        let up = (least_rate / input_rate).ceil() as usize;
        let rate = input_rate * up as f64;
        let down = ((rate / least_rate) as usize).max(1);
        // The filter must be down where the first image or alias of the passband begins.
        let narrowest = input_rate.min(rate / down as f64);
        let pass_hz = pass_hz.min(0.42 * narrowest);
        let tuner = Tuner::new(pass_hz / rate, (narrowest - pass_hz).min(rate / 2.0) / rate, down);
        Self { input_rate, up, tuner, stuffed: Vec::new(), output: Vec::new() }
    }

    pub fn sample_rate(&self) -> f64 {
        self.input_rate * self.up as f64 / self.tuner.decimation() as f64
    }

    pub fn tune(&mut self, offset_hz: f64) {
        self.tuner.tune(TAU * offset_hz / (self.input_rate * self.up as f64));
    }

    /// The index here of the input's sample `index`.
    pub fn index_of(&self, index: i64) -> i64 {
        index * self.up as i64 / self.tuner.decimation()
    }

    /// The first input sample that is needed from `index` on.
    pub fn input_needed_for(&self, index: i64) -> i64 {
        (index * self.tuner.decimation() - self.tuner.reach()) / self.up as i64 - 1
    }

    pub fn view<'a, I: Samples>(&'a mut self, input: &'a mut I) -> impl Samples {
        View {
            tuner: &self.tuner,
            input: Stuffed { input, up: self.up as i64, samples: &mut self.stuffed },
            output: &mut self.output,
        }
    }
}

struct View<'a, I> {
    tuner: &'a Tuner,
    input: I,
    output: &'a mut Vec<Complex32>,
}

impl<I: Samples> Samples for View<'_, I> {
    fn get(&mut self, range: Range<i64>) -> &[Complex32] {
        self.output.resize((range.end - range.start).max(0) as usize, Complex32::ZERO);
        self.tuner.run(&mut self.input, range.start, self.output);
        silence_non_numbers(self.output);
        self.output
    }
}

/// The input with zeros between its samples. A low-pass filter turns that into the same signal at a higher rate.
struct Stuffed<'a, I> {
    input: &'a mut I,
    up: i64,
    samples: &'a mut Vec<Complex32>,
}

impl<I: Samples> Samples for Stuffed<'_, I> {
    fn get(&mut self, range: Range<i64>) -> &[Complex32] {
        if self.up == 1 {
            return self.input.get(range);
        }
        let [first, end] = [range.start, range.end].map(|index| (index + self.up - 1).div_euclid(self.up));
        self.samples.clear();
        self.samples.resize((range.end - range.start) as usize, Complex32::ZERO);
        let places = self.samples.iter_mut().skip((first * self.up - range.start) as usize).step_by(self.up as usize);
        places.zip(self.input.get(first..end)).for_each(|(place, sample)| *place = sample * self.up as f32);
        self.samples
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tape::Tape;
    use crate::testing::tone;

    #[test]
    fn a_tone_comes_out_whole_going_up_or_down() {
        for input_rate in [1e6, 1.5e6, 4e6, 20e6] {
            let mut resampler = Resampler::new(input_rate, 4e6, 700e3);
            resampler.tune(50e3);
            let expected = tone(300, TAU * 200e3 / resampler.sample_rate());
            let mut input = Tape::holding(0, tone(2000, TAU * 250e3 / input_rate));
            let mut view = resampler.view(&mut input);
            assert!(
                view.get(101..300).iter().zip(&expected[101..]).all(|(a, b)| (a - b).norm() < 0.01),
                "{input_rate}"
            );
        }
    }
}

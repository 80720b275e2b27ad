//! What a preamble's spectral lines say: their heights give the deviation, and their phases the timing.

use std::f32::consts::TAU;

use num_complex::Complex32;

use super::model::{Habits, STYLES, Style, form};
use crate::math::{magnitude, phasor};
use crate::simd::vectorised;
use crate::waveform::Sampled;

/// The templates lie this far apart, in the phase that a chip gains.
const SWING_STEP: f32 = 0.7;
/// The timings that are tried lie this far apart, in the phase that they move. They are tried eight at a time.
const TIMING_STEP: f32 = 0.4;
const LANES: usize = 8;

pub(super) struct Templates {
    templates: Vec<Template>,
    /// For each line, its height in each template.
    heights: Vec<Vec<f32>>,
    /// For each eight timings and each line, the real and imaginary parts of its turns.
    timings: Vec<Vec<[[f32; LANES]; 2]>>,
    lines: Vec<Complex32>,
    /// The most that each template could gather.
    bounds: Vec<f32>,
}

/// The lines of a preamble whose chip in the middle of the window is a zero, conjugated.
struct Template {
    swing: f32,
    lines: Vec<Complex32>,
}

pub(super) struct Match {
    pub power: f32,
    /// The phase that a chip gains.
    pub swing: f32,
    /// In cycles of two chips, from −0.5 to 0.5.
    pub timing: f32,
}

impl Templates {
    pub fn new(waveform: &Sampled, side_lines: i32) -> Self {
        let [least, most] =
            [waveform.deviation_range.start(), waveform.deviation_range.end()].map(|d| d * waveform.period);
        let swings =
            (0..=((most - least) / SWING_STEP).round() as usize).map(|index| least + index as f32 * SWING_STEP);
        // The style shows in a preamble only if the deviation is wide.
        let styles = if side_lines > 3 { &STYLES[..] } else { &STYLES[..1] };
        let templates =
            swings.flat_map(|swing| styles.iter().map(move |&style| Template::new(swing, style, side_lines)));
        let templates = Vec::from_iter(templates);
        let heights = |line: usize| templates.iter().map(|template| magnitude(template.lines[line])).collect();

        let groups = (2.0 * waveform.deviation * waveform.period / TIMING_STEP / LANES as f32).ceil() as usize;
        let turns = |group: usize, line: i32| {
            let turn =
                |lane: usize| phasor(TAU * line as f32 * (group * LANES + lane) as f32 / (groups * LANES) as f32);
            [std::array::from_fn(|lane| turn(lane).re), std::array::from_fn(|lane| turn(lane).im)]
        };
        Self {
            heights: (0..=2 * side_lines as usize).map(heights).collect(),
            timings: (0..groups)
                .map(|group| (-side_lines..=side_lines).map(|line| turns(group, line)).collect())
                .collect(),
            lines: Vec::new(),
            bounds: vec![0.0; templates.len()],
            templates,
        }
    }

    /// The template and timing in which `lines` add up to the most power, if that is more than `least`.
    pub fn best(&mut self, lines: impl Iterator<Item = Complex32>, mut least: f32) -> Option<Match> {
        self.lines.clear();
        self.lines.extend(lines);
        // No template can gather more than the lines hold.
        if self.lines.iter().map(Complex32::norm_sqr).sum::<f32>() <= least {
            return None;
        }
        vectorised(
            #[inline(always)]
            || {
                self.bounds.fill(0.0);
                for (&line, heights) in self.lines.iter().zip(&self.heights) {
                    self.bounds.iter_mut().zip(heights).for_each(|(bound, height)| *bound += magnitude(line) * height);
                }
                let mut best = None;
                for (template, bound) in self.templates.iter().zip(&self.bounds) {
                    if bound * bound > least
                        && let Some(matched) = self.best_timing(template, least)
                    {
                        (least, best) = (matched.power, Some(matched));
                    }
                }
                best
            },
        )
    }

    #[inline(always)]
    fn best_timing(&self, template: &Template, mut least: f32) -> Option<Match> {
        let mut best = None;
        for (group, turns) in self.timings.iter().enumerate() {
            let (mut re, mut im) = ([0.0; LANES], [0.0; LANES]);
            for ((line, expected), turns) in self.lines.iter().zip(&template.lines).zip(turns) {
                let product = line * expected;
                for lane in 0..LANES {
                    re[lane] += product.re * turns[0][lane] - product.im * turns[1][lane];
                    im[lane] += product.re * turns[1][lane] + product.im * turns[0][lane];
                }
            }
            for lane in 0..LANES {
                let power = re[lane] * re[lane] + im[lane] * im[lane];
                if power > least {
                    (least, best) = (power, Some(group * LANES + lane));
                }
            }
        }
        let timing = best? as f32 / (self.timings.len() * LANES) as f32;
        Some(Match { power: least, swing: template.swing, timing: timing - timing.round() })
    }
}

impl Template {
    /// `swing` and the timing are those that the preamble seems to have if its edges are taken to be square.
    fn new(swing: f32, style: Style, side_lines: i32) -> Self {
        const POINTS: usize = 32;
        let habits = Habits::new(1.0, swing / style.seeming_deviation(), style);
        let line = |line: i32| {
            let point = |index: usize| {
                let cycle = index as f32 / POINTS as f32;
                let phase = habits.phases((2.0 * cycle).fract())[form(cycle >= 0.5, cycle < 0.5)];
                phasor(TAU * line as f32 * (cycle - style.delay() / 2.0) - phase)
            };
            (0..POINTS).map(point).sum::<Complex32>() / POINTS as f32
        };
        Self { swing, lines: (-side_lines..=side_lines).map(line).collect() }
    }
}

//! The receiver for on-off keyed bursts on channels that are not known in advance.
//!
//! It finds each burst's carrier and filters to it. The textbook stages do the rest, with an envelope detector in the
//! discriminator's place.

use std::f64::consts::TAU;
use std::ops::Range;

use super::ledger::Ledger;
use super::{Decoder, Heard};
use crate::carriers::Carriers;
use crate::discriminator::Discriminator;
use crate::input::Input;
use crate::math::mean_power;
use crate::resample::Resampler;
use crate::tape::Samples;
use crate::waveform::Sampled;
use crate::{Measurement, SampleSource};

/// Chips in a window. A sync word that ends in one must be followed by a burst that fills the next.
const WINDOW_CHIPS: f64 = 56.0;
const SAMPLES_PER_CHIP: f64 = 8.0;
/// The channel filters that are tried, in chip rates: one for a steady carrier, one for a carrier that chirps.
const WIDTHS: [f64; 2] = [0.8, 2.4];
/// How far the chip rate may be off.
const RATE_TOLERANCE: f32 = 0.012;

/// One kind of message.
#[derive(Clone, Debug, PartialEq)]
pub struct Keyed<D> {
    /// The chips that open it, of which half are ones. A one is the carrier switched on.
    pub sync_word: Vec<bool>,
    /// What makes sense of the chips after them.
    pub decoder: D,
}

/// Listens to the whole band until `source` ends. `freq_offset_hz` in its reports is from the band's centre.
pub fn receive_keyed<D: Decoder>(
    source: &mut dyn SampleSource,
    sample_rate: f64,
    chip_rate: f64,
    mut kinds: Vec<Keyed<D>>,
    report: &mut dyn FnMut(Heard<D>),
) {
    let (mut input, mut carriers) = (Input::new(source), Carriers::new(sample_rate));
    let mut channel = Resampler::new(sample_rate, SAMPLES_PER_CHIP * chip_rate, WIDTHS[1] * chip_rate);
    let rate = channel.sample_rate();
    let detector = |(kind, width): (usize, f64)| {
        let waveform = Sampled::keyed(rate, chip_rate, RATE_TOLERANCE, &kinds[kind].sync_word);
        (kind, Discriminator::for_envelope(&waveform, width * chip_rate / rate))
    };
    let all = WIDTHS.into_iter().flat_map(|width| (0..kinds.len()).map(move |kind| (kind, width)));
    let mut detectors: Vec<(usize, Discriminator)> = all.map(detector).collect();

    let window = (WINDOW_CHIPS * sample_rate / chip_rate) as i64;
    let mut ledger = Ledger::new((4.0 * rate / chip_rate) as i64);
    // Carriers that are still sending what has been decoded.
    let (mut taken, mut found): (Vec<(f64, i64)>, Vec<f64>) = Default::default();
    for start in (0..).step_by(window as usize) {
        if !input.reaches(start) {
            break;
        }
        let searched = channel.index_of(start - window)..channel.index_of(start);
        taken.retain(|(_, end)| *end > searched.end);
        found.clear();
        found.extend(carriers.find(&mut input, start, window));
        for &carrier_hz in &found {
            if taken.iter().any(|(other_hz, _)| (other_hz - carrier_hz).abs() < chip_rate) {
                continue;
            }
            channel.tune(carrier_hz);
            let samples = &mut channel.view(&mut input);
            let mut burst = Burst { rate, carrier_hz, noise_density: carriers.noise_density(), ledger: &mut ledger };
            let end = detectors.iter_mut().find_map(|(kind, detector)| {
                burst.read(samples, searched.clone(), detector, &mut kinds[*kind].decoder, report)
            });
            taken.extend(end.map(|end| (carrier_hz, end)));
        }
        ledger.settle(searched.start, report);
        input.release(start - 3 * window);
    }
    ledger.settle(i64::MAX, report);
}

/// What is known of one carrier.
struct Burst<'a, D: Decoder> {
    rate: f64,
    carrier_hz: f64,
    noise_density: f32,
    ledger: &'a mut Ledger<D::Damage>,
}

impl<D: Decoder> Burst<'_, D> {
    /// Tries each sync word that ends in `range`. Returns where a new frame ends.
    fn read(
        &mut self,
        samples: &mut impl Samples,
        mut range: Range<i64>,
        detector: &mut Discriminator,
        decoder: &mut D,
        report: &mut dyn FnMut(Heard<D>),
    ) -> Option<i64> {
        while let Some(sync) = detector.find_next(samples, &mut range) {
            let mut chips = detector.chips(samples, sync);
            let (result, end) = (decoder.decode(&mut chips), chips.grid());
            // The carrier is on for half of the time.
            let heard = mean_power(samples.get(sync.time as i64..end.time as i64));
            let power = 2.0 * (heard - 0.8 * self.noise_density * self.rate as f32).max(heard / 8.0);
            let mut measurement = Measurement::between(sync, end, self.rate, power, self.noise_density);
            measurement.freq_offset_hz = (self.carrier_hz + f64::from(sync.carrier) / TAU * self.rate) as f32;
            if let Some((span, _)) = self.ledger.conclude(sync, end, measurement, result, report) {
                return Some(span.end);
            }
        }
        None
    }
}

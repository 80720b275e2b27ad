//! The receiver for short, fast packets on one channel, with a long sync word and a crystal clock.
//!
//! They are over too soon for a squelch, so the textbook stages run all the time.

use super::ledger::Ledger;
use super::{Channel, Decoder, Heard};
use crate::discriminator::Discriminator;
use crate::input::Input;
use crate::math::mean_power;
use crate::resample::Resampler;
use crate::tape::Samples;
use crate::{Measurement, SampleSource};

const SAMPLES_PER_CHIP: f64 = 4.0;
/// Chips that are searched in one go: less than the shortest packet, so that each gets its own guess of the carrier.
const STRIDE_CHIPS: usize = 96;
/// Strides over which the noise is averaged.
const NOISE_STRIDES: f32 = 16.0;

/// Listens to `channel` until `source` ends. One sample per chip is enough.
pub fn receive_packets<D: Decoder>(
    source: &mut dyn SampleSource,
    sample_rate: f64,
    mut channel: Channel<D>,
    report: &mut dyn FnMut(Heard<D>),
) {
    let chip_rate = f64::from(channel.waveform.chip_rate);
    let pass_hz = f64::from(channel.waveform.deviation_hz + channel.waveform.max_offset_hz) + chip_rate / 2.0;
    let mut resampler = Resampler::new(sample_rate, SAMPLES_PER_CHIP * chip_rate, pass_hz);
    resampler.tune(channel.offset_hz);
    let (rate, mut input) = (resampler.sample_rate(), Input::new(source));
    let waveform = channel.waveform.sampled_at(rate);
    let mut discriminator = Discriminator::for_equaliser(&waveform);
    let (stride, mut ledger) = (waveform.samples(STRIDE_CHIPS), Ledger::new(waveform.samples(4)));

    let (mut position, mut noise) = (0, f32::INFINITY);
    while input.reaches(resampler.input_needed_for(position)) {
        let mut range = position..position + stride;
        position = range.end;
        {
            let samples = &mut resampler.view(&mut input);
            // The quietest stretch of late is the noise.
            noise = (noise * (1.0 + NOISE_STRIDES.recip()) + 1e-30).min(mean_power(samples.get(range.clone())));
            let noise_density = noise / sample_rate.min(rate) as f32;
            while let Some(sync) = discriminator.find_next(samples, &mut range) {
                let mut chips = discriminator.equalised(samples, sync);
                let (result, end) = (channel.decoder.decode(&mut chips), chips.grid());
                let power = mean_power(samples.get(sync.time as i64..end.time as i64));
                // A recording that holds nothing but the packet says nothing of the noise.
                let noise_density = if power > 2.0 * noise && noise > 1e-20 * power { noise_density } else { f32::NAN };
                let measurement = Measurement::between(sync, end, rate, power, noise_density);
                if let Some((span, _)) = ledger.conclude(sync, end, measurement, result, report) {
                    position = position.max(span.end);
                    break;
                }
            }
        }
        ledger.settle(position, report);
        input.release(resampler.input_needed_for(position - 2 * stride));
    }
    ledger.settle(i64::MAX, report);
}

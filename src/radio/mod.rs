//! The software receiver: samples in, packets out.
//!
//! Each protocol is one module that describes its signal to the stages in `wmbus_dsp`, and hands their chips to its
//! own decoder.

pub(crate) mod ble;
pub(crate) mod ert;
#[cfg(test)]
mod tests;
mod wmbus;

use std::ops::RangeInclusive;

use wmbus_dsp::Measurement;
pub use wmbus_dsp::{Complex32, Demodulator, SampleSource};

use crate::packet::{Burst, Damaged, Message, Signal};
use crate::wmbus::link::{Channel, Mode};

/// From where a channel fits, to what a LimeSDR gives. Buffers grow with the rate, so it needs a limit.
const SAMPLE_RATES: RangeInclusive<f64> = 400e3..=64e6;
/// The band of mode N, with room for a dongle that is tuned beside it.
const MODE_N_HZ: RangeInclusive<f64> = 168e6..=171e6;
/// How far a dongle is tuned below the carrier of modes T and C: halfway to mode S, and clear of the DC spike.
const BELOW_CARRIER_HZ: f64 = 325e3;
/// What a channel needs between its carrier and the edge of a dongle's band, where the filter falls off.
const EDGE_HZ: f64 = 200e3;
/// Every signal-to-noise ratio refers to the noise in this bandwidth, which is mode T's chip rate.
pub(crate) const SNR_BANDWIDTH_HZ: f64 = 100e3;

/// What a stream of samples covers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tuning {
    /// Complex samples per second.
    pub sample_rate: f64,
    /// The radio frequency that appears at zero.
    pub centre_hz: f64,
}

/// What to listen for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Protocol {
    /// Wireless M-Bus, at 868 MHz
    Wmbus,
    /// The meters of North America, at 902 to 928 MHz
    Ert,
    /// Bluetooth Low Energy advertising, at 2.4 GHz
    Ble,
}

/// How to receive. The default hears the most.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// `None` chooses by the centre frequency.
    pub protocol: Option<Protocol>,
    /// The wireless M-Bus modes to hear, as far as they lie in the band.
    pub modes: Vec<Mode>,
    /// The carrier of modes T and C, if it is not the usual one.
    pub carrier_hz: Option<f64>,
    /// The demodulator for wireless M-Bus.
    pub demodulator: Demodulator,
    /// Whether a few doubtful symbols may be changed to make a checksum pass.
    pub repair: bool,
    /// Takes every mode to be at the centre, as rtl_wmbus does, which is not told the frequency.
    pub(crate) all_at_centre: bool,
}

impl Default for Options {
    fn default() -> Self {
        let modes = Mode::ALL.to_vec();
        Self {
            protocol: None,
            modes,
            carrier_hz: None,
            demodulator: Demodulator::Auto,
            repair: true,
            all_at_centre: false,
        }
    }
}

impl Options {
    /// Where `mode` is listened for.
    pub(crate) fn carrier_of(&self, mode: Mode) -> f64 {
        carrier_of(mode, self.carrier_hz)
    }

    /// What is listened for around `centre_hz`, if that is known.
    pub(crate) fn protocol_at(&self, centre_hz: Option<f64>) -> Protocol {
        let by_frequency = centre_hz.filter(|_| self.carrier_hz.is_none()).map(Protocol::at);
        self.protocol.or(by_frequency).unwrap_or(Protocol::Wmbus)
    }
}

/// Where `mode` is sent if modes T and C have been `moved_hz` to another carrier.
pub(crate) fn carrier_of(mode: Mode, moved_hz: Option<f64>) -> f64 {
    moved_hz.filter(|_| mode.channel() == Channel::TC).unwrap_or(mode.carrier_hz())
}

/// What the receiver finds out besides bursts, for wireless M-Bus.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Notice {
    /// For `occupied_s` of the last `span_s` of signal, the channel at `carrier_hz` held something that is no meter. It comes for each
    /// channel about every second, and at the end for the rest.
    Occupancy { carrier_hz: f64, span_s: f64, occupied_s: f64 },
    /// The first frame passed its CRCs only with I and Q exchanged. It comes at most once.
    Mirrored,
    /// A wanted mode lies outside the band, though others lie in it. It comes before the first sample is read.
    OutOfBand { mode: Mode, carrier_hz: f64 },
}

/// Why nothing can be received from some samples.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum TuningError {
    /// The sample rate is outside the limits.
    #[error("the sample rate {0} is outside the limits of 400k to 64M: resample it, or correct it with --rate")]
    SampleRate(f64),
    /// The sample rate is below the protocol's chip rate.
    #[error("the sample rate {sample_rate} is too low for this protocol, which needs {least}")]
    TooSlow {
        /// What the samples have.
        sample_rate: f64,
        /// What they need.
        least: f64,
    },
    /// No channel lies in the band.
    #[error(
        "{} MHz of band around {} MHz does not hold the channel at {} MHz: tune there, or correct it with --freq",
        tuning.sample_rate / 1e6, tuning.centre_hz / 1e6, channel_hz / 1e6
    )]
    OutOfBand {
        /// What the samples cover.
        tuning: Tuning,
        /// The nearest channel.
        channel_hz: f64,
    },
    /// The frequency is that of mode N.
    #[error("{} MHz is the band of wireless M-Bus mode N, which is not supported: only modes T, C and S are", .0 / 1e6)]
    ModeN(f64),
}

impl Tuning {
    /// The usual tuning for modes T and C on `carrier_hz`, at `sample_rate` if that is given.
    pub(crate) fn beside(carrier_hz: f64, sample_rate: Option<f64>) -> Self {
        let sample_rate = sample_rate.unwrap_or(Protocol::Wmbus.usual_tuning().sample_rate);
        Self { sample_rate, centre_hz: carrier_hz - (sample_rate / 2.0 - EDGE_HZ).clamp(0.0, BELOW_CARRIER_HZ) }
    }

    /// Refuses a sample rate outside the limits.
    pub(crate) fn checked(self) -> Result<Self, TuningError> {
        if SAMPLE_RATES.contains(&self.sample_rate) { Ok(self) } else { Err(TuningError::SampleRate(self.sample_rate)) }
    }

    /// Whether a signal that reaches `reach_hz` to each side of `carrier_hz` lies in the band.
    pub(crate) fn covers(self, carrier_hz: f64, reach_hz: f64) -> bool {
        (carrier_hz - self.centre_hz).abs() + reach_hz <= self.sample_rate / 2.0
    }
}

/// Refuses a carrier or centre frequency in the band of mode N.
pub(crate) fn refuse_mode_n(frequency_hz: f64) -> Result<(), TuningError> {
    if MODE_N_HZ.contains(&frequency_hz) { Err(TuningError::ModeN(frequency_hz)) } else { Ok(()) }
}

impl Protocol {
    /// The protocol that is sent around this frequency.
    pub(crate) fn at(centre_hz: f64) -> Self {
        match centre_hz {
            900e6..930e6 => Self::Ert,
            2390e6..2490e6 => Self::Ble,
            _ => Self::Wmbus,
        }
    }

    /// Where a radio is tuned for it unless the user says otherwise.
    pub(crate) fn usual_tuning(self) -> Tuning {
        match self {
            Self::Wmbus => Tuning { sample_rate: 1.6e6, centre_hz: Mode::T.carrier_hz() - BELOW_CARRIER_HZ },
            // What rtlamr uses, so that recordings and habits carry over.
            Self::Ert => Tuning { sample_rate: 2_359_296.0, centre_hz: 912.6e6 },
            Self::Ble => Tuning { sample_rate: 4e6, centre_hz: crate::ble::CHANNELS[0].1 },
        }
    }
}

/// Listens to `source` until it ends, and reports each transmission once.
///
/// Bursts come at most half a second of signal late, and so not strictly in order. Memory and work are bounded, and
/// no sample value causes a panic.
pub fn receive(
    tuning: Tuning,
    options: &Options,
    source: &mut dyn SampleSource,
    report: &mut dyn FnMut(Burst),
) -> Result<(), TuningError> {
    receive_with_notices(tuning, options, source, report, &mut |_| {})
}

/// The same as [`receive`], and hands `notify` what else it finds out.
pub(crate) fn receive_with_notices(
    tuning: Tuning,
    options: &Options,
    source: &mut dyn SampleSource,
    report: &mut dyn FnMut(Burst),
    notify: &mut dyn FnMut(Notice),
) -> Result<(), TuningError> {
    let tuning = tuning.checked()?;
    match options.protocol_at(Some(tuning.centre_hz)) {
        Protocol::Wmbus => wmbus::receive(tuning, options, source, report, notify),
        Protocol::Ert => {
            ert::receive(tuning, options, source, report);
            Ok(())
        }
        Protocol::Ble => ble::receive(tuning, source, report),
    }
}

fn burst(measured: Measurement, content: Result<Message, Damaged>) -> Burst {
    let decibels = |ratio: f32| Some(10.0 * ratio.log10()).filter(|db| db.is_finite());
    let signal = Signal {
        snr_db: decibels(measured.power / (measured.noise_density * SNR_BANDWIDTH_HZ as f32)),
        level_dbfs: decibels(measured.power),
        freq_offset_hz: Some(measured.freq_offset_hz),
        chip_rate: Some(measured.chip_rate),
        ..Signal::default()
    };
    Burst { offset_s: measured.offset_s, duration_s: measured.duration_s, signal, content }
}

//! Wireless M-Bus on the receiver's stages.

use wmbus_dsp::{Chips, Code, Decoder, Rejection, SampleSource, Waveform};

use super::{Options, Tuning, TuningError};
use crate::packet::{Burst, Damaged, Message};
use crate::wmbus::link::{self, Channel, Frame};

/// A channel is listened to if this much on each side of its carrier lies in the band.
const REACH_HZ: f64 = 100e3;

pub(super) fn receive(
    tuning: Tuning,
    options: &Options,
    source: &mut dyn SampleSource,
    report: &mut dyn FnMut(Burst),
) -> Result<(), TuningError> {
    let mut channels: Vec<wmbus_dsp::Channel<Frames>> = Vec::new();
    for &mode in &options.modes {
        let carrier_hz = if options.all_at_centre { tuning.centre_hz } else { mode.carrier_hz() };
        let channel = mode.channel();
        if tuning.covers(carrier_hz, REACH_HZ) && channels.iter().all(|other| other.decoder.channel != channel) {
            let (offset_hz, decoder) = (carrier_hz - tuning.centre_hz, Frames { channel, repair: options.repair });
            channels.push(wmbus_dsp::Channel { offset_hz, waveform: waveform(channel), decoder });
        }
    }
    if let (true, Some(mode)) = (channels.is_empty(), options.modes.first()) {
        return Err(TuningError::OutOfBand { tuning, channel_hz: mode.carrier_hz() });
    }
    wmbus_dsp::receive(source, tuning.sample_rate, channels, options.demodulator, &mut |(measured, content)| {
        // A mode that is off is still decoded if it shares a channel, since its frames may hide others.
        let mode = content.as_ref().map_or_else(|damaged| damaged.mode, |frame| frame.mode);
        if mode.is_some_and(|mode| options.modes.contains(&mode)) {
            report(super::burst(measured, content.map(Message::Wmbus)));
        }
    });
    Ok(())
}

/// What the standard allows, with room for meters that break it and for a dongle's own error.
fn waveform(channel: Channel) -> Waveform {
    Waveform {
        chip_rate: channel.chip_rate() as f32,
        rate_tolerance: if channel == Channel::TC { 0.125 } else { 0.03 },
        deviation_hz: 50e3,
        deviation_range_hz: 30e3..=90e3,
        max_offset_hz: 125e3,
        sync_word: channel.sync_word(),
    }
}

/// Hands one channel's chips to the frame decoder.
struct Frames {
    channel: Channel,
    repair: bool,
}

impl Decoder for Frames {
    type Frame = Frame;
    type Damage = Damaged;

    fn decode(&mut self, chips: &mut dyn Chips) -> Result<(Frame, Vec<bool>), Rejection<Damaged>> {
        // Modes T and C share a sync word, so the line code is known only after a look at the first chips.
        let (mode, format) = link::identify(self.channel, &mut *chips).ok_or(Rejection::Noise)?;
        chips.restart(Code { chips: mode.line_code().chips, words: mode.line_code().words });
        let frame = link::decode_as(mode, format, chips, self.repair).map_err(|error| match Damaged::of(error) {
            Some(damaged @ Damaged { sender: Some(_), .. }) => Rejection::Certain(damaged),
            Some(damaged) => Rejection::Likely(damaged),
            None => Rejection::Noise,
        })?;
        let sent = link::frame_chips(mode, format, &frame.telegram).unwrap_or_default();
        Ok((frame, sent))
    }
}

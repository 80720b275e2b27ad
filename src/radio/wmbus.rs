//! Wireless M-Bus on the receiver's stages.

use wmbus_dsp::{Chips, Code, Decoder, Heard, Rejection, SampleSource, Waveform};

use super::{Notice, Options, Tuning, TuningError};
use crate::packet::{Burst, Damaged, Message};
use crate::wmbus::link::{self, Channel, Frame, Mode};

/// A channel is listened to if this much on each side of its carrier lies in the band.
const REACH_HZ: f64 = 100e3;

pub(super) fn receive(
    tuning: Tuning,
    options: &Options,
    source: &mut dyn SampleSource,
    report: &mut dyn FnMut(Burst),
    notify: &mut dyn FnMut(Notice),
) -> Result<(), TuningError> {
    let channels = channels(tuning, options, notify)?;
    let carriers_hz = Vec::from_iter(channels.iter().map(|channel| tuning.centre_hz + channel.offset_hz));
    let report = &mut |(measured, content): Heard<Frames>| {
        // A mode that is off is still decoded if it shares a channel, since its frames may hide others.
        let mode = content.as_ref().map_or_else(|damaged| damaged.mode, |frame| frame.mode);
        if mode.is_some_and(|mode| options.modes.contains(&mode)) {
            report(super::burst(measured, content.map(Message::Wmbus)));
        }
    };
    let notify = &mut |notice| match notice {
        wmbus_dsp::Notice::Occupancy { channel, span_s, occupied_s } => {
            notify(Notice::Occupancy { carrier_hz: carriers_hz[channel], span_s, occupied_s });
        }
        wmbus_dsp::Notice::Mirrored => notify(Notice::Mirrored),
        _ => {}
    };
    wmbus_dsp::receive_with_notices(source, tuning.sample_rate, channels, options.demodulator, report, notify);
    Ok(())
}

/// The channels of the wanted modes that lie in the band.
fn channels(
    tuning: Tuning,
    options: &Options,
    notify: &mut dyn FnMut(Notice),
) -> Result<Vec<wmbus_dsp::Channel<Frames>>, TuningError> {
    super::refuse_mode_n(options.carrier_hz.unwrap_or(tuning.centre_hz))?;
    let carrier_hz = |mode: Mode| if options.all_at_centre { tuning.centre_hz } else { options.carrier_of(mode) };
    let (inside, outside): (Vec<Mode>, Vec<Mode>) =
        options.modes.iter().partition(|&&mode| tuning.covers(carrier_hz(mode), REACH_HZ));
    if let ([], [mode, ..]) = (&inside[..], &outside[..]) {
        return Err(TuningError::OutOfBand { tuning, channel_hz: options.carrier_of(*mode) });
    }
    outside.into_iter().for_each(|mode| notify(Notice::OutOfBand { mode, carrier_hz: carrier_hz(mode) }));

    let mut channels: Vec<wmbus_dsp::Channel<Frames>> = Vec::new();
    for mode in inside {
        let (channel, offset_hz) = (mode.channel(), carrier_hz(mode) - tuning.centre_hz);
        if channels.iter().all(|other| other.decoder.channel != channel) {
            let decoder = Frames { channel, repair: options.repair };
            channels.push(wmbus_dsp::Channel { offset_hz, waveform: waveform(channel), decoder });
        }
    }
    Ok(channels)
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

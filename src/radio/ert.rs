//! ERT on the receiver's stages.

use wmbus_dsp::{Chips, Decoder, Keyed, Rejection, SampleSource};

use super::{Options, Tuning};
use crate::ert::{self, Opening, Packet};
use crate::packet::{Burst, Damaged, Message};

pub(super) fn receive(tuning: Tuning, options: &Options, source: &mut dyn SampleSource, report: &mut dyn FnMut(Burst)) {
    let kinds = [Opening::ScmPreamble, Opening::SyncWord].map(|opening| Keyed {
        sync_word: manchester(opening.bits()),
        decoder: Messages { opening, repair: options.repair },
    });
    wmbus_dsp::receive_keyed(source, tuning.sample_rate, ert::CHIP_RATE, kinds.into(), &mut |(measured, content)| {
        // To the nearest 100 Hz, which is more than the measurement is good for.
        let freq_hz = Some(((tuning.centre_hz + f64::from(measured.freq_offset_hz)) / 100.0).round() * 100.0);
        let content = content.map(|mut packet: Packet| {
            packet.freq_hz = freq_hz;
            Message::Ert(packet)
        });
        let mut burst = super::burst(measured, content);
        // A meter that hops has no nominal frequency to be off from.
        burst.signal.freq_offset_hz = None;
        report(burst);
    });
}

/// A one is on and then off.
pub(crate) fn manchester(bits: impl Iterator<Item = bool>) -> Vec<bool> {
    bits.flat_map(|bit| [bit, !bit]).collect()
}

struct Messages {
    opening: Opening,
    repair: bool,
}

impl Decoder for Messages {
    type Frame = Packet;
    type Damage = Damaged;

    fn decode(&mut self, chips: &mut dyn Chips) -> Result<(Packet, Vec<bool>), Rejection<Damaged>> {
        // The Manchester matched filter: the first half less the second, so that no threshold is needed.
        let bits = std::iter::from_fn(|| Some(chips.next()? - chips.next()?));
        match ert::decode(self.opening, bits, self.repair) {
            Ok(packet) => Ok((packet.clone(), manchester(packet.bits()))),
            Err(ert::Error::Checksum) => Err(Rejection::Likely(Damaged::default())),
            Err(ert::Error::NoMessage) => Err(Rejection::Noise),
        }
    }
}

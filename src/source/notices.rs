//! What our own receiver finds out besides bursts, passed on to the user and into the source's health.

use std::collections::BTreeMap;

use super::event::Occupancy;
use super::{Args, Link};
use crate::radio::{Notice, Options, Protocol, Tuning};
use crate::text::units::rounded;
use crate::wmbus::link::{Channel, Mode};

/// Older signal fades from the occupied share, so that a neighbour still shows who comes after months.
const MEMORY_S: f64 = 900.0;

/// It outlives the receiver, which starts anew after an outage, so that nothing is said twice.
pub(super) struct Notices<'a> {
    args: &'a Args,
    link: &'a Link,
    /// The seconds listened and the seconds occupied, by carrier.
    channels: BTreeMap<u64, [f64; 2]>,
    out_of_band: Vec<Mode>,
    is_mirrored: bool,
}

impl<'a> Notices<'a> {
    pub(super) fn new(args: &'a Args, link: &'a Link, options: &Options, tuning: Tuning) -> Self {
        let is_wmbus = options.protocol_at(Some(tuning.centre_hz)) == Protocol::Wmbus;
        link.set_air(|air| air.modes = is_wmbus.then(|| options.modes.clone()));
        Self { args, link, channels: BTreeMap::new(), out_of_band: Vec::new(), is_mirrored: false }
    }

    pub(super) fn take(&mut self, notice: Notice) {
        match notice {
            Notice::Occupancy { carrier_hz, span_s, occupied_s } => self.occupied(carrier_hz, span_s, occupied_s),
            Notice::Mirrored if !std::mem::replace(&mut self.is_mirrored, true) => {
                let advice = if self.args.swap_iq { "leave out --swap-iq" } else { "try --swap-iq" };
                self.link.warn(&format!(
                    "a frame passes its CRCs only with I and Q exchanged, so the spectrum is mirrored: {advice}"
                ));
            }
            Notice::OutOfBand { mode, carrier_hz } if !self.out_of_band.contains(&mode) => {
                self.out_of_band.push(mode);
                self.link.set_air(|air| air.modes.iter_mut().for_each(|modes| modes.retain(|other| *other != mode)));
                // Whoever moves modes T and C to another band does not expect mode S there.
                let is_expected =
                    self.args.carrier.is_some() && self.args.modes.is_empty() && mode.channel() == Channel::S;
                if !is_expected {
                    self.link.remark(&format!(
                        "mode {mode} is not heard, since {} MHz lies outside this band",
                        carrier_hz / 1e6
                    ));
                }
            }
            Notice::Mirrored | Notice::OutOfBand { .. } => {}
        }
    }

    fn occupied(&mut self, carrier_hz: f64, span_s: f64, occupied_s: f64) {
        let sums_s = self.channels.entry(carrier_hz.round() as u64).or_default();
        let kept = (MEMORY_S / sums_s[0]).min(1.0);
        *sums_s = [kept * sums_s[0] + span_s, kept * sums_s[1] + occupied_s];
        let shares =
            self.channels.iter().filter(|(_, [all_s, _])| *all_s > 0.0).map(|(&carrier_hz, [all_s, occupied_s])| {
                Occupancy { carrier_hz, occupied: rounded((occupied_s / all_s).min(1.0), 3) }
            });
        self.link.set_air(|air| air.channels = shares.collect());
    }
}

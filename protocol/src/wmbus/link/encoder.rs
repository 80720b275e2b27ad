//! From a telegram to chips: the decoder's mirror image.

use super::mode::{MARKER_CHIPS, MARKERS};
use super::{Format, Mode, Telegram};
use crate::bits::bits_of;

/// Every chip of a transmission, from preamble to postamble.
///
/// `None` if the telegram does not fit the format, or the mode has no such format.
#[doc(hidden)]
pub fn encode(mode: Mode, format: Format, telegram: &Telegram, preamble_pairs: usize) -> Option<Vec<bool>> {
    let mut chips = [false, true].repeat(preamble_pairs);
    chips.extend(mode.channel().sync_word());
    chips.extend(frame_chips(mode, format, telegram)?);
    let last = *chips.last()?;
    chips.extend([!last, last]);
    Some(chips)
}

/// The chips between sync word and postamble.
#[doc(hidden)]
pub fn frame_chips(mode: Mode, format: Format, telegram: &Telegram) -> Option<Vec<bool>> {
    let frame = format.add_crcs(telegram).filter(|_| mode == Mode::C || format == Format::A)?;
    let marker = MARKERS.iter().find(|marker| mode == Mode::C && marker.0 == format);
    let mut chips = marker.map_or_else(Vec::new, |marker| bits_of(marker.1, MARKER_CHIPS).collect());
    frame.into_iter().for_each(|byte| mode.line_code().encode(byte, &mut chips));
    Some(chips)
}

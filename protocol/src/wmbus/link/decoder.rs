//! The one frame decoder, for every front end.
//!
//! It pulls chips until the frame is complete, so no front end has to know what an L-field is. A chip is a signed
//! confidence: the natural logarithm of the odds that it is a one.

use super::block::Block;
use super::format::CRC_LEN;
use super::line_code::{THREE_OF_SIX, misfit};
use super::mode::{MARKER_CHIPS, MARKERS};
use super::telegram::HEADER_LEN;
use super::{Address, Channel, Format, Frame, Mode, Telegram};
use crate::bits::bits_of;

/// The confidence of a chip that comes without one: wrong once in 150, as from a radio chip at its limit.
const HARD_CONFIDENCE: f32 = 5.0;
/// The highest odds of being wrong that a frame may have. Most lie far below, and so does the average.
const MAX_RISK: f64 = 4e-4;
/// A header with more doubt than this, in nats, is noise or past repair.
const HOPELESS_DOUBT: f32 = 8.0;
/// Mode T gets to pick the best of some thousand openings, where a marker is one. This evens that out, in nats.
const MARKER_BONUS: f32 = 4.0;

/// Why chips gave no frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FrameError {
    /// The sync word was chance.
    #[error("the chips are not those of a frame")]
    NoFrame,
    /// The L-field is impossible.
    #[error("no frame has the L-field {0}")]
    Length(u8),
    /// The chips end before the frame does.
    #[error("the mode {mode} frame breaks off")]
    Truncated {
        /// As its opening shows.
        mode: Mode,
        /// Known if the first block's CRC passed.
        sender: Option<Address>,
    },
    /// A block is past repair.
    #[error("block {block} of the mode {mode} frame fails its CRC")]
    Crc {
        /// As its opening shows.
        mode: Mode,
        /// Known if the first block's CRC passed.
        sender: Option<Address>,
        /// Which block.
        block: usize,
    },
}

/// The chips in bytes from a radio chip's FIFO, first chip in the highest bit.
pub fn hard_chips(bytes: impl Iterator<Item = u8>) -> impl Iterator<Item = f32> {
    bytes.flat_map(|byte| bits_of(byte.into(), 8)).map(|one| if one { HARD_CONFIDENCE } else { -HARD_CONFIDENCE })
}

/// Decodes the frame whose sync word has just ended.
pub fn decode(channel: Channel, mut chips: impl Iterator<Item = f32>, repair: bool) -> Result<Frame, FrameError> {
    let opening: Vec<f32> = chips.by_ref().take(MARKER_CHIPS).collect();
    let (mode, format) = identify(channel, opening.iter().copied()).ok_or(FrameError::NoFrame)?;
    decode_as(mode, format, opening.into_iter().chain(chips), repair)
}

/// The same for a front end that has called [`identify`] itself, and gives the chips again from the first.
#[doc(hidden)]
pub fn decode_as(
    mode: Mode,
    format: Format,
    chips: impl Iterator<Item = f32>,
    repair: bool,
) -> Result<Frame, FrameError> {
    let marker = if mode == Mode::C { MARKER_CHIPS } else { 0 };
    read_blocks(mode, format, chips.skip(marker), repair)
}

/// Tells mode and format from the first chips after the sync word.
#[doc(hidden)]
pub fn identify(channel: Channel, chips: impl Iterator<Item = f32>) -> Option<(Mode, Format)> {
    if channel == Channel::S {
        return Some((Mode::S, Format::A));
    }
    let opening: [f32; MARKER_CHIPS] = Vec::from_iter(chips.take(MARKER_CHIPS)).try_into().ok()?;
    let as_t: f32 = opening.chunks_exact(THREE_OF_SIX.chips).map(|word| THREE_OF_SIX.decode(word).misfit).sum();
    let markers = MARKERS.map(|(format, marker)| (format, misfit(marker, &opening)));
    let (format, as_c) = markers.into_iter().min_by(|a, b| a.1.total_cmp(&b.1))?;
    Some(if as_c < HOPELESS_DOUBT.min(as_t + MARKER_BONUS) { (Mode::C, format) } else { (Mode::T, Format::A) })
}

fn read_blocks(
    mode: Mode,
    format: Format,
    mut chips: impl Iterator<Item = f32>,
    repair: bool,
) -> Result<Frame, FrameError> {
    let (mut block, mut max_risk) = (Block::new(mode.line_code()), MAX_RISK);
    let l_field = read_header(&mut block, mode, &mut chips)?;
    // Format A's first block has a fixed length, so its L-field counts only once the CRC has confirmed it.
    let mut lengths = match format {
        Format::A => vec![HEADER_LEN + CRC_LEN],
        Format::B => format.blocks(l_field).ok_or(FrameError::Length(l_field))?.collect(),
    };
    let (mut data, mut sender, mut repaired, mut index) = (Vec::new(), None, 0, 0);
    while let Some(&len) = lengths.get(index) {
        while block.len() < len {
            block.pull_byte(&mut chips).ok_or(FrameError::Truncated { mode, sender })?;
        }
        index += 1;
        let failed = FrameError::Crc { mode, sender, block: index };
        let checked =
            std::mem::replace(&mut block, Block::new(mode.line_code())).check(max_risk, repair).ok_or(failed)?;
        max_risk -= checked.risk;
        repaired += checked.repaired;
        data.extend(checked.data);
        if index == 1 {
            if format == Format::B && data[0] != l_field {
                return Err(failed);
            }
            lengths = format.blocks(data[0]).ok_or(FrameError::Length(data[0]))?.collect();
            sender = Some(Address::from_bytes(std::array::from_fn(|i| data[2 + i])));
        }
    }
    data[0] = (data.len() - 1) as u8;
    let telegram = Telegram::new(data).map_err(|_| FrameError::Length(l_field))?;
    Ok(Frame { mode: Some(mode), telegram, repaired })
}

/// Reads the header into `block` and returns the L-field. Gives up early on noise, so the radio can listen again.
fn read_header(block: &mut Block, mode: Mode, chips: &mut impl Iterator<Item = f32>) -> Result<u8, FrameError> {
    let (mut header, mut doubt) = ([0; HEADER_LEN], 0.0);
    for byte in &mut header {
        *byte = block.pull_byte(chips).ok_or(FrameError::Truncated { mode, sender: None })?;
        doubt += block.doubt_in_last_byte();
        if doubt > HOPELESS_DOUBT || doubt.is_nan() {
            return Err(FrameError::NoFrame);
        }
    }
    Ok(header[0])
}

#[cfg(test)]
mod tests {
    use super::super::frame_chips;
    use super::*;

    const LAYOUTS: [(Mode, Format); 4] =
        [(Mode::T, Format::A), (Mode::C, Format::A), (Mode::C, Format::B), (Mode::S, Format::A)];

    fn telegram(l_field: u8) -> Telegram {
        let mut rng = fastrand::Rng::with_seed(l_field.into());
        Telegram::new(std::iter::once(l_field).chain((0..l_field).map(|_| rng.u8(..))).collect()).unwrap()
    }

    fn sent(mode: Mode, format: Format, telegram: &Telegram) -> Vec<f32> {
        let chips = frame_chips(mode, format, telegram).unwrap();
        chips.into_iter().map(|one| if one { HARD_CONFIDENCE } else { -HARD_CONFIDENCE }).collect()
    }

    #[test]
    fn pulls_exactly_one_frame_of_any_length() {
        for (mode, format) in LAYOUTS {
            for l_field in 9..=if format == Format::A { 255 } else { 251 } {
                let telegram = telegram(l_field);
                let mut chips = sent(mode, format, &telegram).into_iter().chain([1.0; 7]);
                let frame = decode(mode.channel(), &mut chips, false).unwrap();
                assert_eq!(frame, Frame { mode: Some(mode), telegram, repaired: 0 });
                assert_eq!(chips.count(), 7);
            }
        }
    }

    #[test]
    fn an_invalid_symbol_is_repaired_only_when_allowed() {
        let telegram = telegram(40);
        for chip in 0..sent(Mode::T, Format::A, &telegram).len() {
            let mut chips = sent(Mode::T, Format::A, &telegram);
            chips[chip] *= -1.0;
            let frame = decode(Channel::TC, chips.iter().copied(), true).unwrap();
            assert_eq!((&frame.telegram, frame.repaired), (&telegram, 1), "chip {chip}");
            assert!(decode(Channel::TC, chips.into_iter(), false).is_err());
        }
    }

    #[test]
    fn weak_wrong_chips_are_repaired_and_confident_ones_are_not() {
        let telegram = telegram(60);
        for format in [Format::A, Format::B] {
            let received = |confidence: f32| {
                let mut chips: Vec<f32> = sent(Mode::C, format, &telegram).iter().map(|chip| chip * 3.0).collect();
                for chip in [300, 333] {
                    chips[chip] = -confidence * chips[chip].signum();
                }
                decode(Channel::TC, chips.into_iter(), true)
            };
            assert_eq!(received(1.0).map(|frame| (frame.telegram, frame.repaired)), Ok((telegram.clone(), 2)));
            assert!(matches!(received(15.0), Err(FrameError::Crc { mode: Mode::C, .. })));
        }
    }

    #[test]
    fn two_doubtful_errors_that_cancel_in_a_long_block_are_not_delivered() {
        let sure: Vec<f32> = sent(Mode::C, Format::B, &telegram(100)).iter().map(|chip| 15.0 * chip.signum()).collect();
        let with = |doubts: [(usize, f32); 2], repair: bool| {
            let mut chips = sure.clone();
            doubts.into_iter().for_each(|(index, factor)| chips[index] *= factor);
            decode(Channel::TC, chips.into_iter(), repair).map(|frame| frame.telegram).ok()
        };
        for repair in [true, false] {
            assert_eq!(with([(200, -0.1), (200 + 151, -0.1)], repair), None);
            assert_eq!(with([(200, 0.1), (200 + 150, 0.1)], repair), Some(telegram(100)));
        }
    }

    #[test]
    fn a_frame_that_breaks_off_names_its_sender() {
        let telegram = telegram(40);
        let error = decode(Channel::TC, sent(Mode::T, Format::A, &telegram).into_iter().take(300), true).unwrap_err();
        assert!(matches!(error, FrameError::Truncated { sender, .. } if sender == Some(telegram.sender())));
    }

    #[test]
    fn noise_is_given_up_early_and_gives_no_frame() {
        let mut rng = fastrand::Rng::with_seed(1);
        let (mut pulled, mut damaged) = (0, 0);
        for _ in 0..2_000 {
            let bytes = std::iter::repeat_with(|| rng.u8(..)).inspect(|_| pulled += 1);
            let error = decode(Channel::TC, hard_chips(bytes), true).unwrap_err();
            damaged +=
                usize::from(matches!(error, FrameError::Crc { .. } | FrameError::Truncated { sender: Some(_), .. }));
        }
        assert!(pulled < 2_000 * 10 && damaged < 20, "{pulled} bytes, {damaged} damaged");
    }

    #[test]
    fn no_chips_cause_a_panic() {
        let mut rng = fastrand::Rng::with_seed(2);
        let odd = [0.0, f32::NAN, f32::INFINITY, f32::NEG_INFINITY, f32::MAX, -0.5];
        for round in 0..1_000 {
            let (mode, format) = LAYOUTS[round % 4];
            let telegram = telegram(rng.u8(9..60));
            let mut chips = sent(mode, format, &telegram);
            for _ in 0..3 {
                let chip = rng.usize(..chips.len());
                chips[chip] = odd[rng.usize(..odd.len())];
            }
            if let Ok(frame) = decode(mode.channel(), chips.into_iter(), true) {
                assert_eq!(frame.telegram, telegram);
            }
        }
    }
}

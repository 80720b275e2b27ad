//! Where the CRCs sit in a frame.

use super::Telegram;
use super::telegram::HEADER_LEN;

pub(super) const CRC_LEN: usize = 2;
/// Two flipped bits this far apart leave the CRC as it is. Only format B's blocks are longer.
pub(super) const CRC_PERIOD: usize = 151;
const BLOCK_LEN_A: usize = 16;
const BLOCK_LEN_B: usize = 126;
static CRC: ::crc::Crc<u16> = ::crc::Crc::<u16>::new(&::crc::CRC_16_EN_13757);

/// The CRC of EN 13757.
pub(crate) fn crc(bytes: &[u8]) -> u16 {
    CRC.checksum(bytes)
}

/// Zero if `block` ends in the CRC of the bytes before.
pub(super) fn syndrome(block: &[u8]) -> u16 {
    block.split_last_chunk().map_or(u16::MAX, |(data, sent)| crc(data) ^ u16::from_be_bytes(*sent))
}

/// What flipping each bit of a block does to its syndrome, from the last bit back: xⁿ modulo the polynomial.
pub(super) fn bit_syndromes() -> impl Iterator<Item = u16> {
    std::iter::successors(Some(1), |&power: &u16| Some((power << 1) ^ ((power >> 15) * CRC.algorithm.poly)))
}

/// How a frame is cut into blocks, each with a CRC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// A CRC after the header and after every 16 bytes. L does not count them.
    A,
    /// A CRC after 126 bytes and at the end. L counts them.
    B,
}

impl Format {
    /// The length of each block, CRC included, or `None` if no frame has this L-field.
    pub(super) fn blocks(self, l_field: u8) -> Option<impl Iterator<Item = usize>> {
        let announced = usize::from(l_field) + 1;
        let (data_len, first, later) = match (self, l_field) {
            (Self::A, 9..) => (announced, HEADER_LEN, BLOCK_LEN_A),
            (Self::B, 11..=127) => (announced - CRC_LEN, BLOCK_LEN_B, BLOCK_LEN_B),
            (Self::B, 130..) => (announced - 2 * CRC_LEN, BLOCK_LEN_B, BLOCK_LEN_B),
            _ => return None,
        };
        let rest = (first..data_len).step_by(later).map(move |start| later.min(data_len - start));
        Some(std::iter::once(first.min(data_len)).chain(rest).map(|len| len + CRC_LEN))
    }

    /// The length of a frame with its CRCs.
    #[doc(hidden)]
    pub fn frame_len(self, l_field: u8) -> Option<usize> {
        Some(self.blocks(l_field)?.sum())
    }

    /// The frame that carries `telegram`, or `None` if it is too long for format B.
    #[doc(hidden)]
    pub fn add_crcs(self, telegram: &Telegram) -> Option<Vec<u8>> {
        let mut data = telegram.bytes().to_vec();
        if self == Self::B {
            data[0] = data[0].checked_add((data.len().div_ceil(BLOCK_LEN_B) * CRC_LEN) as u8)?;
        }
        let (mut frame, mut rest) = (Vec::new(), &data[..]);
        for len in self.blocks(data[0])? {
            let block = rest.split_off(..len - CRC_LEN)?;
            frame.extend(block);
            frame.extend(crc(block).to_be_bytes());
        }
        Some(frame)
    }

    /// The telegram in the frame that `bytes` start with and the frame's length, if it is whole and its CRCs pass.
    #[doc(hidden)]
    pub fn strip_crcs(self, bytes: &[u8]) -> Option<(Telegram, usize)> {
        let (mut data, mut rest) = (Vec::new(), bytes);
        for len in self.blocks(*bytes.first()?)? {
            let block = rest.split_off(..len).filter(|block| syndrome(block) == 0)?;
            data.extend(&block[..len - CRC_LEN]);
        }
        data[0] = (data.len() - 1) as u8;
        Some((Telegram::new(data).ok()?, bytes.len() - rest.len()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn crc_matches_the_check_values() {
        assert_eq!(crc(b"123456789"), 0xC2B7);
        assert_eq!(crc(&hex::decode("2E449315785634123303").unwrap()), 0x3363);
    }

    #[test]
    fn blocks_have_the_standard_lengths() {
        let lengths = |format: Format, l_field| format.blocks(l_field).map(Vec::from_iter);
        assert_eq!(lengths(Format::A, 0x2E).unwrap(), [12, 18, 18, 7]);
        assert_eq!(lengths(Format::A, 0xFF).unwrap().iter().sum::<usize>(), 290);
        assert_eq!(lengths(Format::B, 0x7F).unwrap(), [128]);
        assert_eq!(lengths(Format::B, 130).unwrap(), [128, 3]);
        assert_eq!(lengths(Format::B, 0xFF).unwrap(), [128, 128]);
        for (format, l_field) in [(Format::A, 8), (Format::B, 10), (Format::B, 128), (Format::B, 129)] {
            assert_eq!(lengths(format, l_field), None);
        }
    }

    #[test]
    fn crcs_come_off_as_they_went_on() {
        for (format, longest) in [(Format::A, 255), (Format::B, 251)] {
            for l_field in 9..=255u8 {
                let telegram = Telegram::new((0..=l_field).rev().collect()).unwrap();
                let frame = format.add_crcs(&telegram);
                assert_eq!(frame.is_some(), l_field <= longest);
                let Some(mut frame) = frame else { continue };
                assert_eq!(format.strip_crcs(&frame), Some((telegram, frame.len())));
                *frame.last_mut().unwrap() ^= 1;
                assert_eq!(format.strip_crcs(&frame), None);
            }
        }
    }
}

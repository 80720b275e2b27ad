//! ERT, the protocol of Itron's meters in North America: SCM, SCM+ and IDM.

use crate::bits::{bits_of, pack};
use crate::repair::{Change, repair};

#[doc(hidden)]
pub const CHIP_RATE: f64 = 32_768.0;

/// The highest odds of a wrong repair. One random word in twenty lies within two errors of an SCM codeword, so a
/// repair that the soft values do not vouch for would invent meters.
const MAX_RISK: f64 = 1e-4;
/// What SCM's BCH code can correct.
const MAX_REPAIRS: usize = 2;

const SCM_PREAMBLE: (u32, usize) = (0x1F_2A60, 21);
const SYNC_WORD: (u32, usize) = (0x16A3, 16);
static BCH: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::Algorithm { poly: 0x6F63, check: 0, ..crc::CRC_16_XMODEM });
static CRC: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_GENIBUS);

/// The kinds of message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// Standard consumption message.
    Scm,
    /// The same with a longer id and register.
    ScmPlus,
    /// Interval data message.
    Idm,
}

/// How a message opens. SCM+ and IDM differ only in the byte after their sync word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Opening {
    ScmPreamble,
    SyncWord,
}

/// A message whose checksums passed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Packet {
    /// Which message it is.
    pub kind: Kind,
    /// The meter's number.
    pub id: u32,
    /// What kind of meter it is.
    pub ert_type: u8,
    /// The meter's register. The message does not say in which unit.
    pub consumption: u32,
    /// The carrier, if it came off the air.
    pub freq_hz: Option<f64>,
    /// How many bits were changed to make the checksum pass.
    pub repaired: u32,
    /// From the preamble or sync word to the checksum.
    pub bytes: Vec<u8>,
}

/// Why bits gave no message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Error {
    NoMessage,
    Checksum,
}

impl Kind {
    #[doc(hidden)]
    pub fn name(self) -> &'static str {
        match self {
            Self::Scm => "scm",
            Self::ScmPlus => "scm+",
            Self::Idm => "idm",
        }
    }

    fn len(self) -> usize {
        match self {
            Self::Scm => 12,
            Self::ScmPlus => 16,
            Self::Idm => 90,
        }
    }

    fn of(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [0xF9, 0x53, 0..8, ..] => Some(Self::Scm),
            [0x16, 0xA3, 0x1E, ..] => Some(Self::ScmPlus),
            [0x16, 0xA3, 0x1C, ..] => Some(Self::Idm),
            _ => None,
        }
    }
}

impl Opening {
    #[doc(hidden)]
    pub fn bits(self) -> impl Iterator<Item = bool> {
        let (word, count) = if self == Self::ScmPreamble { SCM_PREAMBLE } else { SYNC_WORD };
        bits_of(word, count)
    }
}

impl Packet {
    /// Reads a whole message, if its checksums pass.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let bytes = bytes.strip_prefix(&[0x55, 0x55]).unwrap_or(bytes);
        let kind = Kind::of(bytes).filter(|kind| kind.len() == bytes.len())?;
        let field =
            |from: usize, len: usize| bytes[from..][..len].iter().fold(0, |sum, &byte| sum << 8 | u32::from(byte));
        let passes = |data: &[u8], at: usize| u32::from(CRC.checksum(data)) == field(at, 2);
        let (valid, id, ert_type, consumption) = match kind {
            Kind::Scm => {
                let id = (field(2, 1) >> 1 & 3) << 24 | field(7, 3);
                (BCH.checksum(&bytes[2..]) == 0, id, bytes[3] >> 2 & 15, field(4, 3))
            }
            Kind::ScmPlus => (passes(&bytes[2..14], 14), field(4, 4), bytes[3], field(8, 4)),
            Kind::Idm => {
                (passes(&bytes[2..88], 88) && passes(&bytes[7..11], 86), field(7, 4), bytes[6] & 15, field(27, 4))
            }
        };
        // SCM's checksum starts from zero, so a preamble before nothing but zeros would pass.
        (valid && id != 0).then(|| Self {
            kind,
            id,
            ert_type,
            consumption,
            freq_hz: None,
            repaired: 0,
            bytes: bytes.to_vec(),
        })
    }

    /// The SCM message that a meter would send.
    #[doc(hidden)]
    pub fn scm(id: u32, ert_type: u8, consumption: u32) -> Option<Self> {
        let ([_, c2, c1, c0], [high, i2, i1, i0]) = (consumption.to_be_bytes(), id.to_be_bytes());
        let data = [0xF9, 0x53, (high & 3) << 1, (ert_type & 15) << 2, c2, c1, c0, i2, i1, i0];
        Self::parse(&[&data[..], &BCH.checksum(&data[2..]).to_be_bytes()].concat())
    }

    /// Every bit, as it is sent.
    #[doc(hidden)]
    pub fn bits(&self) -> impl Iterator<Item = bool> {
        self.bytes.iter().flat_map(|&byte| bits_of(byte.into(), 8))
    }
}

/// Decodes the message whose opening has just ended. A bit is the natural logarithm of the odds that it is a one.
#[doc(hidden)]
pub fn decode(opening: Opening, mut bits: impl Iterator<Item = f32>, may_repair: bool) -> Result<Packet, Error> {
    let mut soft: Vec<f32> = opening.bits().map(|one| if one { f32::INFINITY } else { f32::NEG_INFINITY }).collect();
    let hard = |soft: &[f32]| pack(soft.iter().map(|bit| *bit > 0.0));
    soft.extend(bits.by_ref().take(24 - soft.len()));
    let kind = Kind::of(&hard(&soft)).ok_or(Error::NoMessage)?;
    soft.extend(bits.take(8 * kind.len() - soft.len()));
    let mut bytes = hard(&soft);
    if let Some(packet) = Packet::parse(&bytes) {
        return Ok(packet);
    }
    if kind != Kind::Scm || !may_repair || bytes.len() != kind.len() {
        return Err(Error::Checksum);
    }

    let change = |(index, bit): (usize, &f32)| {
        let error = pack((0..soft.len()).map(|other| other == index));
        Change { symbol: index, flip: 0x80 >> (index % 8), cost: bit.abs(), syndrome: BCH.checksum(&error[2..]) }
    };
    let found = repair(soft.iter().enumerate().map(change).collect(), BCH.checksum(&bytes[2..]), bytes.len(), MAX_RISK);
    let changes =
        found.map(|found| found.changes).filter(|changes| changes.len() <= MAX_REPAIRS).ok_or(Error::Checksum)?;
    changes.iter().for_each(|change| bytes[change.symbol / 8] ^= change.flip);
    Packet::parse(&bytes).map(|packet| Packet { repaired: changes.len() as u32, ..packet }).ok_or(Error::Checksum)
}

#[cfg(test)]
mod tests {
    use super::*;

    const SCM_PLUS: &str = "16a31eab0410d35b00001ae3490039be";
    const IDM: &str = "16a31c5cc6041700ac171df6bc020100ef09000000000000000000000530040000000000000000000000000000\
        00000000000000000000000000008000000000000000000000200000000000000000000008000001dceaba7c37";

    #[test]
    fn real_frames_give_their_fields_and_no_flipped_bit_passes() {
        for (text, id, consumption) in [(SCM_PLUS, 68_211_547, 6_883), (IDM, 11_278_109, 339_972)] {
            let bytes = hex::decode(text).unwrap();
            let packet = Packet::parse(&bytes).unwrap();
            assert_eq!((packet.id, packet.consumption), (id, consumption));
            for bit in 0..8 * bytes.len() {
                let mut changed = bytes.clone();
                changed[bit / 8] ^= 1 << (bit % 8);
                assert_eq!(Packet::parse(&changed), None);
            }
        }
    }

    /// An SCM message whose bits at `wrong` are turned round, with this confidence.
    fn damaged(wrong: &[usize], confidence: f32, may_repair: bool) -> Result<(u32, u32), Error> {
        let soft = |(index, one): (usize, bool)| {
            (if one { 1.0 } else { -1.0 }) * if wrong.contains(&index) { -confidence } else { 12.0 }
        };
        let packet = Packet::scm(58_418_772, 8, 102_814).unwrap();
        let decoded = decode(Opening::ScmPreamble, packet.bits().enumerate().map(soft).skip(21), may_repair)?;
        Ok((decoded.id, decoded.repaired))
    }

    #[test]
    fn up_to_two_doubtful_bits_are_repaired_and_confident_ones_are_not() {
        assert_eq!(damaged(&[], 0.0, false), Ok((58_418_772, 0)));
        assert_eq!(damaged(&[22, 90], 0.8, true), Ok((58_418_772, 2)));
        for (wrong, confidence, may_repair) in
            [(&[22, 90][..], 0.8, false), (&[22, 50, 90], 0.3, true), (&[60], 12.0, true)]
        {
            assert_eq!(damaged(wrong, confidence, may_repair), Err(Error::Checksum));
        }
    }

    #[test]
    fn a_preamble_before_zeros_is_no_meter() {
        assert_eq!(decode(Opening::ScmPreamble, std::iter::repeat(-9.0), true), Err(Error::Checksum));
    }
}

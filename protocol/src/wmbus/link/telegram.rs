//! A frame's content, without its CRCs.

use super::address::Address;

/// L, C, M and A.
pub(in crate::wmbus) const HEADER_LEN: usize = 10;
/// The C-field of what a meter sends unasked.
const SEND_NO_REPLY: u8 = 0x44;

/// The bytes of a frame without link CRCs: at least a header, with L = length − 1.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Telegram(Vec<u8>);

/// Why bytes are not a telegram.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TelegramError {
    /// There is no room for a link header.
    #[error("{0} bytes are too few for a link header, which has {HEADER_LEN}")]
    TooShort(usize),
    /// The L-field disagrees with the length.
    #[error("the L-field announces {announced} more bytes, but {found} follow")]
    WrongLength {
        /// The L-field.
        announced: u8,
        /// The bytes after it.
        found: usize,
    },
}

impl Telegram {
    /// Checks that `bytes` hold a header and that their L-field is their length − 1.
    pub fn new(bytes: Vec<u8>) -> Result<Self, TelegramError> {
        match bytes.len() {
            len @ ..HEADER_LEN => Err(TelegramError::TooShort(len)),
            len if len - 1 != usize::from(bytes[0]) => {
                Err(TelegramError::WrongLength { announced: bytes[0], found: len - 1 })
            }
            _ => Ok(Self(bytes)),
        }
    }

    /// What a meter sends unasked. `payload` is cut to what fits.
    #[doc(hidden)]
    pub fn from_parts(sender: Address, payload: &[u8]) -> Self {
        Self::with_control(SEND_NO_REPLY, sender, payload)
    }

    /// The same with another C-field.
    pub(crate) fn with_control(control: u8, sender: Address, payload: &[u8]) -> Self {
        let mut bytes = [&[0, control], &sender.to_bytes()[..], payload].concat();
        bytes.truncate(256);
        bytes[0] = (bytes.len() - 1) as u8;
        Self(bytes)
    }

    /// Every byte, from the L-field on.
    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    /// The C-field: the kind of message.
    pub fn control(&self) -> u8 {
        self.0[1]
    }

    /// Whether its C-field is one that the standard gives to a meter or to its partner.
    #[doc(hidden)]
    pub fn has_known_control(&self) -> bool {
        let control = self.control();
        // Acknowledgements and answers have two bits of flow control.
        matches!(control, 0x44 | 0x46..=0x48) || matches!(control & !0x30, 0x00 | 0x01 | 0x08) || self.is_to_meter()
    }

    /// Whether its C-field is one that only a meter's partner sends. Either side may acknowledge.
    pub(crate) fn is_to_meter(&self) -> bool {
        matches!(self.control(), 0x06 | 0x40 | 0x43 | 0x53 | 0x73 | 0x5A | 0x7A | 0x5B | 0x7B)
    }

    /// KNX RF has an escape byte, which is no maker's, and then its own control field where the CI-field would be.
    pub(crate) fn is_knx(&self) -> bool {
        let is_mbus = matches!(self.payload().first(), Some(0x72 | 0x73 | 0x78..=0x7B | 0x8A..=0x8F | 0xA0..=0xB7));
        self.0[1..3] == [SEND_NO_REPLY, 0xFF] && self.0[3] < 0x80 && !is_mbus
    }

    /// The link address. It may be that of a radio adapter and not of the meter behind it.
    pub fn sender(&self) -> Address {
        Address::from_bytes(std::array::from_fn(|i| self.0[2 + i]))
    }

    /// The upper layers, from the first CI-field on.
    pub fn payload(&self) -> &[u8] {
        &self.0[HEADER_LEN..]
    }
}

//! A frame's content, without its CRCs.

use super::address::Address;

/// L, C, M and A.
pub(super) const HEADER_LEN: usize = 10;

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
        const SEND_NO_REPLY: u8 = 0x44;
        let mut bytes = [&[0, SEND_NO_REPLY], &sender.to_bytes()[..], payload].concat();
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

    /// The link address. It may be that of a radio adapter and not of the meter behind it.
    pub fn sender(&self) -> Address {
        Address::from_bytes(std::array::from_fn(|i| self.0[2 + i]))
    }

    /// The upper layers, from the first CI-field on.
    pub fn payload(&self) -> &[u8] {
        &self.0[HEADER_LEN..]
    }
}

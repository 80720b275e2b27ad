//! The extended link layer (EN 13757-4), which may encrypt everything above it with AES-CTR.

use aes::Aes128;
use aes::cipher::{KeyIvInit, StreamCipher};

use super::cursor::Cursor;
use super::keys::Key;
use super::link::{Address, HEADER_LEN, crc};
use super::outcome::{Security, Unreadable};

/// Where the control field is in a telegram.
pub(super) const CONTROL_OFFSET: usize = HEADER_LEN + 1;
const HOP: u8 = 0x10;
/// The hop and repeated-access bits, which a repeater changes and the counter block therefore leaves out.
pub(super) const CHANGED_IN_TRANSIT: u8 = HOP | 0x02;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Header {
    pub ci: u8,
    pub control: u8,
    pub access_number: u8,
    pub receiver: Option<Address>,
    /// Present where a payload CRC follows. Its top three bits name the cipher.
    pub session_number: Option<u32>,
}

impl Header {
    /// Reads the header that `bytes` start with, if their CI-field announces one.
    pub(super) fn parse(bytes: &mut Cursor) -> Result<Option<Self>, Unreadable> {
        let Some(0x8C..=0x8F) = bytes.0.first() else { return Ok(None) };
        let mut fields = || {
            let [ci, control, access_number] = bytes.array()?;
            let receiver = bytes.optional(ci >= 0x8E, Cursor::array)?.map(Address::from_bytes);
            let session_number = bytes.optional(ci & 1 == 1, Cursor::u32)?;
            Some(Self { ci, control, access_number, receiver, session_number })
        };
        fields().map(Some).ok_or_else(|| Unreadable::cut_off("extended link header"))
    }

    /// Whether a repeater has passed the telegram on.
    pub fn has_hopped(&self) -> bool {
        self.control & HOP != 0
    }

    /// 0 for none, 1 for AES-CTR.
    pub fn cipher(&self) -> u32 {
        self.session_number.map_or(0, |number| number >> 29)
    }

    /// The layers above, given the bytes after the header.
    pub(super) fn open(
        &self,
        sender: Address,
        key: Option<&Key>,
        body: &[u8],
    ) -> Result<(Vec<u8>, Security), Unreadable> {
        let Some(session_number) = self.session_number else { return Ok((body.to_vec(), Security::Plain)) };
        let as_sent = checked(body).map(|payload| (payload, Security::Plain));
        match (self.cipher(), key) {
            (0, _) => as_sent.ok_or_else(|| Unreadable::Unsupported("the payload CRC does not match".into())),
            // USB sticks log what they decrypted under the header as it was sent.
            (1, None) => as_sent.ok_or(Unreadable::NoKey),
            (1, Some(key)) => {
                let mut counter = [0; 16];
                counter[..8].copy_from_slice(&sender.to_bytes());
                counter[8] = self.control & !CHANGED_IN_TRANSIT;
                counter[9..13].copy_from_slice(&session_number.to_le_bytes());
                let mut plain = body.to_vec();
                ctr::Ctr32BE::<Aes128>::new(key.bytes().into(), &counter.into()).apply_keystream(&mut plain);
                match checked(&plain) {
                    Some(payload) => Ok((payload, Security::Decrypted)),
                    None => as_sent.ok_or(Unreadable::WrongKey("the payload CRC does not match after decryption")),
                }
            }
            (cipher, _) => Err(Unreadable::Unsupported(format!("link encryption {cipher} is not supported"))),
        }
    }
}

/// The payload, if it matches the CRC in front of it.
fn checked(body: &[u8]) -> Option<Vec<u8>> {
    let (sent, payload) = body.split_first_chunk()?;
    (u16::from_le_bytes(*sent) == crc(payload)).then(|| payload.to_vec())
}

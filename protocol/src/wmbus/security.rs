//! The transport layer's security modes (OMS volume 2, chapter 9).

use aes::Aes128;
use aes::cipher::{Array, BlockModeDecrypt, KeyIvInit};
use ccm::aead::AeadInOut;
use ccm::aead::array::ArraySize;
use ccm::consts::{U4, U8, U12, U13, U16};
use cmac::{Cmac, KeyInit, Mac};

use super::cursor::Cursor;
use super::keys::Key;
use super::link::Address;
use super::outcome::{Security, Unreadable};
use super::transport::{Content, Session};
use super::{afl, records};

const BLOCK_LEN: usize = 16;
/// What the plaintext of modes 5 and 7 starts with.
const CHECK_BYTES: [u8; 2] = [0x2F; 2];

// The key derivation's constants for messages from the meter.
const FOR_ENCRYPTION: u8 = 0x00;
const FOR_MAC: u8 = 0x01;

/// The application data, and whether it had to be decrypted.
type Opened = Result<(Vec<u8>, Security), Unreadable>;

/// A transport message with everything that opening it takes.
pub(super) struct Sealed<'a> {
    pub meter: Address,
    pub key: Option<&'a Key>,
    pub afl: Option<&'a afl::Header>,
    pub session: Session,
    pub content: Content,
    /// All of it, from the CI-field on.
    pub message: Cursor<'a>,
    /// What follows the configuration word.
    pub body: Cursor<'a>,
}

impl Sealed<'_> {
    pub fn open(self) -> Opened {
        match self.session.security_mode() {
            0 => Ok((self.body.0.to_vec(), Security::Plain)),
            5 => self.open_mode_5(),
            7 => self.open_mode_7(),
            10 => self.open_mode_10(),
            13 => Err(unsupported("security mode 13 is TLS between meter and gateway, which a listener cannot open")),
            mode => Err(Unreadable::Unsupported(format!("security mode {mode} is not supported"))),
        }
    }

    /// AES-CBC under the meter's own key.
    fn open_mode_5(self) -> Opened {
        self.open_blocks(|key| {
            if let Some(afl) = self.afl.filter(|afl| afl.mac.is_some()) {
                // This mode names no derivation, so the MAC is under either the derived key or the meter's own.
                let derived = afl.counter.map(|counter| self.derive(key, FOR_MAC, counter));
                if derived.is_none_or(|derived| afl.verify(&derived, self.message.0).is_err()) {
                    afl.verify(key, self.message.0)?;
                }
            }
            let mut iv = [self.session.access_number; BLOCK_LEN];
            iv[..8].copy_from_slice(&self.meter.to_bytes());
            Ok((key.clone(), iv))
        })
    }

    /// AES-CBC under a key for this message alone, behind the authentication layer's MAC.
    fn open_mode_7(mut self) -> Opened {
        let extension = self.body.u8().ok_or_else(cut_off)?;
        self.skip_key_version(extension)?;
        self.open_blocks(|key| {
            check_derivation(extension)?;
            let Some((afl, counter)) = self.afl.and_then(|afl| Some((afl, afl.counter?))) else {
                return Err(unsupported("security mode 7 without a message counter"));
            };
            afl.verify(&self.derive(key, FOR_MAC, counter), self.message.0)?;
            Ok((self.derive(key, FOR_ENCRYPTION, counter), [0; BLOCK_LEN]))
        })
    }

    /// What modes 5 and 7 share. `prepare` checks the MAC and gives the key and the initialisation vector.
    fn open_blocks(&self, prepare: impl FnOnce(&Key) -> Result<(Key, [u8; BLOCK_LEN]), Unreadable>) -> Opened {
        let body = self.body.0;
        let blocks = usize::from(self.session.configuration >> 4 & 0x0F);
        // No blocks means plain text by the standard, but some meters mean "all" by it.
        let encrypted_len = if matches!(blocks, 0 | 15) { body.len() / BLOCK_LEN } else { blocks } * BLOCK_LEN;
        let already_plain = || match blocks {
            0 => encrypted_len == 0 || self.is_credible(body),
            // USB sticks log what they decrypted under the header as it was sent.
            _ => body.starts_with(&CHECK_BYTES) && self.is_credible(body),
        };
        let Some(key) = self.key else {
            return if already_plain() { Ok((body.to_vec(), Security::Plain)) } else { Err(Unreadable::NoKey) };
        };
        let decrypted = prepare(key).and_then(|(key, iv)| {
            let mut data = body.to_vec();
            let encrypted = data.get_mut(..encrypted_len).ok_or_else(|| Unreadable::cut_off("encrypted blocks"))?;
            cbc::Decryptor::<Aes128>::new(key.bytes().into(), &iv.into())
                .decrypt_blocks(Array::slice_as_chunks_mut(encrypted).0);
            if !encrypted.starts_with(&CHECK_BYTES) {
                return Err(Unreadable::WrongKey("the check bytes 2f2f are missing after decryption"));
            }
            Ok((data, Security::Decrypted))
        });
        decrypted.map_err(|why| if already_plain() { Unreadable::UnexpectedPlain } else { why })
    }

    /// One ciphertext in 65,536 starts with the check bytes, which in a large building is one a day.
    fn is_credible(&self, data: &[u8]) -> bool {
        // A compact frame has a CRC of its own.
        self.content == Content::Compact || records::are_credible(data)
    }

    /// AES-CCM, which authenticates the header as well.
    fn open_mode_10(mut self) -> Opened {
        const HAS_COUNTER: u16 = 0x2000;
        let [extension, tag_size] = self.body.array().ok_or_else(cut_off)?;
        self.skip_key_version(extension)?;
        let header = self.body.since(self.message);
        let counter =
            self.body.optional(self.session.configuration & HAS_COUNTER != 0, Cursor::u32).ok_or_else(cut_off)?;
        let key = self.key.ok_or(Unreadable::NoKey)?;
        check_derivation(extension)?;
        let counter = counter.or(self.afl.and_then(|afl| afl.counter));
        let counter = counter.ok_or_else(|| unsupported("security mode 10 without a message counter"))?;

        let tag_len = 4 * usize::from((tag_size & 3) + 1);
        let data_len = self.body.0.len().checked_sub(tag_len).ok_or_else(cut_off)?;
        let (data, tag) = self.body.0.split_at(data_len);
        let encrypted_len = match self.session.configuration as u8 {
            0xFF => data_len,
            len => len.into(),
        };
        let mut data = data.to_vec();
        let (encrypted, plain) = data.split_at_mut_checked(encrypted_len).ok_or_else(cut_off)?;

        let mut nonce = [0; 13];
        nonce[..8].copy_from_slice(&self.meter.to_bytes());
        nonce[9..].copy_from_slice(&counter.to_be_bytes());
        let decrypt = match tag_len {
            4 => decrypt_ccm::<U4>,
            8 => decrypt_ccm::<U8>,
            12 => decrypt_ccm::<U12>,
            _ => decrypt_ccm::<U16>,
        };
        decrypt(&self.derive(key, FOR_ENCRYPTION, counter), nonce, &[header, plain].concat(), encrypted, tag)
            .ok_or(Unreadable::WrongKey("the authentication tag does not match"))?;
        Ok((data, Security::Decrypted))
    }

    fn skip_key_version(&mut self, extension: u8) -> Result<(), Unreadable> {
        self.body.optional(extension & 0x40 != 0, Cursor::u8).map(drop).ok_or_else(cut_off)
    }

    /// The key for one message and one purpose.
    fn derive(&self, master: &Key, purpose: u8, counter: u32) -> Key {
        let cmac = Cmac::<Aes128>::new(master.bytes().into())
            .chain_update([purpose])
            .chain_update(counter.to_le_bytes())
            .chain_update(self.meter.id.to_le_bytes())
            .chain_update([0x07; 7]);
        Key::new(cmac.finalize().into_bytes().into())
    }
}

fn decrypt_ccm<TagLen>(key: &Key, nonce: [u8; 13], associated: &[u8], data: &mut [u8], tag: &[u8]) -> Option<()>
where
    TagLen: ArraySize + ccm::TagSize,
{
    ccm::Ccm::<Aes128, TagLen, U13>::new(key.bytes().into())
        .decrypt_inout_detached(&nonce.into(), associated, data.into(), tag.try_into().ok()?)
        .ok()
}

fn check_derivation(extension: u8) -> Result<(), Unreadable> {
    match extension >> 4 & 3 {
        1 => Ok(()),
        other => Err(Unreadable::Unsupported(format!("key derivation {other} is not supported"))),
    }
}

fn unsupported(what: &str) -> Unreadable {
    Unreadable::Unsupported(what.to_owned())
}

fn cut_off() -> Unreadable {
    Unreadable::cut_off("security fields")
}

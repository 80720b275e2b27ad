//! The transport layer's security modes (OMS volume 2, chapter 9).

use aes::Aes128;
use ccm::aead::AeadInOut;
use ccm::aead::array::ArraySize;
use ccm::consts::{U8, U12, U13, U16};
use cmac::{Cmac, KeyInit, Mac};

use super::cipher::{self, AES_BLOCK_LEN, DES_BLOCK_LEN};
use super::cursor::Cursor;
use super::keys::Key;
use super::link::Address;
use super::outcome::Unreadable;
use super::records::Date;
use super::transport::Session;
use super::{afl, records};

/// What the plaintext of modes 2, 3, 5 and 7 starts with.
const CHECK_BYTES: [u8; 2] = [0x2F; 2];
/// Where the check bytes are missing, records have to prove themselves: ciphertext gets this far once in a million.
const MIN_EVIDENCE_BITS: f32 = 20.0;

// The key derivation's constants for messages from the meter.
const FOR_ENCRYPTION: u8 = 0x00;
const FOR_MAC: u8 = 0x01;

/// The application data.
pub(super) struct Opened {
    pub data: Vec<u8>,
    /// How many of its bytes were encrypted or under a MAC, if any were.
    pub protected_len: Option<usize>,
    /// The message counter, if a MAC vouches for it.
    pub counter: Option<u32>,
}

impl Opened {
    pub fn plain(data: &[u8]) -> Self {
        Self { data: data.to_vec(), protected_len: None, counter: None }
    }

    fn authenticated(data: Vec<u8>, counter: Option<u32>) -> Self {
        Self { protected_len: Some(data.len()), data, counter }
    }
}

type Outcome = Result<Opened, Unreadable>;

/// A transport message with everything that opening it takes.
pub(super) struct Sealed<'a> {
    pub meter: Address,
    pub key: Option<&'a Key>,
    pub afl: Option<&'a afl::Header>,
    pub session: Session,
    /// All of it, from the CI-field on.
    pub message: Cursor<'a>,
    /// What follows the configuration word.
    pub body: Cursor<'a>,
    /// Whether bytes that start with the check bytes go on as this meter's data does.
    pub is_credible: &'a dyn Fn(&[u8]) -> bool,
}

impl Sealed<'_> {
    pub fn open(self) -> Outcome {
        match self.session.security_mode() {
            0 => Ok(Opened::plain(self.body.0)),
            2 | 3 => self.open_des(),
            5 => self.open_mode_5(),
            7 => self.open_mode_7(),
            10 => self.open_mode_10(),
            13 => Err(unsupported("security mode 13 is TLS between meter and gateway, which a listener cannot open")),
            mode => Err(Unreadable::Unsupported(format!("security mode {mode} is not supported"))),
        }
    }

    /// DES-CBC, which is obsolete. Its configuration word counts bytes.
    fn open_des(self) -> Outcome {
        let announced_len = usize::from(self.session.configuration as u8);
        self.decrypt_or_pass(announced_len, DES_BLOCK_LEN, |key, encrypted| {
            let key = cipher::short_key(key).ok_or(Unreadable::WrongKey("DES takes a key of 8 bytes"))?;
            let mut iv = [0; DES_BLOCK_LEN];
            if self.session.security_mode() == 3 {
                iv[..4].copy_from_slice(&self.meter.id.to_le_bytes());
                iv[4..6].copy_from_slice(&self.meter.manufacturer.to_le_bytes());
            }
            cipher::decrypt_des(key, iv, encrypted);
            if self.session.security_mode() == 3 && encrypted.starts_with(&CHECK_BYTES) {
                remove_date(encrypted).ok_or_else(|| unsupported("security mode 3, and no record gives its date"))?;
            }
            Ok(())
        })
    }

    /// AES-CBC under the meter's own key.
    fn open_mode_5(self) -> Outcome {
        let opened = self.decrypt_or_pass(self.announced_aes_len(), AES_BLOCK_LEN, |key, encrypted| {
            if let Some(afl) = self.afl.filter(|afl| afl.mac.is_some()) {
                // This mode names no derivation, so the MAC is under either the derived key or the meter's own.
                let derived = afl.counter.map(|counter| self.derive(key, FOR_MAC, counter));
                if derived.is_none_or(|derived| afl.verify(&derived, self.message.0).is_err()) {
                    afl.verify(key, self.message.0)?;
                }
            }
            cipher::decrypt_aes(key, cipher::mode_5_iv(self.meter.to_bytes(), self.session.access_number), encrypted);
            Ok(())
        })?;
        Ok(self.under_mac(opened))
    }

    /// AES-CBC under a key for this message alone, behind the authentication layer's MAC.
    fn open_mode_7(mut self) -> Outcome {
        let extension = self.body.u8().ok_or_else(cut_off)?;
        self.skip_key_version(extension)?;
        let opened = self.decrypt_or_pass(self.announced_aes_len(), AES_BLOCK_LEN, |key, encrypted| {
            check_derivation(extension)?;
            let Some((afl, counter)) = self.afl.and_then(|afl| Some((afl, afl.counter?))) else {
                return Err(unsupported("security mode 7 without a message counter"));
            };
            afl.verify(&self.derive(key, FOR_MAC, counter), self.message.0)?;
            if !afl.has_strong_mac() {
                return Err(short_mac());
            }
            cipher::decrypt_aes(&self.derive(key, FOR_ENCRYPTION, counter), [0; AES_BLOCK_LEN], encrypted);
            Ok(())
        })?;
        Ok(self.under_mac(opened))
    }

    fn announced_aes_len(&self) -> usize {
        AES_BLOCK_LEN
            * match self.session.configuration >> 4 & 0x0F {
                15 => (self.body.0.len() / AES_BLOCK_LEN).max(1),
                blocks => blocks.into(),
            }
    }

    /// A MAC, which was checked before decrypting, also covers the bytes after the blocks.
    fn under_mac(&self, opened: Opened) -> Opened {
        match self.afl.filter(|afl| afl.has_strong_mac() && opened.protected_len.is_some()) {
            Some(afl) => Opened::authenticated(opened.data, afl.counter),
            None => opened,
        }
    }

    /// What the modes with check bytes share: decrypts the announced blocks, or passes what is plain already.
    fn decrypt_or_pass(
        &self,
        announced_len: usize,
        block_len: usize,
        decrypt: impl FnOnce(&Key, &mut [u8]) -> Result<(), Unreadable>,
    ) -> Outcome {
        let body = self.body.0;
        // No blocks means plain text by the standard, but some meters mean "all" by it.
        let encrypted_len = if announced_len == 0 { body.len() } else { announced_len } / block_len * block_len;
        let decrypted = self.key.ok_or(Unreadable::NoKey).and_then(|key| {
            let mut data = body.to_vec();
            let encrypted = data.get_mut(..encrypted_len).ok_or_else(|| Unreadable::cut_off("encrypted blocks"))?;
            decrypt(key, encrypted)?;
            match encrypted.split_first_chunk() {
                Some((&CHECK_BYTES, _)) => Ok(Opened { data, protected_len: Some(encrypted_len), counter: None }),
                Some((_, rest)) if are_certain(encrypted) || are_certain(rest) => {
                    Err(unsupported("the key opens it to credible records, but the check bytes 2f2f are missing"))
                }
                _ => Err(Unreadable::WrongKey("the check bytes 2f2f are missing after decryption")),
            }
        });
        // USB sticks log what they decrypted under the header as it was sent.
        let is_plain = || {
            body.starts_with(&CHECK_BYTES) && (self.is_credible)(body)
                || announced_len == 0 && (encrypted_len == 0 || are_certain(body))
        };
        decrypted.or_else(|why| if is_plain() { Ok(Opened::plain(body)) } else { Err(why) })
    }

    /// AES-CCM, which authenticates the header as well.
    fn open_mode_10(mut self) -> Outcome {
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
            ..afl::MIN_MAC_LEN => return Err(short_mac()),
            8 => decrypt_ccm::<U8>,
            12 => decrypt_ccm::<U12>,
            _ => decrypt_ccm::<U16>,
        };
        decrypt(&self.derive(key, FOR_ENCRYPTION, counter), nonce, &[header, plain].concat(), encrypted, tag)
            .ok_or(Unreadable::WrongKey("the authentication tag does not match"))?;
        Ok(Opened::authenticated(data, Some(counter)))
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

fn are_certain(data: &[u8]) -> bool {
    records::evidence_bits(data) >= MIN_EVIDENCE_BITS
}

/// Finishes mode 3, whose initialisation vector ends with the day's date on the meter's clock.
///
/// A wrong date would pass the check bytes and garble a value, so it has to be one that the records then state.
fn remove_date(data: &mut [u8]) -> Option<()> {
    let candidates =
        data.windows(2).take(256).filter_map(|pair| Some((Date::unpack(pair[0], pair[1])?, [pair[0], pair[1]])));
    let mut fitting = candidates.filter_map(|(date, [low, high])| {
        let mut plain = data.to_vec();
        (plain[6], plain[7]) = (plain[6] ^ low, plain[7] ^ high);
        let records = records::parse(&plain);
        records.iter().any(|record| record.storage == 0 && record.day() == Some(date)).then_some(plain)
    });
    let plain = fitting.next().filter(|first| fitting.all(|other| other == *first))?;
    data.copy_from_slice(&plain);
    Some(())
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

fn short_mac() -> Unreadable {
    Unreadable::Unsupported(format!(
        "a MAC of fewer than {} bytes can be guessed, and is not accepted",
        afl::MIN_MAC_LEN
    ))
}

fn cut_off() -> Unreadable {
    Unreadable::cut_off("security fields")
}

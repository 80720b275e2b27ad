//! The authentication and fragmentation layer (EN 13757-7): a MAC over a message that may span several telegrams.

use aes::Aes128;
use cmac::{Cmac, KeyInit, Mac};

use super::cursor::Cursor;
use super::keys::Key;
use super::link::Address;
use super::outcome::{Security, Unreadable};
use crate::recent::Recent;

const CI: u8 = 0x90;

// The fragmentation control field.
const MORE_FRAGMENTS: u16 = 0x4000;
const HAS_CONTROL: u16 = 0x2000;
const HAS_LENGTH: u16 = 0x1000;
const HAS_COUNTER: u16 = 0x0800;
const HAS_MAC: u16 = 0x0400;
const HAS_KEY_INFO: u16 = 0x0200;

/// The sender picks a MAC's length, so a forger would pick the shortest that is taken. OMS uses this one.
pub(super) const MIN_MAC_LEN: usize = 8;

/// Far above any reading, which seldom needs a third fragment.
const MAX_MESSAGE_LEN: usize = 16 * 1024;
/// Fragments follow each other within seconds, so few senders are ever in mid-message at once.
const UNFINISHED_MESSAGES: usize = 64;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Header {
    pub fragment: u8,
    pub more_fragments: bool,
    /// The message control field, whose low nibble names the kind of MAC.
    pub control: Option<u8>,
    pub key_info: Option<u16>,
    pub counter: Option<u32>,
    pub mac: Option<Vec<u8>>,
    pub message_len: Option<u16>,
}

impl Header {
    /// Reads the header that `bytes` start with, if their CI-field announces one.
    pub(super) fn parse(bytes: &mut Cursor) -> Result<Option<Self>, Unreadable> {
        let Some(&CI) = bytes.0.first() else { return Ok(None) };
        let mut fields = || {
            let [_, len] = bytes.array()?;
            let mut fields = Cursor(bytes.take(len.into())?);
            let flags = fields.u16()?;
            let has = |flag| flags & flag != 0;
            let control = fields.optional(has(HAS_CONTROL), Cursor::u8)?;
            let key_info = fields.optional(has(HAS_KEY_INFO), Cursor::u16)?;
            let counter = fields.optional(has(HAS_COUNTER), Cursor::u32)?;
            // Only the first fragment says how long the MAC is, and only the last carries it.
            let mac = fields.take(fields.0.len().checked_sub(if has(HAS_LENGTH) { 2 } else { 0 })?)?;
            Some(Self {
                fragment: flags as u8,
                more_fragments: has(MORE_FRAGMENTS),
                control,
                key_info,
                counter,
                mac: has(HAS_MAC).then(|| mac.to_vec()),
                message_len: fields.u16(),
            })
        };
        fields().map(Some).ok_or_else(|| Unreadable::cut_off("authentication header"))
    }

    /// Whether its MAC is too long to be guessed.
    pub(super) fn has_strong_mac(&self) -> bool {
        self.mac.as_ref().is_some_and(|mac| mac.len() >= MIN_MAC_LEN)
    }

    /// Checks the MAC over `message`, from its transport CI-field on, in constant time.
    pub(super) fn verify(&self, key: &Key, message: &[u8]) -> Result<(), Unreadable> {
        let (Some(control), Some(mac)) = (self.control, &self.mac) else {
            return Err(Unreadable::WrongKey("the MAC is missing"));
        };
        let mac_len = match control & 0x0F {
            3 => 2,
            kind @ 4..=7 => 4 * usize::from(kind - 3),
            kind => return Err(Unreadable::Unsupported(format!("authentication type {kind} is not supported"))),
        };
        let matches = |key_info: Option<u16>| {
            let mut cmac = Cmac::<Aes128>::new(key.bytes().into());
            cmac.update(&[control]);
            key_info.inspect(|info| cmac.update(&info.to_le_bytes()));
            self.counter.inspect(|counter| cmac.update(&counter.to_le_bytes()));
            self.message_len.inspect(|len| cmac.update(&len.to_le_bytes()));
            cmac.update(message);
            cmac.verify_truncated_left(mac).is_ok()
        };
        // OMS leaves the key information out of the MAC, and EN 13757-7 may put it in.
        let good = mac.len() == mac_len && (matches(None) || self.key_info.is_some() && matches(self.key_info));
        if good { Ok(()) } else { Err(Unreadable::WrongKey("the MAC does not match")) }
    }
}

/// The messages of which some fragments have arrived.
///
/// They are kept apart by link security too, so that a plain fragment cannot join encrypted ones.
pub(super) struct Fragments(Recent<(Address, Security), (Header, Vec<u8>)>);

impl Fragments {
    pub fn new() -> Self {
        Self(Recent::new(UNFINISHED_MESSAGES))
    }

    /// Adds a fragment. Gives the whole message, under the fields of all its headers, once the last has come.
    pub fn join(
        &mut self,
        from: (Address, Security),
        next: &Header,
        body: &[u8],
    ) -> Result<(Header, Vec<u8>), Unreadable> {
        let incomplete = |why| Err(Unreadable::Unsupported(format!("fragment {} of a message {why}", next.fragment)));
        let (mut header, mut message) = (next.clone(), body.to_vec());
        if next.fragment > 1 {
            let Some((earlier, start)) = self.0.remove(&from) else { return incomplete("whose start was not heard") };
            // A second source or a repeater brings the same fragment again.
            if next.fragment == earlier.fragment && start.ends_with(body) {
                self.0.insert(from, (earlier, start));
                return incomplete("that is not complete yet");
            }
            if next.fragment - 1 != earlier.fragment {
                return incomplete("of which a part was not heard");
            }
            header.control = earlier.control.or(next.control);
            header.key_info = earlier.key_info.or(next.key_info);
            header.counter = earlier.counter.or(next.counter);
            header.message_len = earlier.message_len.or(next.message_len);
            message = [start, message].concat();
        }
        if message.len() > MAX_MESSAGE_LEN {
            return incomplete("that is longer than 16 KiB");
        }
        if next.more_fragments {
            self.0.insert(from, (header, message));
            return incomplete("that is not complete yet");
        }
        if next.fragment > 1 && header.message_len.is_some_and(|len| usize::from(len) != message.len()) {
            return incomplete("whose parts do not add up to its length");
        }
        Ok((header, message))
    }
}

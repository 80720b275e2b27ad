//! The transport layer (EN 13757-7): whose data follows, in what form, and under which security mode.

use super::cursor::Cursor;
use super::link::Address;
use super::outcome::Unreadable;

/// The CI-fields of what is sent to a meter, by the length of their header.
const SHORT_COMMANDS: [u8; 3] = [0x5A, 0x61, 0x65];
const LONG_COMMANDS: [u8; 7] = [0x53, 0x5B, 0x5F, 0x60, 0x64, 0x6C, 0x6D];

/// What follows the header.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Content {
    Records,
    /// Values without their record headers.
    Compact,
    Nothing,
    /// What a meter is told to do, which is no reading.
    Command,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Header {
    pub ci: u8,
    pub content: Content,
    /// Only in a long header.
    pub meter: Option<Address>,
    /// In a short or long header.
    pub session: Option<Session>,
}

/// The fields that the short and the long header share.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Session {
    pub access_number: u8,
    pub status: u8,
    pub configuration: u16,
}

impl Header {
    /// Reads a CI-field and the header that it announces.
    pub(super) fn parse(bytes: &mut Cursor) -> Result<Self, Unreadable> {
        let cut_off = || Unreadable::cut_off("transport header");
        let ci = bytes.u8().ok_or_else(cut_off)?;
        let content = match ci {
            0x78 | 0x7A | 0x72 => Content::Records,
            0x79 | 0x7B | 0x73 => Content::Compact,
            0x8A | 0x8B | 0x80 => Content::Nothing,
            _ if SHORT_COMMANDS.contains(&ci) || LONG_COMMANDS.contains(&ci) => Content::Command,
            0xA0..=0xB7 => return Err(Unreadable::Unsupported(format!("the maker's layout {ci:#04x} is not known"))),
            _ => return Err(Unreadable::Unsupported(format!("CI-field {ci:#04x} is not supported"))),
        };
        let mut fields = || {
            let is_long = matches!(ci, 0x72 | 0x73 | 0x8B | 0x80) || LONG_COMMANDS.contains(&ci);
            let meter = bytes.optional(is_long, Cursor::array)?.map(Address::from_long_header);
            let session = bytes.optional(!matches!(ci, 0x78 | 0x79), |bytes| {
                Some(Session { access_number: bytes.u8()?, status: bytes.u8()?, configuration: bytes.u16()? })
            })?;
            Some(Self { ci, content, meter, session })
        };
        fields().ok_or_else(cut_off)
    }

    /// Whether the frame goes to the meter that it names, and so is not that meter's own.
    pub(super) fn is_to_meter(&self) -> bool {
        self.ci == 0x80 || self.content == Content::Command
    }
}

impl Session {
    pub fn security_mode(self) -> u8 {
        (self.configuration >> 8) as u8 & 0x1F
    }

    /// The hop and repeated-access bits in the low byte of the configuration word, in the modes that have them.
    pub fn repeater_bits(self) -> u8 {
        if matches!(self.security_mode(), 0 | 5) { 0x03 } else { 0 }
    }

    /// Whether a repeater has passed the telegram on.
    pub fn has_hopped(self) -> bool {
        self.configuration as u8 & self.repeater_bits() & 0x01 != 0
    }

    /// The standard's conditions that the status byte reports. Its top three bits are the maker's.
    pub fn status_names(self) -> Vec<&'static str> {
        let state = [None, Some("busy"), Some("error"), Some("alarm")][usize::from(self.status & 3)];
        let flags = [(0x04, "low_power"), (0x08, "permanent_error"), (0x10, "temporary_error")];
        state.into_iter().chain(flags.iter().filter(|(bit, _)| self.status & bit != 0).map(|&(_, name)| name)).collect()
    }
}

//! The keys, and what is remembered from one telegram to the next.

use super::afl;
use super::keys::Keys;
use super::link::Telegram;
use super::pass::Pass;
use super::reading::Reading;
use super::records::Formats;

/// Turns telegrams into readings.
///
/// It remembers, within fixed bounds, what later telegrams build on: fragments, and the formats of compact frames.
/// Whether a telegram is trusted never depends on an earlier one.
pub struct Reader {
    keys: Keys,
    fragments: afl::Fragments,
    formats: Formats,
}

impl Reader {
    /// A reader that decrypts with `keys`.
    pub fn new(keys: Keys) -> Self {
        Self { keys, fragments: afl::Fragments::new(), formats: Formats::new() }
    }

    /// What the key file calls the meter with this id.
    #[doc(hidden)]
    pub fn name(&self, id: u32) -> Option<&str> {
        self.keys.name(id)
    }

    /// Whether the key file has this id, with or without a key.
    #[doc(hidden)]
    pub fn lists(&self, id: u32) -> bool {
        self.keys.lists(id)
    }

    /// Reads as much of `telegram` as can be trusted. No content makes it panic.
    pub fn read(&mut self, telegram: &Telegram) -> Reading {
        Pass::run(telegram, &self.keys, &mut self.fragments, &mut self.formats)
    }
}

//! Takes a telegram up through the layers.

use super::cursor::Cursor;
use super::keys::Keys;
use super::link::Telegram;
use super::outcome::{Security, Unreadable};
use super::reading::{Layers, Reading};
use super::records::{self, Formats};
use super::security::Sealed;
use super::transport::Content;
use super::{afl, ell, makers, transport};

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

    /// Reads as much of `telegram` as can be trusted. No content makes it panic.
    pub fn read(&mut self, telegram: &Telegram) -> Reading {
        let mut reading = Reading {
            meter: telegram.sender(),
            name: None,
            security: Security::Plain,
            note: None,
            records: Vec::new(),
            layers: Layers::default(),
        };
        if let Err(why) = self.read_layers(telegram, &mut reading) {
            (reading.security, reading.note) = why.into_parts();
        }
        reading.name = self.keys.name(reading.meter.id).map(str::to_owned);
        reading
    }

    fn read_layers(&mut self, telegram: &Telegram, reading: &mut Reading) -> Result<(), Unreadable> {
        let sender = telegram.sender();
        let mut bytes = Cursor(telegram.payload());

        let opened;
        reading.layers.ell = ell::Header::parse(&mut bytes)?;
        if let Some(ell) = &reading.layers.ell {
            (opened, reading.security) = ell.open(sender, self.keys.key(sender.id), bytes.0)?;
            bytes = Cursor(&opened);
        }

        let joined;
        reading.layers.afl = afl::Header::parse(&mut bytes)?;
        if let Some(afl) = &mut reading.layers.afl {
            (*afl, joined) = self.fragments.join((sender, reading.security), afl, bytes.0)?;
            bytes = Cursor(&joined);
        }

        if bytes.0.is_empty() {
            return Ok(());
        }
        if let Some(layout) = makers::read(sender, bytes.0) {
            (reading.meter, reading.layers.layout) = (layout.meter, Some(layout.name));
            self.refuse_downgrade(reading)?;
            reading.records = layout.records;
            return Ok(());
        }
        self.read_transport(bytes, reading)
    }

    fn read_transport(&mut self, message: Cursor, reading: &mut Reading) -> Result<(), Unreadable> {
        let mut body = message;
        let header = transport::Header::parse(&mut body)?;
        reading.layers.transport = Some(header);
        reading.meter = header.meter.filter(|_| !header.is_to_meter()).unwrap_or(reading.meter);
        if header.content == Content::Nothing {
            return Ok(());
        }

        let (data, security) = match header.session {
            None => (body.0.to_vec(), Security::Plain),
            Some(session) => {
                let (meter, afl) = (reading.meter, reading.layers.afl.as_ref());
                let key = self.keys.key(meter.id);
                let open = |key: Option<&_>| {
                    Sealed { meter, key, afl, session, content: header.content, message, body }.open()
                };
                match open(key) {
                    // Its two check bytes are too few for a key that is a mere guess.
                    Err(Unreadable::NoKey) => {
                        let opened = makers::factory_key(meter).and_then(|key| open(Some(&key)).ok());
                        opened.filter(|(data, _)| records::are_credible(data)).ok_or(Unreadable::NoKey)?
                    }
                    opened => opened?,
                }
            }
        };
        if security == Security::Decrypted {
            reading.security = security;
        }
        self.refuse_downgrade(reading)?;

        if header.content == Content::Records {
            self.formats.learn(reading.meter, &data);
            reading.records = records::parse(&data);
        } else {
            let has_payload_crc = reading.layers.ell.as_ref().is_some_and(|ell| ell.session_number.is_some());
            match self.formats.expand(&data, has_payload_crc.then_some(reading.meter)) {
                Ok(full) => reading.records = records::parse(&full),
                Err(why) => reading.note = Some(why.to_string()),
            }
        }
        Ok(())
    }

    /// Anyone can send plain text under a meter's address, so a key is also a demand for encryption.
    fn refuse_downgrade(&self, reading: &Reading) -> Result<(), Unreadable> {
        match (reading.security, self.keys.key(reading.meter.id)) {
            (Security::Plain, Some(_)) => Err(Unreadable::UnexpectedPlain),
            _ => Ok(()),
        }
    }
}

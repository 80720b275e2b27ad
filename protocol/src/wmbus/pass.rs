//! One telegram on its way up through the layers.

use super::alarms::Alarms;
use super::cursor::Cursor;
use super::keys::{Key, Keys};
use super::link::{HEADER_LEN, Telegram};
use super::listing::Listing;
use super::makers::{self, Fields, Layout, Message};
use super::origin::{Origin, Role};
use super::outcome::{Security, Unreadable};
use super::reading::Reading;
use super::records::{self, Formats, Sender};
use super::security::{Opened, Sealed};
use super::transport::Content;
use super::{afl, ell, transport};

const ELECTRICITY: u8 = 0x02;

/// What is known of the telegram so far.
pub(super) struct Pass<'a> {
    reading: Reading,
    /// Of the meter, as far as that is known yet.
    listing: Listing<'a>,
    /// The key that opened the extended link layer.
    link_key: Option<&'a Key>,
    telegram: &'a Telegram,
    /// The ids that the link layer gives, from the meter outwards.
    senders: [u32; 3],
    keys: &'a Keys,
    fragments: &'a mut afl::Fragments,
    formats: &'a mut Formats,
}

impl Pass<'_> {
    pub fn run(telegram: &Telegram, keys: &Keys, fragments: &mut afl::Fragments, formats: &mut Formats) -> Reading {
        let origin = Origin::of(telegram);
        let senders = [origin.sender.id, origin.telegram.sender().id, telegram.sender().id];
        let reading = Reading { is_repeated: origin.is_repeated(), ..Reading::new(origin.sender, origin.role) };
        let listing = Listing::find(keys, origin.sender.id, &senders);
        let mut pass =
            Pass { reading, listing, link_key: None, telegram: &origin.telegram, senders, keys, fragments, formats };
        let outcome = match origin.role {
            Role::FromMeter | Role::ToMeter(_) => pass.read_layers(),
            Role::BetweenNodes => Err(Unreadable::Unsupported("a frame between the nodes of a radio network".into())),
            Role::Knx => Err(Unreadable::Unsupported("KNX RF, which is home automation and no meter".into())),
        };
        let Pass { mut reading, listing, .. } = pass;
        if let Err(why) = outcome {
            (reading.security, reading.note) = why.into_parts();
        }
        (reading.name, reading.listed_id) = (listing.name.map(str::to_owned), listing.id);
        reading.former_id = Some(telegram.sender().id).filter(|&id| id != origin.sender.id && id != reading.meter.id);
        add_alarms(&mut reading, listing);
        reading
    }

    fn read_layers(&mut self) -> Result<(), Unreadable> {
        let sender = self.telegram.sender();
        let mut bytes = Cursor(self.telegram.payload());

        let opened;
        self.reading.layers.ell = ell::Header::parse(&mut bytes)?;
        if let Some(ell) = self.reading.layers.ell {
            (opened, self.reading.security) = ell.open(sender, self.listing.key, bytes.0)?;
            self.link_key = self.listing.key.filter(|_| self.reading.security == Security::Decrypted);
            bytes = Cursor(&opened);
        }

        let joined;
        self.reading.layers.afl = afl::Header::parse(&mut bytes)?;
        if let Some(afl) = &mut self.reading.layers.afl {
            (*afl, joined) = self.fragments.join((sender, self.reading.security), afl, bytes.0)?;
            bytes = Cursor(&joined);
        }

        if bytes.0.is_empty() {
            return Ok(());
        }
        let fields = [&self.telegram.bytes()[..HEADER_LEN], bytes.0].concat();
        let message = Message { meter: self.reading.meter, fields: Fields(&fields), key: self.listing.key };
        match makers::of(sender).read_message(message).filter(|_| self.reading.role == Role::FromMeter) {
            Some(layout) => {
                // Some layouts keep the access number and the status byte of a standard header.
                self.reading.layers.transport = transport::Header::parse(&mut bytes).ok();
                if layout.security == Security::Plain {
                    self.refuse_downgrade()?;
                }
                self.take(layout);
                Ok(())
            }
            None => self.read_transport(bytes),
        }
    }

    fn read_transport(&mut self, message: Cursor) -> Result<(), Unreadable> {
        let mut body = message;
        let header = transport::Header::parse(&mut body)?;
        self.reading.layers.transport = Some(header);
        if header.is_to_meter() && self.reading.role == Role::FromMeter {
            self.reading.role = Role::ToMeter(header.meter);
        }
        if self.reading.role != Role::FromMeter {
            return match header.content {
                Content::Nothing => Ok(()),
                _ => Err(Unreadable::Unsupported("what is sent to a meter is not read".into())),
            };
        }
        if let Some(meter) = header.meter {
            (self.reading.meter, self.listing) = (meter, Listing::find(self.keys, meter.id, &self.senders));
            // One meter's link key does not vouch for another that has a key of its own.
            if self.listing.demands_encryption && self.listing.key != self.link_key {
                self.reading.security = Security::Plain;
            }
        }
        if header.content == Content::Nothing {
            return Ok(());
        }

        let mut opened = self.open(header, message, body)?;
        if self.reading.security == Security::Decrypted {
            opened.protected_len = Some(opened.data.len());
        }
        match opened.protected_len {
            Some(_) => (self.reading.security, self.reading.counter) = (Security::Decrypted, opened.counter),
            None => self.refuse_downgrade()?,
        }
        self.read_data(header.content, &opened.data, opened.protected_len.unwrap_or(opened.data.len()));
        Ok(())
    }

    /// Tries the key file's key, and the factory's if the meter has none of its own there.
    fn open(&self, header: transport::Header, message: Cursor, body: Cursor) -> Result<Opened, Unreadable> {
        let Some(session) = header.session else { return Ok(Opened::plain(body.0)) };
        let (meter, afl) = (self.reading.meter, self.reading.layers.afl.as_ref());
        let maker = makers::of(meter);
        // One ciphertext in 65,536 starts with the check bytes, which in a large building is one a day.
        let is_credible = &|data: &[u8]| match maker.read_data(meter, data) {
            Some(layout) => !layout.records.is_empty(),
            // A compact frame has a CRC of its own.
            None => header.content == Content::Compact || records::are_credible(data),
        };
        let open = |key: Option<&Key>| Sealed { meter, key, afl, session, message, body, is_credible }.open();
        match open(self.listing.key) {
            Err(why @ (Unreadable::NoKey | Unreadable::WrongKey(_))) if self.listing.is_borrowed => {
                let guessed = maker.factory_key(meter).and_then(|key| open(Some(&key)).ok());
                match guessed.filter(|opened| is_credible(&opened.data)) {
                    // Everyone knows this key, so it sets no part of the data above another, and proves no counter.
                    Some(Opened { data, .. }) => Ok(Opened { protected_len: Some(data.len()), data, counter: None }),
                    // A key that has opened the link layer is the adapter's own.
                    None if self.link_key.is_some() => Err(Unreadable::NoKey),
                    None => Err(why),
                }
            }
            outcome => outcome,
        }
    }

    fn read_data(&mut self, content: Content, data: &[u8], protected_len: usize) {
        let meter = self.reading.meter;
        let maker = makers::of(meter);
        let sender = Sender { meter, is_decrypted: self.reading.security == Security::Decrypted };
        let parse =
            |data: &[u8], protected_len| records::parse_amended(data, protected_len, |sent| maker.amend(meter, sent));
        if content == Content::Compact {
            match self.formats.expand(sender, data, protected_len) {
                Ok((full, protected_len)) => self.reading.records = parse(&full, protected_len),
                Err(why) => self.reading.note = Some(why.to_string()),
            }
        } else if let Some(layout) = maker.read_data(meter, &data[..protected_len]) {
            return self.take(layout);
        } else {
            self.reading.records = parse(data, protected_len);
            // Whoever can write a record could pick it so that the format has another one's signature.
            if !self.reading.records.iter().any(|record| record.unprotected) {
                self.formats.learn(sender, data);
            }
        }
        if meter.device_type == ELECTRICITY {
            self.reading.records.extend(records::sums_of_tariffs(&self.reading.records));
        }
    }

    fn take(&mut self, layout: Layout) {
        // A plain layout may lie under a layer that was encrypted.
        if layout.security != Security::Plain {
            self.reading.security = layout.security;
        }
        (self.reading.layers.layout, self.reading.note) = (Some(layout.name), layout.note);
        self.reading.records = layout.records;
    }

    fn refuse_downgrade(&self) -> Result<(), Unreadable> {
        let is_downgraded = self.reading.security == Security::Plain && self.listing.demands_encryption;
        if is_downgraded { Err(Unreadable::UnexpectedPlain) } else { Ok(()) }
    }
}

/// The status byte is never encrypted, so a meter without a key can still report its battery.
fn add_alarms(reading: &mut Reading, listing: Listing) {
    let is_believed = match reading.security {
        Security::Plain => !listing.demands_encryption,
        security => matches!(security, Security::Decrypted | Security::NoKey),
    };
    if is_believed && reading.role == Role::FromMeter {
        let status = reading.layers.transport.and_then(|header| Some(header.session?.status));
        let Alarms { now, earlier, watched, unknown } = Alarms::read(reading.meter, status, &reading.records);
        (reading.alarms, reading.alarms_earlier) = (now, earlier);
        (reading.alarms_watched, reading.unknown_flags) = (watched, unknown);
    }
}

//! A packet together with what it means, in terms that fit every protocol and every output.

use crate::packet::identity::Identity;
use crate::packet::{Message, Reception};
use crate::wmbus::{Decimal, Keys, Reader, Reading, Record, Security, Value};

/// A packet that passed its checks, with all that is known of it.
#[derive(Clone, Debug)]
pub(crate) struct Entry<'a> {
    pub(crate) reception: &'a Reception,
    /// The content of the reception's burst.
    pub(crate) message: &'a Message,
    pub(crate) identity: Identity,
    pub(crate) meaning: Meaning,
}

#[derive(Clone, Debug)]
pub(crate) enum Meaning {
    Wmbus(Box<Reading>),
    /// Of a protocol without layers or encryption.
    Plain {
        name: Option<String>,
        record: Option<Box<Record>>,
    },
}

/// Works out what packets mean.
pub(crate) struct Interpreter {
    reader: Reader,
}

impl Interpreter {
    pub(crate) fn new(keys: Keys) -> Self {
        Self { reader: Reader::new(keys) }
    }

    /// `None` for a burst that failed its checks.
    pub(crate) fn entry<'a>(&mut self, reception: &'a Reception) -> Option<Entry<'a>> {
        let message = reception.burst.content.as_ref().ok()?;
        let (identity, meaning) = match message {
            Message::Wmbus(frame) => {
                let reading = self.reader.read(&frame.telegram);
                (reading.meter.into(), Meaning::Wmbus(Box::new(reading)))
            }
            Message::Ert(packet) => {
                // A key file's ids are read as hex, so that is how this one's digits stand there.
                let listed = u32::from_str_radix(&packet.id.to_string(), 16).ok().and_then(|id| self.reader.name(id));
                let consumption = Value::Number(Decimal::new(packet.consumption.into(), 0));
                let record = Some(Box::new(Record::new("consumption", Some(consumption), None)));
                let name = listed.map(str::to_owned);
                (Identity::of(message), Meaning::Plain { name, record })
            }
            Message::Ble(packet) => (Identity::of(message), Meaning::Plain { name: packet.name(), record: None }),
        };
        Some(Entry { reception, message, identity, meaning })
    }
}

impl Entry<'_> {
    /// What the user calls the sender, or else what it calls itself.
    pub(crate) fn name(&self) -> Option<&str> {
        match &self.meaning {
            Meaning::Wmbus(reading) => reading.name.as_deref(),
            Meaning::Plain { name, .. } => name.as_deref(),
        }
    }

    pub(crate) fn security(&self) -> Security {
        match &self.meaning {
            Meaning::Wmbus(reading) => reading.security,
            Meaning::Plain { .. } => Security::Plain,
        }
    }

    pub(crate) fn records(&self) -> &[Record] {
        match &self.meaning {
            Meaning::Wmbus(reading) => &reading.records,
            Meaning::Plain { record, .. } => record.as_deref().map_or(&[], std::slice::from_ref),
        }
    }

    /// The one value to show where there is room for only one.
    pub(crate) fn main_record(&self) -> Option<&Record> {
        match &self.meaning {
            Meaning::Wmbus(reading) => reading.main_record(),
            Meaning::Plain { record, .. } => record.as_deref(),
        }
    }
}

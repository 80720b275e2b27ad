//! A packet together with what it means, in terms that fit every protocol and every output.

use crate::identity::Identity;
use crate::packet::{Message, Reception};
use crate::wmbus::{Keys, Reader, Reading, Record, Security};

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
        };
        Some(Entry { reception, message, identity, meaning })
    }
}

impl Entry<'_> {
    /// What the user calls the sender, or else what it calls itself.
    pub(crate) fn name(&self) -> Option<&str> {
        match &self.meaning {
            Meaning::Wmbus(reading) => reading.name.as_deref(),
        }
    }

    pub(crate) fn security(&self) -> Security {
        match &self.meaning {
            Meaning::Wmbus(reading) => reading.security,
        }
    }

    pub(crate) fn records(&self) -> &[Record] {
        match &self.meaning {
            Meaning::Wmbus(reading) => &reading.records,
        }
    }

    /// The one value to show where there is room for only one.
    pub(crate) fn main_record(&self) -> Option<&Record> {
        match &self.meaning {
            Meaning::Wmbus(reading) => reading.main_record(),
        }
    }
}

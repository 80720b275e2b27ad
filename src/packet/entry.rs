//! A packet together with what it means, in terms that fit every protocol and every output.

use crate::packet::identity::{Identity, Wanted};
use crate::packet::{Message, Reception};
use crate::wmbus::link::Mode;
use crate::wmbus::{Decimal, Headline, Keys, Reader, Reading, Record, Role, Security, Value};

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
        listed_id: Option<u32>,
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
                (Identity::in_role(reading.meter, reading.role), Meaning::Wmbus(Box::new(reading)))
            }
            Message::Ert(packet) => {
                // A key file's ids are read as hex, so that is how this one's digits stand there.
                let id = u32::from_str_radix(&packet.id.to_string(), 16).ok();
                let listed_id = id.filter(|&id| self.reader.lists(id));
                let consumption = Value::Number(Decimal::new(packet.consumption.into(), 0));
                let record = Some(Box::new(Record::new("consumption", Some(consumption), None)));
                let name = listed_id.and_then(|id| self.reader.name(id)).map(str::to_owned);
                (Identity::of(message), Meaning::Plain { name, record, listed_id })
            }
            Message::Ble(packet) => {
                (Identity::of(message), Meaning::Plain { name: packet.name(), record: None, listed_id: None })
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

    /// The present value of the register on the meter's display.
    pub(crate) fn main_record(&self) -> Option<&Record> {
        match &self.meaning {
            Meaning::Wmbus(reading) => reading.main_record(),
            Meaning::Plain { record, .. } => record.as_deref(),
        }
    }

    /// The one value to show where there is room for only one: the main record, or else its newest stored value.
    pub(crate) fn headline(&self) -> Option<Headline> {
        self.reading().map_or_else(|| self.main_record().map(Headline::present), Reading::headline)
    }

    /// What to show in place of a headline.
    pub(crate) fn remark(&self) -> String {
        match (self.role(), self.downlink_mode()) {
            (Role::FromMeter, _) => self.security().to_string(),
            (Role::ToMeter(_), Some(mode)) => format!("to a meter, {mode}"),
            (Role::ToMeter(_), None) => "to a meter".into(),
            (Role::BetweenNodes, _) => "network node".into(),
            (Role::Knx, _) => "KNX RF".into(),
        }
    }

    /// The mode of a frame that is sent to a meter. T2 does that in mode S's coding, so nothing tells the two apart.
    pub(crate) fn downlink_mode(&self) -> Option<&'static str> {
        let (Message::Wmbus(frame), Role::ToMeter(_)) = (self.message, self.role()) else { return None };
        match frame.mode? {
            Mode::S => Some("T2/S2"),
            Mode::C => Some("C2"),
            _ => None,
        }
    }

    /// What the meter reports now.
    pub(crate) fn alarms(&self) -> &[&'static str] {
        self.reading().map_or(&[], |reading| &reading.alarms)
    }

    /// What it reports as past.
    pub(crate) fn alarms_earlier(&self) -> &[&'static str] {
        self.reading().map_or(&[], |reading| &reading.alarms_earlier)
    }

    /// Every alarm that this packet could have raised. It says nothing of any other.
    pub(crate) fn alarms_watched(&self) -> &[&'static str] {
        self.reading().map_or(&[], |reading| &reading.alarms_watched)
    }

    /// The message counter, if a MAC under the user's key vouches for it.
    pub(crate) fn counter(&self) -> Option<u32> {
        self.reading()?.counter
    }

    /// Whether its sender belongs in a list of meters.
    pub(crate) fn is_meter(&self) -> bool {
        self.role() == Role::FromMeter
    }

    /// The id under which the key file lists the meter: its own, its former one or its radio adapter's.
    pub(crate) fn listed_id(&self) -> Option<u32> {
        match &self.meaning {
            Meaning::Wmbus(reading) => reading.listed_id,
            Meaning::Plain { listed_id, .. } => *listed_id,
        }
    }

    /// The id that receivers show which do not know the maker's way to address, if it is another.
    pub(crate) fn former_id(&self) -> Option<String> {
        self.reading()?.former_id.map(|id| format!("{id:08x}"))
    }

    /// Whether `wanted` is its id, or that of the adapter or relay that it came through, also as it stands on air.
    pub(crate) fn is_wanted(&self, wanted: &Wanted) -> bool {
        let Message::Wmbus(frame) = self.message else { return wanted.matches(&self.identity) };
        wanted.matches(&self.identity)
            || wanted.matches(&Identity::of(self.message))
            || wanted.matches(&frame.telegram.sender().into())
    }

    pub(crate) fn reading(&self) -> Option<&Reading> {
        if let Meaning::Wmbus(reading) = &self.meaning { Some(reading) } else { None }
    }

    fn role(&self) -> Role {
        self.reading().map_or(Role::FromMeter, |reading| reading.role)
    }
}

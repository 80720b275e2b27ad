//! What a telegram says once every layer has been read.

use std::collections::BTreeMap;

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::headline::{self, Headline};
use super::link::Address;
use super::origin::Role;
use super::outcome::Security;
use super::records::Record;
use super::{afl, ell, transport};

/// The meaning of one telegram.
///
/// It serialises to the fields `id`, `manufacturer`, `version`, `device_type`, `name`, `direction`, `receiver`,
/// `repeated`, `access_number`, `status`, `alarms`, `alarms_earlier`, `unknown_flags`, `security`, `note`, `reading`
/// and `records`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// The meter. Behind a radio adapter this is not the telegram's sender.
    pub meter: Address,
    /// Its name in the key file.
    pub name: Option<String>,
    /// Whether the values could be read, and if not, why.
    pub security: Security,
    /// Why there are no records, where `security` does not say it all.
    pub note: Option<String>,
    /// The values in the order sent, and then those that follow from them.
    pub records: Vec<Record>,
    /// What the meter reports now, by name, such as `leak` or `battery`.
    pub alarms: Vec<&'static str>,
    /// What it reports as past.
    pub alarms_earlier: Vec<&'static str>,
    /// Every alarm that this telegram could have raised.
    #[doc(hidden)]
    pub alarms_watched: Vec<&'static str>,
    /// By word, the bits that are set and have no known meaning.
    #[doc(hidden)]
    pub unknown_flags: Vec<(&'static str, u64)>,
    /// The message counter, if a MAC under the key file's key vouches for it.
    #[doc(hidden)]
    pub counter: Option<u32>,
    /// The id under which the key file lists the meter.
    #[doc(hidden)]
    pub listed_id: Option<u32>,
    /// The id in the link header as the standard reads it, where a maker's own rule gives the meter another.
    #[doc(hidden)]
    pub former_id: Option<u32>,
    #[doc(hidden)]
    pub role: Role,
    /// Whether it is a repeater's copy.
    #[doc(hidden)]
    pub is_repeated: bool,
    /// The headers above the link layer, as far as they could be read.
    pub(crate) layers: Layers,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Layers {
    pub ell: Option<ell::Header>,
    pub afl: Option<afl::Header>,
    pub transport: Option<transport::Header>,
    /// The name of the maker's own layout.
    pub layout: Option<&'static str>,
}

impl Reading {
    /// One of which nothing has been read yet.
    pub(super) fn new(meter: Address, role: Role) -> Self {
        Self {
            meter,
            name: None,
            security: Security::Plain,
            note: None,
            records: Vec::new(),
            alarms: Vec::new(),
            alarms_earlier: Vec::new(),
            alarms_watched: Vec::new(),
            unknown_flags: Vec::new(),
            counter: None,
            listed_id: None,
            former_id: None,
            role,
            is_repeated: false,
            layers: Layers::default(),
        }
    }

    /// The register on the meter's display, if its present value is sent.
    pub fn main_record(&self) -> Option<&Record> {
        headline::present(self.meter, &self.records)
    }

    /// The one value to show where there is room for only one: the main record, or else its newest stored value.
    #[doc(hidden)]
    pub fn headline(&self) -> Option<Headline> {
        Headline::find(self.meter, &self.records)
    }
}

impl Serialize for Reading {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("id", &self.meter.id_text())?;
        map.serialize_entry("manufacturer", &self.meter.manufacturer_text())?;
        map.serialize_entry("version", &self.meter.version)?;
        map.serialize_entry("device_type", &self.role.device_type_text(self.meter))?;
        if let Some(name) = &self.name {
            map.serialize_entry("name", name)?;
        }
        if let Role::ToMeter(receiver) = self.role {
            map.serialize_entry("direction", "to_meter")?;
            receiver.map_or(Ok(()), |receiver| map.serialize_entry("receiver", &receiver.id_text()))?;
        }
        if self.is_repeated {
            map.serialize_entry("repeated", &true)?;
        }
        if let Some(session) = self.layers.transport.as_ref().and_then(|header| header.session) {
            map.serialize_entry("access_number", &session.access_number)?;
            let status = session.status_names();
            if !status.is_empty() {
                map.serialize_entry("status", &status)?;
            }
        }
        for (field, alarms) in [("alarms", &self.alarms), ("alarms_earlier", &self.alarms_earlier)] {
            if !alarms.is_empty() {
                map.serialize_entry(field, alarms)?;
            }
        }
        if !self.unknown_flags.is_empty() {
            map.serialize_entry("unknown_flags", &BTreeMap::from_iter(self.unknown_flags.iter().copied()))?;
        }
        map.serialize_entry("security", self.security.as_str())?;
        if let Some(note) = &self.note {
            map.serialize_entry("note", note)?;
        }
        if let Some(headline) = self.headline() {
            map.serialize_entry("reading", &headline)?;
        }
        map.serialize_entry("records", &self.records)?;
        map.end()
    }
}

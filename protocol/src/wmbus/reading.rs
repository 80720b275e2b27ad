//! What a telegram says once every layer has been read.

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::link::Address;
use super::outcome::Security;
use super::records::{Function, Record};
use super::{afl, ell, transport};

/// The meaning of one telegram.
///
/// It serialises to the fields `id`, `manufacturer`, `version`, `device_type`, `name`, `access_number`, `status`,
/// `security`, `note` and `records`.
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
    /// The values, in the order sent.
    pub records: Vec<Record>,
    /// The headers above the link layer, as far as they could be read.
    pub(crate) layers: Layers,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Layers {
    pub ell: Option<ell::Header>,
    pub afl: Option<afl::Header>,
    pub transport: Option<transport::Header>,
    /// The name of the maker's own layout, which takes the place of transport header and records.
    pub layout: Option<&'static str>,
}

impl Reading {
    /// The one value to show where there is room for only one: the register on the meter's display, if it is sent.
    pub fn main_record(&self) -> Option<&Record> {
        let wanted: &[&str] = match self.meter.device_type {
            // Water meters that also estimate energy are still read in cubic metres.
            0x03 | 0x06 | 0x07 | 0x15..=0x17 => &["volume", "energy"],
            0x08 | 0x80 => &["heat_cost_allocation"],
            _ => &["energy", "volume", "heat_cost_allocation", "mass", "external_temperature", "pressure", "status"],
        };
        let current = |record: &&Record| {
            record.value.is_some() && record.function == Function::Instantaneous && record.storage == 0
        };
        wanted.iter().find_map(|quantity| {
            let candidates = self.records.iter().filter(current).filter(|record| record.quantity == *quantity);
            candidates.min_by_key(|record| (record.subunit, record.tariff))
        })
    }
}

impl Serialize for Reading {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("id", &self.meter.id_text())?;
        map.serialize_entry("manufacturer", &self.meter.manufacturer_text())?;
        map.serialize_entry("version", &self.meter.version)?;
        map.serialize_entry("device_type", &self.meter.device_type_text())?;
        if let Some(name) = &self.name {
            map.serialize_entry("name", name)?;
        }
        if let Some(session) = self.layers.transport.as_ref().and_then(|header| header.session) {
            map.serialize_entry("access_number", &session.access_number)?;
            let status = session.status_names();
            if !status.is_empty() {
                map.serialize_entry("status", &status)?;
            }
        }
        map.serialize_entry("security", self.security.as_str())?;
        if let Some(note) = &self.note {
            map.serialize_entry("note", note)?;
        }
        map.serialize_entry("records", &self.records)?;
        map.end()
    }
}

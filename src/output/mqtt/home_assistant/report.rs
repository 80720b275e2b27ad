//! What one packet of a listed meter says, in a form that can wait in a queue.

use std::collections::{HashMap, HashSet};

use jiff::Timestamp;
use serde_json::json;
use serde_json::value::{RawValue, to_raw_value};

use super::entity::{Entity, sentence};
use super::listing::{Listed, Listing, Medium};
use super::sensor;
use crate::net::topics::slug;
use crate::packet::Signal;
use crate::packet::entry::Entry;
use crate::packet::identity::{self, Identity};
use crate::wmbus::{Function, Record, Security};

/// About what an [`Entity`] with its value takes in memory, and what a key does.
const VALUE_SIZE: usize = 400;
const KEY_SIZE: usize = 80;

pub(crate) struct Report {
    /// The meter's level in the topics, unless another type of device has taken it.
    pub(super) node: String,
    pub(super) identity: Identity,
    pub(super) name: Option<String>,
    pub(super) listing: Listing,
    pub(super) time: Timestamp,
    pub(super) signal: Signal,
    pub(super) counter: Option<u32>,
    pub(super) fingerprint: u64,
    pub(super) is_repeated: bool,
    pub(super) security: Security,
    pub(super) note: Option<String>,
    pub(super) values: Vec<Sent>,
    /// The keys of the values that the meter marks as faulty.
    pub(super) faulty: HashSet<String>,
    /// With the key of its record.
    pub(super) headline: Option<(String, Box<RawValue>)>,
    pub(super) alarms: Vec<&'static str>,
    pub(super) alarms_earlier: Vec<&'static str>,
    pub(super) alarms_watched: Vec<&'static str>,
}

/// The value for one sensor.
pub(super) struct Sent {
    pub entity: Entity,
    pub value: Box<RawValue>,
    /// Whether a later record of the packet means the same, and whether an earlier one did that is in error.
    pub has_twin: bool,
    pub follows_error: bool,
}

impl Report {
    /// `None` unless the packet is from a listed meter.
    pub(crate) fn of(entry: &Entry<'_>, listed: &Listed) -> Option<Self> {
        let listing = listed.find(entry).filter(|_| entry.is_meter())?;
        let (identity, headline) = (entry.identity.clone(), entry.headline());
        let main = headline.as_ref().map(|headline| &headline.record);
        let (values, faulty) = sort_out(entry.records(), main, listed.medium(entry));
        Some(Self {
            node: slug(&[entry.message.protocol(), &identity.manufacturer, &identity.id].join("_").replace("__", "_")),
            identity,
            name: entry.name().map(str::to_owned),
            listing,
            time: entry.reception.time.min(Timestamp::now()),
            signal: entry.reception.burst.signal,
            counter: entry.counter(),
            fingerprint: identity::fingerprint(entry.message),
            is_repeated: entry.message.is_repeated(),
            security: entry.security(),
            note: entry.reading().and_then(|reading| reading.note.clone()),
            values,
            faulty,
            headline: main.map(sensor::key).zip(to_raw_value(&headline).ok()),
            alarms: entry.alarms().into(),
            alarms_earlier: entry.alarms_earlier().into(),
            alarms_watched: entry.alarms_watched().into(),
        })
    }

    /// About how many bytes it takes.
    pub(crate) fn size(&self) -> usize {
        size_of::<Self>() + VALUE_SIZE * self.values.len() + KEY_SIZE * self.faulty.len()
    }

    /// Whether it says anything of the meter's state. One that cannot be read may be from anyone.
    pub(super) fn is_telling(&self) -> bool {
        !self.values.is_empty() || !self.alarms_watched.is_empty()
    }

    /// The meter, as discovery describes a device.
    pub(super) fn device(&self, node: &str) -> serde_json::Value {
        let Identity { id, manufacturer, device_type } = &self.identity;
        let name = match &self.name {
            Some(name) if node == self.node => name.clone(),
            Some(name) => format!("{name} ({})", device_type.replace('_', " ")),
            None if device_type.starts_with("0x") || manufacturer.is_empty() => format!("Meter {id}"),
            None => format!("{} {id}", sentence(device_type)),
        };
        let mut device = json!({"identifiers": [node], "name": name, "model": device_type, "serial_number": id});
        if !manufacturer.is_empty() {
            device["manufacturer"] = manufacturer.as_str().into();
        }
        device
    }
}

/// The values, and the keys of those that are faulty.
///
/// Of two records that mean the same, the first is the one that other outputs show too. The second never stands in.
fn sort_out(records: &[Record], headline: Option<&Record>, medium: Option<Medium>) -> (Vec<Sent>, HashSet<String>) {
    let (mut values, mut places) = (Vec::<Sent>::new(), HashMap::<String, usize>::new());
    let (mut faulty, mut invalid) = (HashSet::new(), HashSet::new());
    for record in records.iter().filter(|record| !record.unprotected) {
        if record.value.is_none() {
            if invalid.insert(record.label()) {
                faulty.extend(sensor::keys_voided_by(record));
            }
        } else if record.function == Function::Error {
            let mut sound = record.clone();
            sound.function = Function::Instantaneous;
            faulty.insert(sensor::key(&sound));
        } else if let Some(&place) = places.get(&sensor::key(record)) {
            values[place].has_twin = true;
        } else if let Some(value) = to_raw_value(&record.value).ok().filter(|_| !invalid.contains(&record.label())) {
            let entity = sensor::describe(record, headline, medium);
            places.insert(entity.key.clone(), values.len());
            values.push(Sent { follows_error: faulty.contains(&entity.key), entity, value, has_twin: false });
        }
    }
    faulty.retain(|key| !places.contains_key(key));
    (values, faulty)
}

//! The meters of a key file, and gathering them.

use std::collections::HashMap;
use std::collections::hash_map::Entry::{Occupied, Vacant};

use super::error::{Cause, MAX_METERS};
use super::fields::{KEY_DIGITS, holds_a_key};
use super::key::Key;

/// The first few tell what kind of trouble a file has.
const MAX_WARNINGS: usize = 10;

/// The content of a key file: `Keys::load` reads one, and `parse` its text.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Keys(HashMap<u32, Meter>);

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Meter {
    id: u32,
    /// A meter that does not encrypt can be listed for the sake of its name.
    key: Option<Key>,
    name: Option<String>,
}

impl Keys {
    /// The ids of the meters listed, with or without a key.
    pub fn ids(&self) -> impl Iterator<Item = u32> {
        self.0.keys().copied()
    }

    pub(in crate::wmbus) fn lists(&self, id: u32) -> bool {
        self.0.contains_key(&id)
    }

    pub(in crate::wmbus) fn key(&self, id: u32) -> Option<&Key> {
        self.0.get(&id)?.key.as_ref()
    }

    pub(in crate::wmbus) fn name(&self, id: u32) -> Option<&str> {
        self.0.get(&id)?.name.as_deref()
    }
}

impl Meter {
    pub(super) fn new(id: u32, key: Option<Key>, name: &str) -> Self {
        // A second key in the name's column must not reach the outputs.
        let name = Some(name).filter(|name| !name.is_empty() && !holds_a_key(name, KEY_DIGITS));
        Self { id, key, name: name.map(|name| name.replace(char::is_control, " ")) }
    }

    pub(super) fn is_bare(&self) -> bool {
        self.key.is_none() && self.name.is_none()
    }
}

/// What has been read so far, of one file or several.
#[derive(Default)]
pub(super) struct Gathered {
    pub(super) keys: Keys,
    pub(super) warnings: Vec<String>,
}

impl Gathered {
    pub(super) fn add(&mut self, meter: Meter) -> Result<(), Cause> {
        let is_full = self.keys.0.len() == MAX_METERS;
        match self.keys.0.entry(meter.id) {
            Vacant(_) if is_full => return Err(Cause::TooMany),
            Vacant(place) => drop(place.insert(meter)),
            Occupied(known) if known.get().key != meter.key => return Err(Cause::Conflict(meter.id)),
            Occupied(known) => {
                let known = known.into_mut();
                known.name = known.name.take().or(meter.name);
            }
        }
        Ok(())
    }

    pub(super) fn warn(&mut self, warning: String) {
        if self.warnings.len() < MAX_WARNINGS {
            self.warnings.push(warning);
        }
    }
}

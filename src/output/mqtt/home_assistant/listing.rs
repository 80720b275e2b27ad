//! The meters that Home Assistant is told of.

use std::collections::HashSet;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::packet::Message;
use crate::packet::entry::Entry;
use crate::packet::identity::{Identity, Wanted};

/// What the user lists in this run.
#[derive(Debug, Default)]
pub(crate) struct Listed {
    /// `None` without a key file.
    pub(crate) in_key_file: Option<HashSet<Wanted>>,
    /// With `--meter`.
    pub(crate) named: HashSet<Wanted>,
    pub(crate) media: Vec<MeterMedium>,
}

/// Under which id a meter is listed, and where.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Listing {
    pub id: String,
    pub in_key_file: bool,
}

/// What a volume is of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Medium {
    Water,
    Gas,
}

/// One `--medium`.
#[derive(Clone, Debug)]
pub(crate) struct MeterMedium(Wanted, Medium);

impl FromStr for MeterMedium {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let advice = "write it as 12345678=water or 12345678=gas";
        let (id, medium) = text.split_once('=').ok_or(advice)?;
        let medium = match medium.trim().to_ascii_lowercase().as_str() {
            "water" => Medium::Water,
            "gas" => Medium::Gas,
            _ => return Err(advice),
        };
        Ok(Self(id.parse()?, medium))
    }
}

impl Listed {
    /// By its own id, its former one or its radio adapter's.
    pub(super) fn find(&self, entry: &Entry<'_>) -> Option<Listing> {
        let adapter = matches!(entry.message, Message::Wmbus(_)).then(|| Identity::of(entry.message).id);
        let in_key_file = entry.listed_id().map(|id| format!("{id:08x}"));
        let ids = [in_key_file, Some(entry.identity.id.clone()), entry.former_id(), adapter].into_iter().flatten();
        ids.map(|id| Listing { in_key_file: self.is_in_key_file(&id), id }).find(|listing| self.has(listing))
    }

    fn is_in_key_file(&self, id: &str) -> bool {
        self.in_key_file.as_ref().is_some_and(|ids| ids.contains(&Wanted::new(id)))
    }

    pub(super) fn has(&self, listing: &Listing) -> bool {
        self.is_in_key_file(&listing.id) || self.named.contains(&Wanted::new(&listing.id))
    }

    /// Whether the user has taken it off its list. A quick run without that list says nothing of it.
    pub(super) fn has_dropped(&self, listing: &Listing) -> bool {
        let is_list_given = if listing.in_key_file { self.in_key_file.is_some() } else { !self.named.is_empty() };
        is_list_given && !self.has(listing)
    }

    /// As the user says, or else the meter.
    pub(super) fn medium(&self, entry: &Entry<'_>) -> Option<Medium> {
        let given = self.media.iter().find(|given| entry.is_wanted(&given.0)).map(|given| given.1);
        given.or(match entry.identity.device_type.as_str() {
            "gas" => Some(Medium::Gas),
            other => other.contains("water").then_some(Medium::Water),
        })
    }
}

//! Who sent a packet, in terms that fit every protocol.

use std::collections::BTreeMap;
use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::str::FromStr;

use crate::packet::Message;
use crate::wmbus::link::Address;
use crate::wmbus::{Origin, Role};

/// Far more than one antenna hears. Past it ids are made up, or change all the time as those of phones do.
pub(crate) const MAX_SENDERS: usize = 4096;

/// A sender. Two meters of different makers may share an id.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
pub(crate) struct Identity {
    /// As the `id` field of JSON has it.
    pub(crate) id: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub(crate) manufacturer: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub(crate) device_type: String,
}

impl Identity {
    pub(crate) fn of(message: &Message) -> Self {
        match message {
            Message::Wmbus(frame) => {
                let origin = Origin::of(&frame.telegram);
                Self::in_role(origin.sender, origin.role)
            }
            Message::Ert(packet) => Self {
                id: packet.id.to_string(),
                manufacturer: String::new(),
                device_type: format!("ert_{}", packet.ert_type),
            },
            Message::Ble(packet) => {
                Self { id: packet.address(), manufacturer: String::new(), device_type: "ble".into() }
            }
        }
    }

    pub(crate) fn in_role(address: Address, role: Role) -> Self {
        Self {
            id: address.id_text(),
            manufacturer: address.manufacturer_text(),
            device_type: role.device_type_text(address).into(),
        }
    }

    /// Its maker and type.
    pub(crate) fn description(&self) -> String {
        format!("{} {}", self.manufacturer, self.device_type).trim().to_owned()
    }
}

impl From<Address> for Identity {
    fn from(address: Address) -> Self {
        Self::in_role(address, Role::FromMeter)
    }
}

/// An id that a user asks for. Case, leading zeros and the separators of a label do not count.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Wanted(String);

impl Wanted {
    pub(crate) fn new(id: &str) -> Self {
        Self(id.replace([' ', ':', '-'], "").trim_start_matches('0').to_ascii_lowercase())
    }

    pub(crate) fn matches(&self, identity: &Identity) -> bool {
        *self == Self::new(&identity.id)
    }
}

/// As a meter's label has it.
impl fmt::Display for Wanted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:0>8}", self.0)
    }
}

impl FromStr for Wanted {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let wanted = Self::new(text.trim());
        let is_id = text.contains(|c: char| c.is_ascii_hexdigit()) && wanted.0.chars().all(|c| c.is_ascii_hexdigit());
        if is_id && wanted.0.len() <= 12 { Ok(wanted) } else { Err("an id is a number such as 12345678") }
    }
}

/// A number that two receptions share if they carry the same bytes, however those arrived, also through a repeater.
pub(crate) fn fingerprint(message: &Message) -> u64 {
    let mut hasher = DefaultHasher::new();
    message.canonical().hash(&mut hasher);
    hasher.finish()
}

/// The row of `sender` in a table that never grows past [`MAX_SENDERS`]: a full one loses the rows of least `worth`.
pub(crate) fn row_of<V: Default, W: Ord>(
    table: &mut BTreeMap<Identity, V>,
    sender: Identity,
    worth: impl Fn(&V) -> W,
) -> &mut V {
    if table.len() >= MAX_SENDERS && !table.contains_key(&sender) {
        // A quarter at once, so that a flood of new ids does not cost a search each.
        let mut rows: Vec<_> = std::mem::take(table).into_iter().collect();
        rows.sort_by_key(|(_, row)| worth(row));
        table.extend(rows.into_iter().skip(MAX_SENDERS / 4));
    }
    table.entry(sender).or_default()
}

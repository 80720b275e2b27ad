//! A record together with its bytes, for whoever knows more about it than the standard does.

use super::record::{Record, UNKNOWN};
use super::wire::{Item, Raw};

pub(in crate::wmbus) struct Sent<'a> {
    pub record: Record,
    pub(super) item: Item<'a>,
}

impl<'a> Sent<'a> {
    pub(super) fn new(item: Item<'a>) -> Self {
        let record = match &item {
            Item::Record(raw) => Record::interpret(raw),
            Item::ManufacturerData(bytes) => Record::manufacturer_data(bytes),
            Item::Malformed(bytes) => Record::opaque(UNKNOWN, bytes),
        };
        Self { record, item }
    }

    /// What follows the DIF 0x0F, which ends a telegram's records.
    pub fn maker_data(all: &[Self]) -> Option<&'a [u8]> {
        match all.last()?.item {
            Item::ManufacturerData([0x0F, data @ ..]) => Some(data),
            _ => None,
        }
    }

    pub(super) fn raw(&self) -> Option<&Raw<'a>> {
        match &self.item {
            Item::Record(raw) => Some(raw),
            _ => None,
        }
    }

    /// Its VIF and VIFEs.
    pub fn code(&self) -> &'a [u8] {
        self.raw().map_or(&[], |raw| &raw.header[1 + raw.difes.len()..])
    }

    /// The bytes of its value.
    pub fn data(&self) -> &'a [u8] {
        self.raw().map_or(&[], |raw| raw.data)
    }

    /// What it would say with another VIF and VIFEs.
    pub fn read_as(&self, code: &[u8]) -> Record {
        match (self.raw(), code) {
            (Some(raw), [vif, vifes @ ..]) => Record::interpret(&Raw { vif: *vif, vifes, ..*raw }),
            _ => self.record.clone(),
        }
    }

    /// Its value as a number without a sign or a unit.
    pub fn read_as_count(&self) -> Record {
        self.read_as(&[0xFD, 0x17])
    }

    /// For a value that is a maker's way to say "none".
    pub fn drop_value(&mut self) {
        let hex = Some(hex::encode(self.item.bytes()));
        self.record = Record { value: None, unit: None, hex, ..self.record.clone() };
    }
}

//! Apator's radio modules and heat cost allocators. Its other meters send standard records.

mod allocators;
mod items;
mod na1;

use super::fields::{Checked, Fields, check};
use super::maker::{Layout, Maker, Message, Relay};
use crate::wmbus::keys::Key;
use crate::wmbus::link::{Address, Telegram};
use crate::wmbus::records::Record;

const WATER: u8 = 0x07;

pub(super) struct Apator;

impl Maker for Apator {
    /// The wrapper is a length and that many bytes, in front of the meter's own CI-field.
    fn relay(&self, telegram: &Telegram) -> Option<Relay> {
        let [0xB6, len @ ..16, rest @ ..] = telegram.payload() else { return None };
        let (wrapper, payload) = rest.split_at_checked(usize::from(*len))?;
        // The wrapper changes the link header's manufacturer, and a mode 5 cipher needs the one that it had.
        let named = Fields(wrapper).u16(4).map(|code| Address { manufacturer: code & 0x7FFF, ..telegram.sender() });
        let meter = named.ok().filter(|meter| meter.has_maker()).unwrap_or(telegram.sender());
        Some(Relay::Of(Telegram::with_control(telegram.control(), meter, payload)))
    }

    fn meter(&self, telegram: &Telegram) -> Option<Address> {
        let sender = telegram.sender();
        // Their device type means nothing.
        let is_module = matches!(sender.model(), (0x03, 0x03) | (0x0F, 0x0F) | (0x04, 0x11));
        (is_module && telegram.payload().first() == Some(&0xA0)).then_some(Address { device_type: WATER, ..sender })
    }

    fn factory_key(&self, meter: Address) -> Option<Key> {
        items::is_sent_by(meter).then(|| Key::new([0; 16]))
    }

    fn read_message(&self, Message { fields, key, .. }: Message) -> Option<Layout> {
        Some(match fields.array(8).ok()? {
            [0x03, 0x03, 0xA0] | [0x0F, 0x0F, 0xA0] => Layout::plain("Apator AT-WMBUS-08", thirds(fields, 1)),
            [0x04, 0x11, 0xA0] => Layout::plain("Apator AT-WMBUS-17-2", thirds(fields, 1000)),
            [0x04, 0x08, 0xA0] => Layout::plain("Apator E-ITN 30", allocators::e_itn_30(fields)),
            [0x09 | 0x0D, 0x08, 0xA0] => Layout::plain("Apator E-ITN 40", allocators::e_itn_40(fields)),
            [0x14, WATER, 0xA0 | 0xA1] => na1::read(fields, key),
            _ => return None,
        })
    }

    fn read_data(&self, meter: Address, data: &[u8]) -> Option<Layout> {
        items::is_sent_by(meter).then(|| items::read(data))
    }
}

/// A counter of thirds of `unit_litres`, to the nearest litre.
fn thirds(fields: Fields, unit_litres: u64) -> Checked<Vec<Record>> {
    let count = fields.u32(11)?;
    check(count != u32::MAX, "its counter has no value")?;
    Ok(vec![Record::litres((u64::from(count) * unit_litres + 1) / 3)])
}

#[cfg(test)]
mod tests {
    use crate::wmbus::Security;
    use crate::wmbus::testing::{assert_has, encrypted, read};

    #[test]
    fn the_older_modules_count_thirds_and_are_water_meters() {
        for (model, volume) in
            [("0303", "volume: 33.334 m3"), ("0F0F", "volume: 33.334 m3"), ("0411", "volume: 33333.667 m3")]
        {
            let reading = read("", &format!("00 44 1486 DD440400 {model} A0 A1860100 0000"));
            assert_has(&reading, &[volume]);
            assert_eq!((&*reading.meter.id_text(), &*reading.meter.device_type_text()), ("000444dd", "water"));
        }
    }

    #[test]
    fn a_wrapped_telegram_is_decrypted_under_the_meters_own_manufacturer() {
        let blocks = encrypted([7; 16], "0106 78563412 0116 2A2A2A2A2A2A2A2A", "2F2F 0413 39300000 2F2F2F2F2F2F2F2F");
        let keys = format!("12345678,{}", "07".repeat(16));
        let reading =
            read(&keys, &format!("00 44 1486 78563412 0116 B6 0A FFFFF545 0186 00000000 7A2A001005 {blocks}"));
        assert_has(&reading, &["volume: 12.345 m3"]);
        assert_eq!((reading.security, &*reading.meter.manufacturer_text()), (Security::Decrypted, "APA"));
    }
}

//! What kind of device an address belongs to.

use std::borrow::Cow;

use super::link::Address;
use super::makers;

impl Address {
    /// The device type's name, or its code as in `0x4f` where it has none.
    pub fn device_type_text(self) -> Cow<'static, str> {
        let name = standard_name(self.device_type).or_else(|| makers::of(self).device_type_name(self.device_type));
        name.map_or_else(|| format!("{:#04x}", self.device_type).into(), Cow::Borrowed)
    }
}

fn standard_name(device_type: u8) -> Option<&'static str> {
    Some(match device_type {
        0x00 => "other",
        0x01 => "oil",
        0x02 => "electricity",
        0x03 => "gas",
        0x04 | 0x0C => "heat",
        0x05 => "steam",
        0x06 => "warm_water",
        0x07 => "water",
        0x08 => "heat_cost_allocator",
        0x09 => "compressed_air",
        0x0A | 0x0B => "cooling",
        0x0D => "heat_and_cooling",
        0x0E => "system_component",
        0x0F => "unknown",
        0x14 => "calorific_value",
        0x15 => "hot_water",
        0x16 => "cold_water",
        0x17 => "hot_and_cold_water",
        0x18 => "pressure",
        0x19 => "ad_converter",
        0x1A => "smoke_detector",
        0x1B => "room_sensor",
        0x1C => "gas_detector",
        0x20 => "breaker",
        0x21 => "valve",
        0x25 => "display",
        0x28 => "waste_water",
        0x29 => "garbage",
        0x31 => "communication_controller",
        0x32 | 0x33 => "repeater",
        0x36 | 0x37 => "radio_converter",
        _ => return None,
    })
}

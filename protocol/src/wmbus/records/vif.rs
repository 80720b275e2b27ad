//! The VIF tables: what a record measures, and the power of ten that brings it to our unit.

use super::decimal::Decimal;
use super::meaning::{Kind, Meaning, NotUnderstood};
use super::wire::{Raw, VIF_TEXT_UNIT};
use super::{value, vife};

pub(in crate::wmbus) const ERROR_FLAGS: &str = "error_flags";

pub(super) fn meaning(raw: &Raw) -> Result<Meaning, NotUnderstood> {
    let mut codes = raw.vifes.iter().map(|vife| vife & 0x7F);
    let base = match raw.vif & 0x7F {
        0x7B => codes.next().and_then(alternate_table),
        0x7D => match codes.next() {
            Some(0x7D) => codes.next().and_then(second_extension_table),
            code => code.and_then(extension_table),
        },
        VIF_TEXT_UNIT => value::text(raw.unit_text)
            .map(|unit| Meaning { unit: Some(unit.into()), ..Meaning::new("custom", Kind::Signed) }),
        0x7F => return Err(NotUnderstood::ManufacturerSpecific),
        code => primary_table(code),
    };
    vife::apply(base.ok_or(NotUnderstood::Unknown)?, codes)
}

/// A measurement whose step is 10^`exponent` at the first code of its range, and ten times more at each further one.
fn measure(quantity: &'static str, unit: &'static str, exponent: i16, place_in_range: u8) -> Meaning {
    let scale = Decimal::new(1, exponent + i16::from(place_in_range));
    Meaning { unit: Some(unit.into()), scale, ..Meaning::new(quantity, Kind::Signed) }
}

fn count(quantity: &'static str) -> Meaning {
    Meaning::new(quantity, Kind::Unsigned)
}

fn identifier(quantity: &'static str) -> Meaning {
    Meaning::new(quantity, Kind::Identifier)
}

pub(super) fn primary_table(code: u8) -> Option<Meaning> {
    let flow = |per_hour, exponent| Meaning {
        scale: Decimal::new(per_hour, exponent + i16::from(code & 7)),
        ..measure("volume_flow", "m3/h", 0, 0)
    };
    Some(match code {
        0x00..=0x07 => measure("energy", "kWh", -6, code & 7),
        0x08..=0x0F => measure("energy", "MJ", -6, code & 7),
        0x10..=0x17 => measure("volume", "m3", -6, code & 7),
        0x18..=0x1F => measure("mass", "kg", -3, code & 7),
        0x20..=0x23 => Meaning::duration("on_time", code & 3),
        0x24..=0x27 => Meaning::duration("operating_time", code & 3),
        0x28..=0x2F => measure("power", "kW", -6, code & 7),
        0x30..=0x37 => measure("power", "MJ/h", -6, code & 7),
        0x38..=0x3F => flow(1, -6),
        0x40..=0x47 => flow(60, -7),
        0x48..=0x4F => flow(3600, -9),
        0x50..=0x57 => measure("mass_flow", "kg/h", -3, code & 7),
        0x58..=0x5B => measure("flow_temperature", "°C", -3, code & 3),
        0x5C..=0x5F => measure("return_temperature", "°C", -3, code & 3),
        0x60..=0x63 => measure("temperature_difference", "K", -3, code & 3),
        0x64..=0x67 => measure("external_temperature", "°C", -3, code & 3),
        0x68..=0x6B => measure("pressure", "bar", -3, code & 3),
        0x6C => Meaning::new("date", Kind::Moment),
        0x6D => Meaning::new("date_time", Kind::Moment),
        0x6E => measure("heat_cost_allocation", "hca", 0, 0),
        0x70..=0x73 => Meaning::duration("averaging_duration", code & 3),
        0x74..=0x77 => Meaning::duration("actuality_duration", code & 3),
        0x78 => identifier("fabrication_number"),
        0x79 => identifier("enhanced_identification"),
        0x7A => count("bus_address"),
        _ => return None,
    })
}

/// After VIF 0xFB.
fn alternate_table(code: u8) -> Option<Meaning> {
    Some(match code {
        0x00..=0x01 => measure("energy", "kWh", 2, code & 1),
        0x02..=0x03 => measure("reactive_energy", "kvarh", 0, code & 1),
        0x04..=0x05 => measure("apparent_energy", "kVAh", 0, code & 1),
        0x08..=0x09 => measure("energy", "MJ", 2, code & 1),
        0x0C..=0x0F => measure("energy", "Mcal", -1, code & 3),
        0x10..=0x11 => measure("volume", "m3", 2, code & 1),
        0x14..=0x17 => measure("reactive_power", "kvar", -3, code & 3),
        0x18..=0x19 => measure("mass", "kg", 5, code & 1),
        0x1A..=0x1B => measure("relative_humidity", "%", -1, code & 1),
        0x20 => measure("volume", "ft3", 0, 0),
        0x21 => measure("volume", "ft3", -1, 0),
        0x28..=0x29 => measure("power", "kW", 2, code & 1),
        0x2A => measure("phase_voltage_to_voltage", "°", -1, 0),
        0x2B => measure("phase_voltage_to_current", "°", -1, 0),
        0x2C..=0x2F => measure("frequency", "Hz", -3, code & 3),
        0x30..=0x31 => measure("power", "MJ/h", 2, code & 1),
        0x34..=0x37 => measure("apparent_power", "kVA", -3, code & 3),
        0x58..=0x5B => measure("flow_temperature", "°F", -3, code & 3),
        0x5C..=0x5F => measure("return_temperature", "°F", -3, code & 3),
        0x60..=0x63 => measure("temperature_difference", "°F", -3, code & 3),
        0x64..=0x67 => measure("external_temperature", "°F", -3, code & 3),
        0x70..=0x73 => measure("temperature_limit", "°F", -3, code & 3),
        0x74..=0x77 => measure("temperature_limit", "°C", -3, code & 3),
        0x78..=0x7F => measure("cumulative_maximum_power", "kW", -6, code & 7),
        _ => return None,
    })
}

/// After VIF 0xFD.
fn extension_table(code: u8) -> Option<Meaning> {
    Some(match code {
        0x00..=0x03 => Meaning { unit: None, ..measure("credit", "", -3, code & 3) },
        0x04..=0x07 => Meaning { unit: None, ..measure("debit", "", -3, code & 3) },
        0x08 => count("access_number"),
        0x09 => identifier("device_type"),
        0x0A => identifier("manufacturer"),
        0x0B => identifier("parameter_set"),
        0x0C => identifier("model_version"),
        0x0D => identifier("hardware_version"),
        0x0E => identifier("firmware_version"),
        0x0F => identifier("software_version"),
        0x10 => identifier("customer_location"),
        0x11 => identifier("customer"),
        0x12..=0x16 => Meaning::new("access_code", Kind::Opaque),
        0x17 => count(ERROR_FLAGS),
        0x18 => count("error_mask"),
        0x1A => count("digital_output"),
        0x1B => count("digital_input"),
        0x1C => count("baud_rate"),
        0x1D => count("response_delay_bits"),
        0x1E => count("retries"),
        0x1F => count("remote_control"),
        0x20 => count("first_storage_number"),
        0x21 => count("last_storage_number"),
        0x22 => count("storage_block_size"),
        0x23 => count("tariff_descriptor"),
        0x24..=0x29 => Meaning::duration("storage_interval", code - 0x24),
        0x2A => Meaning::new("operator_data", Kind::Opaque),
        0x2B => count("second_of_minute"),
        0x2C..=0x2F => Meaning::duration("duration_since_readout", code & 3),
        0x30 => Meaning::new("tariff_start", Kind::Moment),
        0x31..=0x33 => Meaning::duration("tariff_duration", code & 3),
        0x34..=0x39 => Meaning::duration("tariff_period", code - 0x34),
        0x3A => Meaning::new("dimensionless", Kind::Signed),
        0x3B | 0x76 => Meaning::new("data_container", Kind::Opaque),
        0x3C..=0x3F => Meaning::duration("transmission_period", code & 3),
        0x40..=0x4F => measure("voltage", "V", -9, code & 15),
        0x50..=0x5F => measure("current", "A", -12, code & 15),
        0x60 => count("reset_counter"),
        0x61 => count("cumulation_counter"),
        0x62 => count("control_signal"),
        0x63 => count("day_of_week"),
        0x64 => count("week_number"),
        0x65 => Meaning::new("day_change", Kind::Moment),
        0x66 => count("parameter_activation"),
        0x67 => identifier("supplier_information"),
        0x68..=0x6B => Meaning::duration("duration_since_cumulation", 2 + (code & 3)),
        0x6C..=0x6F => Meaning::duration("battery_operating_time", 2 + (code & 3)),
        0x70 => Meaning::new("battery_change", Kind::Moment),
        0x71 => measure("radio_level", "dBm", 0, 0),
        0x72 => Meaning::new("daylight_saving", Kind::Opaque),
        0x73 => Meaning::new("listening_window", Kind::Opaque),
        0x74 => Meaning::duration("remaining_battery_life", 3),
        0x75 => count("times_stopped"),
        _ => return None,
    })
}

/// After VIF 0xFD and VIFE 0xFD.
fn second_extension_table(code: u8) -> Option<Meaning> {
    Some(match code {
        0x00 => count("selected_application"),
        0x02..=0x03 => Meaning::duration("remaining_battery_life", 4 + (code & 1)),
        _ => return None,
    })
}

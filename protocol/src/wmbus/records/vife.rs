//! The VIFEs that can follow any VIF and change its scale, its unit or its whole meaning.
//!
//! One that is not understood makes the record unknown: it may mean anything, so no part of the record can be shown.

use super::decimal::Decimal;
use super::meaning::{Kind, Meaning, NotUnderstood};

/// For VIFEs 0x20 to 0x38: the ending of the quantity's name, and that of its unit.
const RATIOS: [(&str, &str); 25] = [
    ("per_second", "/s"),
    ("per_minute", "/min"),
    ("per_hour", "/h"),
    ("per_day", "/d"),
    ("per_week", "/week"),
    ("per_month", "/month"),
    ("per_year", "/year"),
    ("per_revolution", "/revolution"),
    ("per_input_pulse_0", "/pulse"),
    ("per_input_pulse_1", "/pulse"),
    ("per_output_pulse_0", "/pulse"),
    ("per_output_pulse_1", "/pulse"),
    ("per_litre", "/l"),
    ("per_m3", "/m3"),
    ("per_kg", "/kg"),
    ("per_kelvin", "/K"),
    ("per_kwh", "/kWh"),
    ("per_gj", "/GJ"),
    ("per_kw", "/kW"),
    ("per_kelvin_litre", "/(K·l)"),
    ("per_volt", "/V"),
    ("per_ampere", "/A"),
    ("times_second", "·s"),
    ("times_second_per_volt", "·s/V"),
    ("times_second_per_ampere", "·s/A"),
];

/// Applies `codes`, the VIFEs without their extension bits.
pub(super) fn apply(mut meaning: Meaning, mut codes: impl Iterator<Item = u8>) -> Result<Meaning, NotUnderstood> {
    while let Some(code) = codes.next() {
        let changed = match code {
            0x7C => codes.next().and_then(|code| apply_extended(meaning, code)),
            0x7F => return Err(NotUnderstood::ManufacturerSpecific),
            _ => apply_one(meaning, code),
        };
        meaning = changed.ok_or(NotUnderstood::Unknown)?;
    }
    Ok(meaning)
}

fn apply_one(meaning: Meaning, code: u8) -> Option<Meaning> {
    let pick = |bit: u8, names: [&'static str; 2]| names[usize::from(code & bit != 0)];
    let (limit, which, edge) = (pick(8, ["lower", "upper"]), pick(4, ["first", "last"]), pick(1, ["begin", "end"]));
    let name = |ending: &str| format!("{}_{ending}", meaning.quantity);
    Some(match code {
        // "No error", and "coded as the standard says".
        0x00 | 0x1D => meaning,
        0x12 => meaning.renamed("average"),
        0x13 | 0x1E | 0x1F => Meaning::new(name("profile"), Kind::Opaque),
        // The meter reports that it has no value, or that the value overflowed or is faulty.
        0x15..=0x18 => Meaning { kind: Kind::Opaque, ..meaning },
        0x20..=0x38 => {
            let (ending, per) = RATIOS[usize::from(code - 0x20)];
            let unit = format!("{}{per}", meaning.unit.as_deref().unwrap_or("1"));
            Meaning { unit: Some(unit.into()), ..meaning.renamed(ending) }
        }
        0x39 => Meaning::new(name("start"), Kind::Moment),
        0x3A => meaning.qualified("uncorrected"),
        0x3B => meaning.qualified("forward"),
        0x3C => meaning.renamed("backward"),
        0x3E => meaning.qualified("base_conditions"),
        0x40 | 0x48 => meaning.renamed(&format!("{limit}_limit")),
        0x41 | 0x49 => Meaning::new(name(&format!("{limit}_limit_exceeded_count")), Kind::Unsigned),
        0x42..=0x4F if code & 2 != 0 => {
            Meaning::new(name(&format!("{limit}_limit_exceeded_{which}_{edge}")), Kind::Moment)
        }
        0x50..=0x5F => Meaning::duration(name(&format!("{limit}_limit_exceeded_{which}_duration")), code & 3),
        0x60..=0x67 => Meaning::duration(name(&format!("{which}_duration")), code & 3),
        0x68 => meaning.renamed("below_lower_limit"),
        0x69 => meaning.renamed("leakage"),
        0x6C => meaning.renamed("above_upper_limit"),
        0x6D => meaning.renamed("overflow"),
        0x6A | 0x6B | 0x6E | 0x6F => Meaning::new(name(&format!("{which}_{edge}")), Kind::Moment),
        0x70..=0x77 => meaning.scaled(i16::from(code & 7) - 6)?,
        // The record holds a constant to be added to the register, not the register.
        0x78..=0x7B => meaning.renamed("offset").scaled(i16::from(code & 3) - 3)?,
        0x7D => meaning.scaled(3)?,
        0x7E => meaning.renamed("future"),
        _ => return None,
    })
}

/// After VIFE 0xFC.
fn apply_extended(meaning: Meaning, code: u8) -> Option<Meaning> {
    Some(match code {
        0x01..=0x03 => meaning.renamed(&format!("phase_{code}")),
        0x04 => meaning.renamed("neutral"),
        0x05..=0x07 => meaning.renamed(&format!("phase_{}_to_{}", code - 4, (code - 4) % 3 + 1)),
        0x08..=0x0B => meaning.renamed(&format!("quadrant_{}", code - 7)),
        0x0C => meaning.renamed("import_minus_export"),
        0x10 => meaning.renamed("absolute"),
        0x11 | 0x12 if meaning.kind == Kind::Signed => Meaning { kind: Kind::Unsigned, ..meaning },
        0x11 | 0x12 => meaning,
        _ => return None,
    })
}

impl Meaning {
    fn renamed(self, ending: &str) -> Self {
        Self { quantity: format!("{}_{ending}", self.quantity).into(), ..self }
    }

    fn qualified(self, qualifier: &'static str) -> Self {
        match self.qualifier {
            None => Self { qualifier: Some(qualifier), ..self },
            Some(_) => self.renamed(qualifier),
        }
    }

    fn scaled(self, exponent: i16) -> Option<Self> {
        Some(Self { scale: self.scale.checked_mul(Decimal::new(1, exponent))?, ..self })
    }
}

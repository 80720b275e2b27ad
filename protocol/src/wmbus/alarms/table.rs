//! What each bit of each maker's alarm words means. A bit that is not here is shown as a number.

use super::rule::Rule::{self, AtLeast, Earlier, Is, Lasted, NoAlarm, Now, Sum};
use super::rule::{ANY, STATUS_BYTE, Word};
use crate::wmbus::records::{ALARM_FLAGS, ERROR_FLAGS, INFO_FLAGS};

/// The standard's part of the status byte, for the bits to which the maker gives no other meaning.
#[rustfmt::skip]
pub(super) const STANDARD_STATUS: &[Rule] = &[
    NoAlarm(0x03), Is(0x03, 2, "error"), Is(0x03, 3, "alarm"),
    Now(0x04, "battery"), Now(0x08, "permanent_error"), Now(0x10, "temporary_error"),
];

#[rustfmt::skip]
const KAMSTRUP_WATER: &[(&str, u16, u16)] = &[("KAM", 0x1B, ANY), ("KAM", 0x1D, ANY), ("KAW", ANY, ANY)];
#[rustfmt::skip]
const KAMSTRUP_HEAT: &[(&str, u16, u16)] =
    &[("KAM", ANY, 0x04), ("KAM", ANY, 0x0A), ("KAM", ANY, 0x0B), ("KAM", ANY, 0x0C), ("KAM", ANY, 0x0D)];
#[rustfmt::skip]
const DIEHL: &[(&str, u16, u16)] =
    &[("DME", ANY, ANY), ("EWT", ANY, ANY), ("HYD", ANY, ANY), ("SAP", ANY, ANY), ("SPL", ANY, ANY)];
#[rustfmt::skip]
const HYDRODIGIT: &[(&str, u16, u16)] = &[("BMT", 0x13, ANY), ("BMT", 0x15, ANY), ("BMT", 0x17, ANY)];
#[rustfmt::skip]
const ZENNER_WATER: &[(&str, u16, u16)] = &[("ZRI", 0x00, 0x07), ("ZRI", 0x01, 0x06), ("ZRI", 0x01, 0x16)];
#[rustfmt::skip]
const QUNDIS_WATER_AND_HEAT: &[(&str, u16, u16)] = &[
    ("QDS", ANY, 0x04), ("QDS", ANY, 0x06), ("QDS", ANY, 0x07), ("QDS", ANY, 0x0C), ("QDS", ANY, 0x0D),
    ("LSE", ANY, 0x04), ("LSE", ANY, 0x06), ("LSE", ANY, 0x07), ("LSE", ANY, 0x0C), ("LSE", ANY, 0x0D),
];

/// The first entry that fits a word is the one that counts.
#[rustfmt::skip]
pub(super) const WORDS: &[Word] = &[
    // Apator
    Word { name: ERROR_FLAGS, meters: &[("APA", 0x01, 0x16), ("APA", 0x20, 0x16)], rules: &[
        Now(0x01, "tamper"), Now(0x02, "battery"), Now(0x04, "dry"), Now(0x08, "no_flow"),
        Now(0x10, "temperature_too_high"), Now(0x20, "burst"), Now(0x40, "reverse_flow"), Now(0x80, "leak"),
        // This month and the last.
        Earlier(0x01_0100, "tamper"), Earlier(0x02_0200, "battery"), Earlier(0x04_0400, "dry"),
        Earlier(0x08_0800, "no_flow"), Earlier(0x10_1000, "temperature_too_high"), Earlier(0x20_2000, "burst"),
        Earlier(0x40_4000, "reverse_flow"), Earlier(0x80_8000, "leak"),
    ] },
    Word { name: ALARM_FLAGS, meters: &[("APA", 0x14, 0x07), ("APT", 0x14, 0x07)], rules: &[
        Now(0x01, "battery"), Now(0x06, "tamper"), Now(0x08, "leak"), Now(0x10, "no_flow"),
        Now(0x20, "reverse_flow"), Now(0x40, "flow_too_high"), Now(0x80, "flow_too_low"),
        Earlier(0x0100, "battery"), Earlier(0x0600, "tamper"), Earlier(0x0800, "leak"), Earlier(0x1000, "no_flow"),
        Earlier(0x2000, "reverse_flow"), Earlier(0x4000, "flow_too_high"), Earlier(0x8000, "flow_too_low"),
    ] },
    Word { name: ERROR_FLAGS, meters: &[("APA", 0x15, 0x07)], rules: &[
        Now(0x400, "battery"), Now(0x03_0000, "tamper"), Now(0x04_0000, "disconnected"),
        Now(0x10_0000, "flow_too_low"), Now(0x20_0000, "flow_too_high"), Now(0x40_0000, "reverse_flow"),
        Earlier(0x03, "tamper"), Earlier(0x04, "disconnected"), Earlier(0x10, "flow_too_low"),
        Earlier(0x20, "flow_too_high"), Earlier(0x40, "reverse_flow"), Earlier(0x80, "leak"),
    ] },
    Word { name: ERROR_FLAGS, meters: &[("APA", 0x42, 0x04), ("APA", 0x42, 0x0D)], rules: &[
        Now(0x01, "flow_too_low"), Now(0x02, "flow_sensor"), Now(0x1C, "temperature_sensor"),
        Now(0x20, "flow_too_high"), Now(0x2080, "battery"),
    ] },
    Word { name: "seal_broken", meters: &[("APA", 0x04, 0x08), ("APT", 0x04, 0x08)], rules: &[Now(1, "tamper")] },

    // BMeters
    Word { name: STATUS_BYTE, meters: &[("BMT", 0x0B, 0x0D)], rules: &[Now(0x80, "tamper")] },
    Word { name: STATUS_BYTE, meters: &[("BMT", 0x18, 0x06), ("BMT", 0x18, 0x07)], rules: &[Now(0x40, "tamper")] },
    Word { name: STATUS_BYTE, meters: &[("BMT", 0x10, 0x1B)], rules: &[
        Now(0x08, "tamper"), Now(0x10, "sensor"), Now(0x20, "temperature_out_of_range"),
        Now(0x40, "humidity_out_of_range"),
    ] },
    Word { name: ERROR_FLAGS, meters: &[("BMT", 0x1A, 0x0D)], rules: &[Now(0x80, "tamper")] },
    Word { name: ALARM_FLAGS, meters: HYDRODIGIT, rules: &[Earlier(0xE0, "tamper")] },
    Word { name: "tamper_date", meters: HYDRODIGIT, rules: &[Earlier(1, "tamper")] },
    Word { name: "leak_date", meters: HYDRODIGIT, rules: &[Earlier(1, "leak")] },

    // Diehl's PRIOS: offsets 12 and 13, then 11.
    Word { name: ALARM_FLAGS, meters: DIEHL, rules: &[
        Now(0x20, "blocked"), Now(0x80, "leak"), Now(0x0A00, "tamper"), Now(0x1000, "under_water"),
        Now(0x2000, "flow_too_high"), Now(0x4000, "flow_too_low"), Now(0x8000, "reverse_flow"),
        Now(0x80_0000, "alarm"), Earlier(0x40, "leak"), Earlier(0x0500, "tamper"),
    ] },

    // Engelmann, and the meters that it builds for Lorenz.
    Word { name: ERROR_FLAGS, meters: &[("DWZ", ANY, ANY), ("EFE", 0x03, 0x07), ("EFE", 0x70, 0x07)], rules: &[
        Now(0x0F, "hardware"), Now(0x10, "battery"), Now(0x20, "tamper"), Now(0x40, "leak"),
        Now(0x80, "reverse_flow"), Now(0x100, "flow_too_high"),
    ] },
    Word { name: ERROR_FLAGS, meters: &[("EFE", 0x00, 0x07)], rules: &[
        Now(0x01, "flow_sensor"), Now(0x02, "reset"), Now(0x04, "memory"), Now(0x18, "tamper"), Now(0x20, "leak"),
        Now(0x40, "blocked"), Now(0x80, "reverse_flow"),
    ] },
    Word { name: ERROR_FLAGS, meters: &[("EFE", 0x00, 0x04)], rules: &[
        Now(0x0F, "temperature_sensor"), Now(0x10, "flow_sensor"), Now(0x20, "hardware"), Now(0x40, "reset"),
        Now(0x80, "battery"),
    ] },
    Word { name: ALARM_FLAGS, meters: &[("EFE", 0x31, 0x08)], rules: &[
        Now(0x01, "memory"), Now(0x02, "reset"), Now(0x08, "tamper"), Now(0xB0, "temperature_sensor"),
    ] },

    // Kamstrup
    Word { name: INFO_FLAGS, meters: KAMSTRUP_WATER, rules: &[
        Now(0x01, "dry"), Now(0x02, "reverse_flow"), Now(0x04, "leak"), Now(0x08, "burst"),
        Lasted(0x0070, "dry"), Lasted(0x0380, "reverse_flow"), Lasted(0x1C00, "leak"), Lasted(0xE000, "burst"),
    ] },
    Word { name: ALARM_FLAGS, meters: KAMSTRUP_HEAT, rules: &[
        Now(0x01, "supply_lost"), Now(0x02, "battery"), Now(0x04, "sensor"), Now(0x18, "temperature_too_high"),
        Now(0x60, "temperature_too_low"), Now(0x80, "temperatures_reversed"), Now(0x100, "dry"),
        Now(0x200, "reverse_flow"), Now(0x800, "flow_too_high"), Now(0xC00C_3000, "leak"), Now(0xC000, "external"),
        Now(0x1_0000, "flow_sensor"), Now(0x3000_0000, "burst"),
    ] },
    Word { name: ALARM_FLAGS, meters: KAMSTRUP_WATER, rules: &[
        Now(0x01, "dry"), Now(0x02, "reverse_flow"), Now(0x04, "leak"), Now(0x08, "burst"), Now(0x10, "tamper"),
        Now(0x20, "battery"), Now(0x40, "temperature_too_low"), Now(0x80, "flow_too_high"), Now(0x200, "no_flow"),
    ] },
    Word { name: ERROR_FLAGS, meters: KAMSTRUP_HEAT, rules: &[
        Now(0x01, "supply_lost"), Now(0x2C, "temperature_sensor"), Now(0x140, "leak"), Now(0x200, "burst"),
        Now(0xC90, "flow_sensor"), Now(0x3000, "dry"), Now(0xC000, "reverse_flow"),
    ] },
    Word { name: ERROR_FLAGS, meters: &[("KAM", 0x01, 0x18)], rules: &[
        Now(0x01, "pressure_drop"), Now(0x02, "pressure_surge"), Now(0x04, "pressure_too_high"),
        Now(0x08, "pressure_too_low"), Now(0x10, "pressure_transient"), Now(0x20, "communication"),
    ] },
    Word { name: ERROR_FLAGS, meters: &[("KAM", 0x33, 0x02), ("GAV", 0x00, 0x02)], rules: &[
        Now(0x07, "voltage_too_high"), Now(0x38, "current_too_high"), Now(0x40, "frequency"),
    ] },

    // Zenner
    Word { name: ERROR_FLAGS, meters: ZENNER_WATER, rules: &[
        // The low byte repeats the status byte.
        NoAlarm(0x1B), Now(0x04, "battery"), Earlier(0x20, "leak"), Earlier(0xC0, "tamper"),
        Now(0x0100, "meter_too_large"), Now(0x0200, "meter_too_small"), Earlier(0x0400, "blocked"),
        Now(0x0800, "reverse_flow"), Earlier(0x1000, "reverse_flow"), Now(0x2000, "leak"), Now(0x4000, "tamper"),
        Now(0x8000, "burst"),
    ] },
    Word { name: STATUS_BYTE, meters: ZENNER_WATER, rules: &[Earlier(0x20, "leak"), Earlier(0xC0, "tamper")] },
    Word { name: STATUS_BYTE, meters: &[("ZRI", 0xFC, 0x08)], rules: &[Now(0x20, "tamper"), NoAlarm(0xC0)] },
    Word { name: ERROR_FLAGS, meters: &[("ZRI", 0x88, ANY)], rules: &[Sum(0xFFFF, &[
        (2000, "verification_expired"), (1000, "battery"), (800, "communication"), (100, "hardware"),
        (50, "flow_too_high"), (40, "air"), (30, "reverse_flow"), (20, "dry"), (10, "measurement"), (9, "hardware"),
        (8, "hardware"), (7, "battery"), (6, "temperature_sensor"), (5, "temperature_sensor"),
        (4, "temperature_sensor"), (3, "temperature_sensor"), (2, "temperature_too_high"), (1, "temperature_too_low"),
    ])] },

    // Other makers' meters
    Word {
        name: ERROR_FLAGS,
        meters: &[("AAA", 0x25, 0x07), ("AAA", 0x55, 0x08), ("INE", 0x55, 0x08), ("RAM", 0x55, 0x08)],
        rules: &[
            Now(0x01, "measurement"), Now(0x02, "tamper"), Now(0x04, "battery"), Now(0x08, "memory"),
            Now(0x10, "communication"), Now(0x20, "reset"),
        ],
    },
    Word { name: ERROR_FLAGS, meters: &[("GSS", 0x01, 0x02)], rules: &[
        Now(0x01, "hardware"), Now(0x02, "clock"), Now(0x20, "battery"), Now(0x40, "tamper"), Earlier(0x80, "tamper"),
        NoAlarm(!0xFFFF),
    ] },
    Word { name: ALARM_FLAGS, meters: &[("GWF", ANY, ANY)], rules: &[
        Now(0x02, "leak"), Now(0x08, "burst"), Now(0x20, "battery"), Now(0x40, "reverse_flow"),
    ] },
    Word { name: ERROR_FLAGS, meters: &[("IMT", 0x01, 0x07)], rules: &[
        Now(0x01, "tamper"), Now(0x04, "burst"), Now(0x08, "leak"), Now(0x80, "no_flow"), Now(0x100, "battery"),
        Now(0x200, "reverse_flow"), Now(0x400, "flow_too_high"),
    ] },
    Word { name: STATUS_BYTE, meters: &[("KDN", 0x01, 0x07), ("VIP", 0x01, 0x07), ("ECM", 0x05, 0x07)], rules: &[
        Now(0x60, "leak"),
    ] },
    Word {
        name: STATUS_BYTE,
        meters: &[
            ("LAS", 0x07, 0x1B), ("LAS", 0x09, 0x1B), ("LAS", 0x14, 0x00), ("LAS", 0x1B, 0x00), ("LAS", 0x0B, 0x02),
        ],
        rules: &[Now(0x40, "tamper")],
    },
    Word { name: ERROR_FLAGS, meters: QUNDIS_WATER_AND_HEAT, rules: &[
        Now(0x01, "no_flow"), Now(0x66, "temperature_sensor"), Now(0x288, "hardware"), Now(0x10, "battery"),
        Now(0x100, "tamper"),
    ] },
    Word { name: ERROR_FLAGS, meters: &[("VIP", 0x1E, 0x08)], rules: &[
        Now(0x01, "supply_lost"), Now(0x08, "tamper"), Now(0x24, "temperature_sensor"),
    ] },

    // Smoke detectors. Those of Ei and Qundis have no bit for smoke.
    Word { name: ERROR_FLAGS, meters: &[("LAS", 0x03, 0x1A)], rules: &[
        Now(0x02, "battery"), Now(0x04, "smoke"), Now(0x08, "test"), Now(0x10, "hardware"), Now(0x20, "sensor"),
        Now(0x100, "end_of_life"),
    ] },
    Word { name: ALARM_FLAGS, meters: &[("TCH", ANY, 0xF0)], rules: &[
        Is(0xFF, 1, "smoke"), Is(0xFF, 0x80, "hardware"),
    ] },
    Word { name: ALARM_FLAGS, meters: &[("EIE", 0x0C, 0x1A)], rules: &[
        AtLeast(0x1F, 28, "dust"), Now(0x20, "sounder"), Now(0x40, "tamper"), Now(0x80, "end_of_life"),
        NoAlarm(0x0F00), Now(0x1000, "battery"), Now(0x04_6000, "sensor"), Now(0x8000, "end_of_life_soon"),
        Now(0x0100_0000, "obstacle"), Now(0x0200_0000, "covered"),
    ] },
];

//! The terms in which `table.rs` says what a meter's bits mean.

use crate::wmbus::link::Address;

/// Stands for every version or every device type.
pub(super) const ANY: u16 = 0x100;

/// What one word means on some meters.
pub(super) struct Word {
    /// The quantity of the record that holds it, or [`STATUS_BYTE`].
    pub name: &'static str,
    /// Maker, version and device type.
    pub meters: &'static [(&'static str, u16, u16)],
    pub rules: &'static [Rule],
}

/// The word in the transport header.
pub(super) const STATUS_BYTE: &str = "status_byte";

impl Word {
    pub fn is_sent_by(&self, meter: Address) -> bool {
        let fits = |wanted: u16, found: u8| wanted == ANY || wanted == u16::from(found);
        self.meters.iter().any(|&(maker, version, device_type)| {
            fits(version, meter.version) && fits(device_type, meter.device_type) && meter.is_made_by(maker)
        })
    }
}

/// What some bits of a word mean. Each starts with the mask of those bits.
#[derive(Clone, Copy)]
pub(super) enum Rule {
    /// Any of them raises the alarm.
    Now(u64, &'static str),
    /// Any of them says that the alarm was raised earlier.
    Earlier(u64, &'static str),
    /// They say how long the alarm has lasted, so it is an earlier one only if it is over.
    Lasted(u64, &'static str),
    /// Together they are a number, which raises the alarm if it is this one.
    Is(u64, u64, &'static str),
    /// Together they are a number, which raises the alarm from this one on.
    AtLeast(u64, u64, &'static str),
    /// Their hex digits, read as a decimal number, are a sum of these codes. The largest comes first.
    Sum(u64, &'static [(u64, &'static str)]),
    /// They are a setting or a measurement.
    NoAlarm(u64),
}

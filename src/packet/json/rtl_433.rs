//! The fields of rtl_433's JSON.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use crate::wmbus::link::{Telegram, TelegramError};

/// Those whose `data` is a telegram.
pub(super) const MODELS: [&str; 2] = ["Wireless-MBus", "KNX-RF"];

const CRC_LEN: usize = 2;

/// Older versions give an L-field that is two too low, and leave the last CRC on.
pub(super) fn telegram(mut data: Vec<u8>) -> Result<Telegram, TelegramError> {
    let len = data.len();
    if let Some(l_field) = data.first_mut()
        && let Some(raised) = l_field.checked_add(2)
        && len == 1 + usize::from(raised) + CRC_LEN
    {
        *l_field = raised;
        data.truncate(len - CRC_LEN);
    }
    Telegram::new(data)
}

/// It is local unless it has an offset. In place of a time, there may be seconds since 1970 or a position in a file.
pub(super) fn time(text: &str) -> Option<Timestamp> {
    let local = || TimeZone::system().to_timestamp(text.parse::<DateTime>().ok()?).ok();
    let counted =
        || Timestamp::from_microsecond((text.trim_matches(['@', 's']).parse::<f64>().ok()? * 1e6) as i64).ok();
    text.parse().ok().or_else(counted).or_else(local)
}

//! `--format csv`: one row per value, so that every meter fits the same columns.

use crate::packet::entry::Entry;
use crate::text::terminal::printable;
use crate::text::units::rounded;
use crate::wmbus::{Record, Value};

const PACKET_COLUMNS: [&str; 12] = [
    "time",
    "source",
    "protocol",
    "mode",
    "id",
    "manufacturer",
    "device_type",
    "name",
    "snr_db",
    "rssi_dbm",
    "repaired",
    "security",
];
const RECORD_COLUMNS: [&str; 8] =
    ["quantity", "qualifier", "value", "unit", "function", "storage", "tariff", "subunit"];
const VERDICT_COLUMNS: [&str; 4] = ["headline", "unprotected", "alarms", "alarms_earlier"];

pub(super) fn heading() -> String {
    table([PACKET_COLUMNS.into_iter().chain(RECORD_COLUMNS).chain(VERDICT_COLUMNS).map(String::from).collect()])
}

/// A packet without values still gets a row.
pub(super) fn rows(entry: &Entry<'_>) -> String {
    let (reception, identity) = (entry.reception, &entry.identity);
    let figure = |figure: Option<f32>| figure.map(|figure| rounded(figure, 1).to_string()).unwrap_or_default();
    let packet: [String; PACKET_COLUMNS.len()] = [
        format!("{:.3}", reception.time),
        text(&reception.source),
        entry.message.protocol().to_owned(),
        entry.message.kind().to_owned(),
        text(&identity.id),
        text(&identity.manufacturer),
        text(&identity.device_type),
        text(entry.name().unwrap_or_default()),
        figure(reception.burst.signal.snr_db),
        figure(reception.burst.signal.rssi_dbm),
        entry.message.repaired().to_string(),
        entry.security().to_string(),
    ];
    let headline = entry.headline();
    // An equal record that comes later is another register.
    let headline_row =
        headline.as_ref().and_then(|headline| entry.records().iter().position(|record| *record == headline.record));
    let nothing = entry.records().is_empty().then_some(None);
    table(entry.records().iter().map(Some).chain(nothing).enumerate().map(|(row, record)| {
        let age = headline
            .as_ref()
            .filter(|_| headline_row == Some(row))
            .map(|headline| if headline.is_old() { "old" } else { "present" });
        let verdict: [String; VERDICT_COLUMNS.len()] = [
            age.unwrap_or_default().to_owned(),
            if record.is_some_and(|record| record.unprotected) { "true" } else { "" }.to_owned(),
            entry.alarms().join(" "),
            entry.alarms_earlier().join(" "),
        ];
        [&packet[..], &record.map(record_cells).unwrap_or_default(), &verdict].concat()
    }))
}

fn record_cells(record: &Record) -> [String; RECORD_COLUMNS.len()] {
    let value = match &record.value {
        Some(Value::Number(number)) => number.to_string(),
        Some(other) => text(&other.to_string()),
        None => String::new(),
    };
    [
        text(&record.quantity),
        text(record.qualifier.unwrap_or_default()),
        value,
        text(record.unit.as_deref().unwrap_or_default()),
        record.function.as_str().to_owned(),
        record.storage.to_string(),
        record.tariff.to_string(),
        record.subunit.to_string(),
    ]
}

/// `raw` with an apostrophe wherever a spreadsheet could start a formula.
///
/// That includes the place after a semicolon, at which spreadsheets in much of Europe split the line.
pub(crate) fn text(raw: &str) -> String {
    let defuse = |part: &str| match part.trim_start_matches([' ', '"']).chars().next() {
        Some('=' | '+' | '-' | '@' | '＝' | '＋' | '－' | '＠') if part != "-" => format!("'{part}"),
        _ => part.to_owned(),
    };
    printable(raw).split(';').map(defuse).collect::<Vec<_>>().join(";")
}

/// The lines for `rows`, which are equally long.
pub(crate) fn table(rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut writer = ::csv::Writer::from_writer(Vec::new());
    rows.into_iter().for_each(|row| writer.write_record(row).expect("rows are equally long, and memory takes them"));
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_never_opens_a_formula() {
        let cases = [("=1+1", "'=1+1"), (" @A1", "' @A1"), ("a;-2", "a;'-2"), ("\t=x", "\u{fffd}=x"), ("a-b", "a-b")];
        for (raw, expected) in cases {
            assert_eq!(text(raw), expected);
        }
    }
}

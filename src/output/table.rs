//! `--format table`.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::packet::entry::Entry;
use crate::packet::{Message, Signal};
use crate::text::{columns, terminal};
use crate::wmbus::Headline;

/// Rows are printed as they come, so the widths are fixed: each column's in a narrow terminal, and in a wide one.
const COLUMNS: [(&str, [usize; 2]); 8] = [
    ("Time", [8, 8]),
    ("Mode", [4, 4]),
    ("Id", [8, 8]),
    ("Type", [0, 23]),
    ("Meter", [14, 14]),
    ("Level", [7, 8]),
    ("Carrier", [0, 10]),
    ("Reading", [14, 16]),
];
const NAME: usize = 4;
const FIRST_FIGURE: usize = 5;
/// From here on a terminal is wide: it has room for all columns, and as much for notes as a narrow one.
const WIDE: usize = 120;
/// Less of a source's name tells nothing.
const LEAST_SOURCE_WIDTH: usize = 7;

pub(super) fn heading() -> String {
    let (mut cells, width) = (COLUMNS.map(|(name, _)| name.to_owned()), terminal::width());
    if width >= WIDE {
        cells[NAME] = "Name".into();
    }
    columns::flow(&start(cells, width), "Notes, source", width)
}

pub(super) fn row(entry: &Entry<'_>) -> String {
    let width = terminal::width();
    let signal = &entry.reception.burst.signal;
    let carrier = match entry.message {
        Message::Ert(packet) => packet.freq_hz.map(|hz| format!("{:.2} MHz", hz / 1e6)),
        _ => signal.freq_offset_hz.map(|hz| format!("{:+} kHz", (hz / 1e3).round() as i32)),
    };
    let headline = entry.headline();
    let description = entry.identity.description();
    let name = entry.name().unwrap_or(if width < WIDE { &description } else { "" });
    let cells = [
        clock(entry.reception.time),
        entry.downlink_mode().unwrap_or(entry.message.kind()).to_owned(),
        entry.identity.id.clone(),
        description.clone(),
        columns::cut(name, COLUMNS[NAME].1[0]),
        level(signal),
        carrier.unwrap_or_default(),
        reading(headline.as_ref(), &entry.remark()),
    ];
    let (start, mut notes) =
        (start(cells, width), notes(headline.as_ref(), entry.alarms(), entry.alarms_earlier()).join("; "));
    // Alarms may take another line, and the source only what is left of this one.
    let room = width.saturating_sub(console::measure_text_width(&start) + notes.len() + usize::from(!notes.is_empty()));
    if room >= LEAST_SOURCE_WIDTH {
        notes.extend([" ", &columns::cut_middle(&entry.reception.source, room)]);
    }
    columns::flow(&start, &notes, width)
}

/// The line up to its notes.
fn start(cells: [String; COLUMNS.len()], width: usize) -> String {
    let widths = COLUMNS.map(|(_, widths)| widths[usize::from(width >= WIDE)]);
    let shown = Vec::from_iter((0..COLUMNS.len()).filter(|&column| widths[column] > 0));
    let (cells, widths): (Vec<_>, Vec<_>) = shown.iter().map(|&column| (cells[column].clone(), widths[column])).unzip();
    columns::join(&cells, &widths, |place| shown[place] >= FIRST_FIGURE) + "  "
}

/// The headline's value, or why there is none.
pub(super) fn reading(headline: Option<&Headline>, remark: &str) -> String {
    headline.map_or_else(|| format!("({remark})"), |headline| headline.record.to_string())
}

/// What has to be said beside a reading.
pub(super) fn notes(headline: Option<&Headline>, alarms: &[&str], alarms_earlier: &[&str]) -> Vec<String> {
    let old = headline.filter(|headline| headline.is_old());
    let old = old.map(|headline| headline.date.map_or("old".into(), |date| format!("old: {date}")));
    let alarms = [("", alarms), ("earlier: ", alarms_earlier)].into_iter().filter(|(_, names)| !names.is_empty());
    old.into_iter().chain(alarms.map(|(label, names)| format!("{label}{}", names.join(", ")))).collect()
}

/// The local time of day.
pub(super) fn clock(time: Timestamp) -> String {
    TimeZone::system().to_datetime(time).strftime("%H:%M:%S").to_string()
}

pub(super) fn level(signal: &Signal) -> String {
    let snr = signal.snr_db.map(|db| format!("{db:.0} dB"));
    snr.or(signal.rssi_dbm.map(|dbm| format!("{dbm:.0} dBm"))).unwrap_or_default()
}

//! A series as a table, as CSV and as JSON.

use serde::Serialize;

use super::series::{Row, Series};
use crate::output::csv::{table as csv_table, text as csv_text};
use crate::packet::identity::Identity;
use crate::text::columns;
use crate::text::terminal::printable;
use crate::wmbus::Decimal;

const CSV_COLUMNS: [&str; 12] = [
    "period",
    "id",
    "total",
    "used",
    "unit",
    "quantity",
    "name",
    "manufacturer",
    "device_type",
    "note",
    "since",
    "time",
];
/// With the other columns, a row fits 80.
const BAR_CELLS: f64 = 24.0;
const EIGHTHS: [&str; 8] = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"];

/// A heading and a row for each period, with or without bars.
pub(crate) fn table(series: &Series, with_bars: bool) -> String {
    let Series { register, name, rows } = series;
    let highest = rows.iter().map(Row::height).fold(0.0, f64::max);
    let [totals, used] =
        [|row: &Row| Some(row.total), |row: &Row| row.counted].map(|of| aligned(rows.iter().map(of).collect()));
    let cells = rows.iter().zip(totals.into_iter().zip(used)).map(|(row, (total, used))| {
        let used = if row.is_first && row.counted.is_some() { format!("≥ {used}") } else { used };
        let bar = if with_bars && highest > 0.0 { bar(row.height() / highest, row.follows_gap) } else { String::new() };
        vec![row.period.name(), register.identity.id.clone(), total, used, register.unit.clone(), row.note(), bar]
    });
    let headings = ["Period", "Id", "Total", "Used", "Unit", "Note", ""].map(String::from).to_vec();
    let title = [name.as_deref().unwrap_or_default(), &register.identity.description(), &register.quantity];
    let title = Vec::from_iter(title.into_iter().filter(|part| !part.is_empty())).join(", ");
    let lines = columns::render(&Vec::from_iter([headings].into_iter().chain(cells)), |column| matches!(column, 2 | 3));
    format!("{}\n{lines}\n", printable(&title))
}

/// The numbers with equally many decimals.
fn aligned(numbers: Vec<Option<Decimal>>) -> Vec<String> {
    let texts = Vec::from_iter(numbers.iter().map(|number| number.as_ref().map(Decimal::to_string)));
    let decimals = |text: &String| text.find('.').map_or(0, |point| text.len() - point - 1);
    let most = texts.iter().flatten().map(decimals).max().unwrap_or(0);
    let pad = |text: String| match decimals(&text) {
        0 if most > 0 => format!("{text}.{}", "0".repeat(most)),
        have => text + &"0".repeat(most - have),
    };
    texts.into_iter().map(|text| text.map(pad).unwrap_or_default()).collect()
}

/// An average is drawn pale. Any use at all shows, since a trickle at night is what a leak looks like.
fn bar(share: f64, is_average: bool) -> String {
    let eighths = (share * BAR_CELLS * 8.0).ceil() as usize;
    if is_average { "░".repeat(eighths.div_ceil(8)) } else { "█".repeat(eighths / 8) + EIGHTHS[eighths % 8] }
}

pub(crate) fn csv_heading() -> String {
    csv_table([CSV_COLUMNS.map(String::from).to_vec()])
}

pub(crate) fn csv(series: &Series) -> String {
    let cells = |line: Line<'_>| {
        let cells: [String; CSV_COLUMNS.len()] = [
            line.period,
            csv_text(&line.identity.id),
            line.total.to_string(),
            line.used.map(|used| used.to_string()).unwrap_or_default(),
            csv_text(line.unit),
            csv_text(line.quantity),
            csv_text(line.name.unwrap_or_default()),
            csv_text(&line.identity.manufacturer),
            csv_text(&line.identity.device_type),
            line.note,
            line.since.unwrap_or_default(),
            line.time,
        ];
        cells.to_vec()
    };
    csv_table(lines(series).map(cells))
}

/// One object a line.
pub(crate) fn json(series: &Series) -> String {
    lines(series).map(|line| serde_json::to_string(&line).expect("keys are strings") + "\n").collect()
}

#[derive(Serialize)]
struct Line<'a> {
    period: String,
    #[serde(flatten)]
    identity: &'a Identity,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<&'a str>,
    quantity: &'a str,
    unit: &'a str,
    total: Decimal,
    used: Option<Decimal>,
    #[serde(skip_serializing_if = "String::is_empty")]
    note: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    since: Option<String>,
    time: String,
}

fn lines(series: &Series) -> impl Iterator<Item = Line<'_>> {
    series.rows.iter().map(|row| Line {
        period: row.period.name(),
        identity: &series.register.identity,
        name: series.name.as_deref(),
        quantity: &series.register.quantity,
        unit: &series.register.unit,
        total: row.total,
        used: row.used(),
        note: row.note(),
        since: (!row.is_first).then(|| format!("{:.3}", row.since)),
        time: format!("{:.3}", row.time),
    })
}

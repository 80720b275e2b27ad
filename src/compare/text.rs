//! A comparison for the terminal.

use super::figures::Meter;
use super::summary::Summary;
use super::words::{self, METER_HEADINGS, NAME_HEADINGS, SOURCE_HEADINGS, letter};
use crate::text::columns::{self, Column};

/// The order in which the columns under [`METER_HEADINGS`] are left out; the counts never are.
const METER_RANKS: [u8; METER_HEADINGS.len()] = [u8::MAX, 1, 3, 2, 5];
const TYPE_RANK: u8 = 4;
/// The counts of more do not fit 80 columns beside a long id.
const SOURCES_PER_TABLE: usize = 7;

/// The whole summary in `width` columns, with at most `max_meters` rows in a table of meters.
pub(crate) fn render(summary: &Summary, max_meters: usize, width: usize) -> String {
    let paragraph = |line: String| columns::flow("", &line, width);
    let mut text = paragraph(words::headline(summary)) + "\n";
    for (index, receiver) in summary.receivers.iter().enumerate() {
        let about =
            Some(words::listens_to(receiver)).filter(|about| !about.is_empty()).map(|about| format!("({about})"));
        let name = columns::cut_middle(&receiver.name, width.saturating_sub(3));
        text +=
            &columns::flow(&format!("{}  ", letter(index)), &format!("{name} {}", about.unwrap_or_default()), width);
    }
    text += "\n";
    text.extend(words::scope(summary).map(paragraph));
    text += &(source_table(summary, width) + "\n");
    let verdicts = summary.common.leading_pairs().map(words::verdict);
    text.extend(verdicts.chain(summary.apart.iter().map(words::apart)).chain(words::notes(summary)).map(paragraph));
    let tables = [("", &summary.common.meters), ("Left out of the verdict:\n", &summary.meters_apart)];
    for (title, meters) in tables.into_iter().filter(|(_, meters)| !meters.is_empty() && max_meters > 0) {
        let shown = &meters[..meters.len().min(max_meters)];
        for sources in Vec::from_iter(0..summary.receivers.len()).chunks(SOURCES_PER_TABLE) {
            text += &format!("\n{title}{}", meter_table(shown, sources, width));
        }
        if meters.len() > max_meters {
            text += &format!("and {} more\n", meters.len() - max_meters);
        }
    }
    text
}

fn source_table(summary: &Summary, width: usize) -> String {
    // Only the counts of months are too long, and then the intervals hardly matter.
    let column = |heading: &str| {
        if heading.contains("interval") { Column::right(heading).rank(1) } else { Column::right(heading) }
    };
    let columns = Vec::from_iter([Column::left("")].into_iter().chain(SOURCE_HEADINGS.map(column)));
    let rows = summary.common.sources.iter().enumerate();
    let rows =
        rows.map(|(index, source)| [letter(index).into()].into_iter().chain(words::source_cells(source)).collect());
    columns::fit(&columns, &Vec::from_iter(rows), width)
}

fn meter_table(meters: &[Meter], sources: &[usize], width: usize) -> String {
    let [id, kind, mode] = NAME_HEADINGS.map(Column::left);
    let figures = sources.iter().flat_map(|&index| {
        let column = move |(heading, rank)| Column::right(format!("{}\n{heading}", letter(index))).rank(rank);
        METER_HEADINGS.into_iter().zip(METER_RANKS).map(column)
    });
    let columns = Vec::from_iter([id, kind.cut_to(12).rank(TYPE_RANK), mode].into_iter().chain(figures));
    let row = |meter: &Meter| {
        words::meter_name(meter)
            .into_iter()
            .chain(sources.iter().flat_map(|&index| words::meter_cells(meter, index)))
            .collect()
    };
    columns::fit(&columns, &Vec::from_iter(meters.iter().map(row)), width)
}

//! A comparison in words and tables, for the terminal. The report shows the same cells.

use super::summary::{Level, MODEL_NOTE, Meter, Pair, Source, Summary};
use crate::text::columns;
use crate::text::terminal::printable;
use crate::text::units::duration_text;

pub(super) const SOURCE_HEADINGS: [&str; 7] =
    ["Packets", "Per minute", "95% interval", "Share", "Alone", "CRC failed", "Level"];
pub(super) const NAME_HEADINGS: [&str; 3] = ["Meter", "Type", "Mode"];
pub(super) const METER_HEADINGS: [&str; 5] = ["Packets", "/min", "Alone", "CRC", "Level"];

/// The whole summary, with at most `max_meters` rows of meters.
pub(crate) fn render(summary: &Summary, max_meters: usize) -> String {
    let mut sources = vec![["", "Source"].into_iter().chain(SOURCE_HEADINGS).map(String::from).collect()];
    for (index, source) in summary.sources.iter().enumerate() {
        sources.push([vec![letter(index).into(), source.name.clone()], source_cells(source).into()].concat());
    }
    let mut text = format!("{}\n\n{}\n", headline(summary), columns::render(&sources, |column| column >= 2));
    for line in summary.leading_pairs().map(verdict).chain(notes(summary)) {
        text += &(printable(&line) + "\n");
    }
    if !summary.meters.is_empty() {
        text += &format!("\n{}", meter_table(summary, max_meters));
    }
    text
}

fn meter_table(summary: &Summary, max_meters: usize) -> String {
    let indices = 0..summary.sources.len();
    let headings = indices.clone().flat_map(|index| {
        let mut headings = METER_HEADINGS.map(String::from);
        headings[0] = format!("  {}: {}", letter(index), headings[0]);
        headings
    });
    let mut rows = vec![NAME_HEADINGS.map(String::from).into_iter().chain(headings).collect()];
    for meter in summary.meters.iter().take(max_meters) {
        let cells = indices.clone().flat_map(|index| meter_cells(meter, index));
        rows.push(meter_name(meter).into_iter().chain(cells).collect());
    }
    let table = columns::render(&rows, |column| column >= NAME_HEADINGS.len());
    match summary.meters.len().saturating_sub(max_meters) {
        0 => table,
        more => format!("{table}and {more} more\n"),
    }
}

/// What a source is called in tables.
pub(super) fn letter(index: usize) -> char {
    char::from(b'A' + index as u8)
}

pub(super) fn headline(summary: &Summary) -> String {
    let plural = |count: u64, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    let transmissions = plural(summary.transmissions, "transmission");
    let meters = plural(summary.meters.len() as u64, "meter");
    format!("{transmissions} from {meters} in {} with all sources running", duration_text(summary.duration_s))
}

/// The cells under [`SOURCE_HEADINGS`].
pub(super) fn source_cells(source: &Source) -> [String; 7] {
    let [low, high] = source.per_minute_ci95;
    [
        source.heard.to_string(),
        format!("{:.1}", source.per_minute),
        format!("{low:.1} to {high:.1}"),
        format!("{:.0}%", source.share * 100.0),
        source.only.to_string(),
        source.crc_failures.to_string(),
        level_cell(source.level),
    ]
}

/// The cells under [`NAME_HEADINGS`].
pub(super) fn meter_name(meter: &Meter) -> [String; 3] {
    [meter.identity.id.clone(), meter.identity.description(), meter.mode.to_owned()]
}

/// The cells under [`METER_HEADINGS`], for one source.
pub(super) fn meter_cells(meter: &Meter, index: usize) -> [String; 5] {
    [
        meter.heard[index].to_string(),
        format!("{:.1}", meter.per_minute[index]),
        meter.only[index].to_string(),
        meter.crc_failures[index].to_string(),
        level_cell(meter.level[index]),
    ]
}

fn level_cell(level: Option<Level>) -> String {
    level.map_or("-".into(), |level| format!("{:.0} {}", level.value(), level.measure().1))
}

/// Whether one source of a pair is better, as a sentence.
pub(super) fn verdict(pair: &Pair) -> String {
    let ([mut ahead, mut behind], [mut low, mut high]) = (pair.sources.map(letter), pair.difference_per_minute_ci95);
    if pair.only[0] == pair.only[1] {
        return format!("{ahead} and {behind} heard equally many.");
    }
    if pair.only[0] < pair.only[1] {
        (ahead, behind, low, high) = (behind, ahead, -high, -low);
    }
    let lead = pair.difference_per_minute.abs();
    let judgement = if pair.significant { "a real difference" } else { "that may be chance" };
    format!("{ahead} heard {lead:.1} a minute more than {behind} (95% interval {low:.1} to {high:.1}): {judgement}.")
}

/// What a reader has to know beside the figures.
pub(super) fn notes(summary: &Summary) -> Vec<String> {
    let mut notes = Vec::new();
    for (index, Source { model, lost, .. }) in summary.sources.iter().enumerate() {
        let letter = letter(index);
        if *model {
            notes.push(format!("{letter} {MODEL_NOTE}"));
        }
        if lost.samples > 0 || lost.frames > 0 {
            notes.push(format!("{letter} lost {} samples and {} frames.", lost.samples, lost.frames));
        }
    }
    if summary.unlisted > 0 {
        notes.push(format!("{} transmissions of rarely heard ids are in the totals only.", summary.unlisted));
    }
    notes
}

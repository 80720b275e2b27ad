//! A comparison in sentences and cells, which the terminal and the report share.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::figures::{Level, Meter, Pair, Source};
use super::setup::Receiver;
use super::summary::{Apart, Summary};
use crate::text::units::{duration_text, rounded};

pub(super) const SOURCE_HEADINGS: [&str; 7] =
    ["Packets", "Per minute", "95% interval", "Share", "Alone", "CRC failed", "Level"];
pub(super) const NAME_HEADINGS: [&str; 3] = ["Meter", "Type", "Mode"];
pub(super) const METER_HEADINGS: [&str; 5] = ["Heard", "/min", "Alone", "CRC", "Level"];
/// Said wherever a model's figures appear.
const MODEL_NOTE: &str =
    "is a software model of the CC1101 and its adapter. Its figures say nothing about the sensitivity of a real chip.";

/// What a source is called in tables.
pub(super) fn letter(index: usize) -> char {
    char::from(b'A' + index as u8)
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn traffic(transmissions: u64, meters: &[Meter]) -> String {
    format!("{} from {}", counted(transmissions, "transmission"), counted(meters.len() as u64, "meter"))
}

pub(super) fn headline(summary: &Summary) -> String {
    let (all, duration) = (&summary.all, duration_text(summary.duration_s));
    format!("{} in {duration} with all sources running", traffic(all.transmissions, &all.meters))
}

/// What the figures cover, if that is not everything.
pub(super) fn scope(summary: &Summary) -> Option<String> {
    let common = &summary.common;
    let traffic = traffic(common.transmissions, &common.meters);
    (!summary.apart.is_empty()).then(|| format!("Compared in {}, which every source can hear: {traffic}", common.modes))
}

/// Who heard how much of a mode that is not compared.
pub(super) fn apart(apart: &Apart) -> String {
    let by = |(index, heard): (usize, &Option<u64>)| match heard {
        Some(heard) => format!("{} heard {heard}", letter(index)),
        None => format!("{} cannot hear it", letter(index)),
    };
    let by = Vec::from_iter(apart.heard.iter().enumerate().map(by)).join(", ");
    format!(
        "Mode {} is left out of the verdict, with {}: {by}.",
        apart.mode,
        counted(apart.transmissions, "transmission")
    )
}

/// What a source listens to, as far as it tells.
pub(super) fn listens_to(receiver: &Receiver) -> String {
    let tuning = receiver.tuning.map(|tuning| {
        format!("{} MHz at {} MS/s", rounded(tuning.centre_hz / 1e6, 6), rounded(tuning.sample_rate / 1e6, 6))
    });
    Vec::from_iter(tuning.into_iter().chain(receiver.stated.map(|modes| modes.to_string()))).join(", ")
}

/// In the local time zone.
pub(super) fn date(time: Timestamp) -> String {
    time.to_zoned_datetime(TimeZone::system()).strftime("%Y-%m-%d %H:%M:%S %Z").to_string()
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
    for (index, Source { model, lost, .. }) in summary.all.sources.iter().enumerate() {
        let letter = letter(index);
        if *model {
            notes.push(format!("{letter} {MODEL_NOTE}"));
        }
        if lost.samples > 0 || lost.frames > 0 {
            notes.push(format!("{letter} lost {} samples and {} frames.", lost.samples, lost.frames));
        }
    }
    if let unlisted @ 1.. = summary.all.unlisted() {
        notes.push(format!(
            "In the totals only: {} of rare ids or of what is no meter.",
            counted(unlisted, "transmission")
        ));
    }
    notes
}

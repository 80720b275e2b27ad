//! What the report's two charts show.

use std::collections::BTreeMap;

use crate::compare::figures::Figures;
use crate::compare::history::Slot;
use crate::compare::summary::Summary;
use crate::compare::{stats, words};
use crate::text::chart::{self, Axis, Point, escape};
use crate::text::units::duration_text;

/// More points than this crowd the chart, and with fewer packets each they are mostly noise.
const MAX_POINTS: usize = 32;
const MIN_PACKETS_PER_POINT: u64 = 12;
/// About the width over which a receiver goes from deaf to reliable.
const LEVEL_STEP_DB: f64 = 3.0;

/// Packets a minute over time, with a gap wherever a source was down.
pub(super) fn rate(summary: &Summary) -> String {
    let (figures, mut history) = (&summary.common, summary.history.clone());
    let span_s = (history.slots.len() as i64 * history.slot_us) as f64 / 1e6;
    while history.slots.len() > ((figures.transmissions / MIN_PACKETS_PER_POINT) as usize).clamp(4, MAX_POINTS) {
        history.coarsen();
    }
    let slot_s = history.slot_us as f64 / 1e6;
    let units = [(86_400.0, "Days"), (3600.0, "Hours"), (60.0, "Minutes")];
    let (unit_s, unit) = units.into_iter().find(|(unit_s, _)| span_s >= 3.0 * unit_s).unwrap_or((1.0, "Seconds"));
    let point = |column: usize, index: usize, slot: &Slot| {
        let (heard, running_s, start_s) =
            (slot.heard(column, figures.modes), slot.running_us as f64 / 1e6, index as f64 * slot_s);
        // A sliver of a slot would give a wild rate.
        (running_s >= slot_s.min(summary.duration_s) / 3.0 && running_s > 0.0).then(|| Point {
            x: (start_s + (start_s + slot_s).min(span_s)) / 2.0 / unit_s,
            y: heard as f64 * 60.0 / running_s,
            interval: stats::count_interval(heard).map(|count| count * 60.0 / running_s),
            tip: format!("{}: {heard} in {}", words::letter(column), duration_text(running_s)),
        })
    };
    let line = |column| history.slots.iter().enumerate().map(|(index, slot)| point(column, index, slot)).collect();
    let lines: Vec<Vec<_>> = (0..figures.sources.len()).map(line).collect();
    let top = lines.iter().flatten().flatten().map(|point| point.interval[1]).fold(0.0, f64::max);
    let (x_axis, y_axis) = (Axis::covering(0.0, span_s / unit_s, ""), Axis::covering(0.0, top, ""));
    let chart = chart::render("Packets a minute", &format!("{unit} since the start"), &x_axis, &y_axis, &lines);
    format!(r#"{chart}<p class="note">One point per {}, with its 95% interval.</p>"#, duration_text(slot_s))
}

/// The share that each source heard, of meters grouped by their level.
///
/// Front ends measure levels differently and only of what they hear, so one source's mean per meter places them all.
pub(super) fn share_by_level(figures: &Figures) -> String {
    let columns = 0..figures.sources.len();
    let measured = |column: &usize| figures.meters.iter().filter(|meter| meter.level[*column].is_some()).count();
    let best = columns.clone().rev().max_by_key(measured);
    let Some((reference, level)) = best.and_then(|column| Some((column, figures.sources[column].level?))) else {
        return r#"<p class="note">No source reported a signal level.</p>"#.into();
    };
    let mut groups: BTreeMap<i32, (u64, Vec<u64>)> = BTreeMap::new();
    for meter in &figures.meters {
        let Some(level) = meter.level[reference] else { continue };
        let step = (level.value().clamp(-200.0, 200.0) / LEVEL_STEP_DB).round() as i32;
        let (sent, heard) = groups.entry(step).or_insert_with(|| (0, vec![0; columns.len()]));
        *sent += meter.transmissions;
        heard.iter_mut().zip(&meter.heard).for_each(|(sum, heard)| *sum += heard);
    }
    let level_of = |step: &i32| f64::from(*step) * LEVEL_STEP_DB;
    let line = |column: usize| {
        let point = |(step, (sent, heard)): (&i32, &(u64, Vec<u64>))| Point {
            x: level_of(step),
            y: 100.0 * heard[column] as f64 / *sent as f64,
            interval: stats::share_interval(heard[column], *sent).map(|share| 100.0 * share),
            tip: format!("{}: {} of {sent}", words::letter(column), heard[column]),
        };
        groups.iter().map(point).map(Some).collect()
    };
    let lines: Vec<Vec<_>> = columns.clone().map(line).collect();
    let [low, high] = [groups.keys().next(), groups.keys().next_back()].map(|step| step.map_or(0.0, level_of));
    let ((measure, unit), letter) = (level.measure(), words::letter(reference));
    let x_label = format!("The meter's mean {measure} at {letter}, {unit}");
    let (x_axis, y_axis) = (Axis::covering(low - 1.0, high + 1.0, ""), Axis::covering(0.0, 100.0, "%"));
    let note = format!("Of the transmissions that any source heard, from meters that {letter} heard.");
    let chart = chart::render("Share received", &x_label, &x_axis, &y_axis, &lines);
    format!(r#"{chart}<p class="note">{}</p>"#, escape(&note))
}

//! `listen --list`: one row per meter, kept up to date on the terminal and printed at the end.

mod meters;
mod transmissions;

pub(crate) use meters::{Meters, Row};

use super::{Output, table};
use crate::packet::entry::Entry;
use crate::packet::identity::Identity;
use crate::source::{Event, Health, Spec};
use crate::text::columns::{self, Column};
use crate::text::terminal::{self, Status};
use crate::text::units::duration_text;
use crate::wmbus::Security;

/// Less than this is the odd spark or remote control, which costs no readings.
const OCCUPIED_FROM: f64 = 0.01;

pub(crate) struct List {
    as_json: bool,
    meters: Meters,
    health: Health,
    status: Status,
}

impl List {
    pub(crate) fn new(as_json: bool) -> Self {
        Self { as_json, meters: Meters::default(), health: Health::default(), status: Status::new() }
    }
}

fn table(meters: &Meters, width: usize) -> String {
    let columns = [
        Column::left("Id"),
        Column::left("Type").cut_to(12).rank(4),
        Column::left("Name").cut_to(10).rank(7),
        Column::right("Reading"),
        Column::right("Level").rank(5),
        Column::right("Heard").rank(6),
        Column::right("Every").rank(2),
        Column::left("Last").rank(3),
        Column::left("Security").rank(1),
        Column::left("Notes").wrapped_to(15),
    ];
    let cells = |(identity, row): (&Identity, &Row)| {
        vec![
            identity.id.clone(),
            identity.description(),
            row.name.clone().unwrap_or_default(),
            table::reading(row.reading.as_ref(), &row.remark),
            row.level.clone(),
            row.heard.to_string(),
            row.intervals_s().reduce(f64::min).map(duration_text).unwrap_or_default(),
            table::clock(row.last_heard),
            row.security.to_owned(),
            notes(row),
        ]
    };
    columns::fit(&columns, &Vec::from_iter(meters.rows().map(cells)), width)
}

fn notes(row: &Row) -> String {
    let mut notes = table::notes(row.reading.as_ref(), &row.alarms, &row.alarms_earlier);
    // The column that says so is the first to be left out, and the reading is then from before.
    if row.reading.is_some()
        && [Security::WrongKey, Security::UnexpectedPlain].map(Security::as_str).contains(&row.security)
    {
        notes.push(format!("now {}", row.security));
    }
    if !row.channels_hz.is_empty() {
        notes.push(row.channels_hz.iter().map(|hz| format!("{:.2} ", *hz as f64 / 1e6)).collect::<String>() + "MHz");
    }
    notes.join("; ")
}

/// A sentence for each channel that something else takes up.
fn occupied(health: &Health) -> impl Iterator<Item = String> {
    health.0.iter().flat_map(move |(name, source)| {
        source.air.channels.iter().filter(|channel| channel.occupied >= OCCUPIED_FROM).map(move |channel| {
            let (mhz, percent) = (channel.carrier_hz as f64 / 1e6, channel.occupied * 100.0);
            let at = if health.0.len() > 1 { format!(" at {name}") } else { String::new() };
            format!("{mhz} MHz was occupied by something else {percent:.0}% of the time{at}")
        })
    })
}

fn occupied_lines(health: &Health, width: usize) -> String {
    occupied(health).map(|sentence| columns::flow("", &(sentence + "."), width)).collect()
}

impl Output for List {
    fn write(&mut self, entry: &Entry<'_>) -> anyhow::Result<()> {
        self.meters.add(entry);
        Ok(())
    }

    fn observe(&mut self, source: &Spec, event: &Event) {
        self.health.observe(source, event);
        // Above the table, whose end may not fit the terminal.
        self.status.show(|width| occupied_lines(&self.health, width) + &table(&self.meters, width));
    }

    fn finish(&mut self) -> anyhow::Result<()> {
        self.status.clear();
        if !self.as_json {
            let width = terminal::width();
            return terminal::print(&(table(&self.meters, width) + &occupied_lines(&self.health, width)));
        }
        occupied(&self.health).for_each(|sentence| tracing::info!("{sentence}"));
        self.meters.json_rows().try_for_each(|row| terminal::print(&(serde_json::to_string(&row)? + "\n")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::packet::Moment;
    use crate::source::{Air, Losses, Occupancy};

    #[test]
    fn only_a_channel_that_is_notably_occupied_is_named() {
        let channels = [(868_950_000, 0.372), (868_300_000, 0.002)];
        let channels = channels.map(|(carrier_hz, occupied)| Occupancy { carrier_hz, occupied }).to_vec();
        let (at, air) =
            (Moment { offset_s: 1.0, time: jiff::Timestamp::UNIX_EPOCH }, Air { channels, ..Air::default() });
        let mut list = List::new(false);
        list.observe(&"demo".parse().unwrap(), &Event::Progress { at, fraction: None, losses: Losses::default(), air });
        assert_eq!(occupied_lines(&list.health, 80), "868.95 MHz was occupied by something else 37% of the time.\n");
    }
}

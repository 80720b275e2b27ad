//! A register's readings, added up by period.

use jiff::Timestamp;

use super::counter::{Counter, Event, Sample};
use super::period::Period;
use super::samples::{Query, Register, Track};
use crate::wmbus::Decimal;

/// One register over time. A period without a reading has no row.
#[derive(Debug)]
pub(crate) struct Series {
    pub(crate) register: Register,
    pub(crate) name: Option<String>,
    pub(crate) rows: Vec<Row>,
}

#[derive(Debug)]
pub(crate) struct Row {
    pub(crate) period: Period,
    /// The last reading, and when it was heard.
    pub(crate) total: Decimal,
    pub(crate) time: Timestamp,
    /// The use that is known from `since` to `time`.
    pub(crate) counted: Option<Decimal>,
    /// When the last reading before the period was heard, or else the first in it.
    pub(crate) since: Timestamp,
    /// There is no reading before the period.
    pub(crate) is_first: bool,
    /// The period before has no reading, so what is counted was used in those before it too.
    pub(crate) follows_gap: bool,
    event: Option<Event>,
}

impl Series {
    pub(super) fn new(register: Register, Track { name, samples }: Track, query: &Query<'_>) -> Self {
        let (mut rows, mut counter) = (Vec::<Row>::new(), None::<Counter>);
        for sample in samples {
            if rows.last().is_none_or(|row| sample.time >= row.period.end) {
                rows.push(Row::after(rows.last(), query.by.period(sample.time, &query.zone), &sample));
            }
            let row = rows.last_mut().expect("there was one, or it has just been pushed");
            (row.total, row.time) = (sample.value, sample.time);
            if let Some(counter) = &mut counter {
                let (used, event) = counter.advance(sample);
                row.counted = [row.counted, used].into_iter().flatten().reduce(|a, b| a.checked_add(b).unwrap_or(a));
                row.event = row.event.max(event);
            } else if register.is_counter {
                counter = Some(Counter::new(sample, register.quantity.starts_with("heat_cost_allocation")));
            }
        }
        rows.retain(|row| row.period.end > *query.span.start());
        Self { register, name, rows }
    }
}

impl Row {
    fn after(before: Option<&Self>, period: Period, first: &Sample) -> Self {
        Self {
            total: first.value,
            time: first.time,
            counted: None,
            since: before.map_or(first.time, |before| before.time),
            is_first: before.is_none(),
            follows_gap: before.is_some_and(|before| before.period.end < period.start.timestamp()),
            event: None,
            period,
        }
    }

    /// The total, less the last one before the period.
    pub(crate) fn used(&self) -> Option<Decimal> {
        self.counted.filter(|_| !self.is_first)
    }

    /// What is counted, as one period's even share if it follows a gap. For the length of a bar.
    pub(crate) fn height(&self) -> f64 {
        let length = self.period.end.duration_since(self.period.start.timestamp());
        let share = length.div_duration_f64(self.time.duration_since(self.since)).min(1.0);
        let share = if self.follows_gap { share } else { 1.0 };
        self.counted.map_or(0.0, Decimal::to_f64) * share
    }

    /// What else there is to know, in words such as `gap` and `reset`.
    pub(crate) fn note(&self) -> String {
        let words = [self.is_first.then_some("first"), self.follows_gap.then_some("gap"), self.event.map(Event::name)];
        Vec::from_iter(words.into_iter().flatten()).join(" ")
    }
}

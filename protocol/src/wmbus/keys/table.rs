//! A table of meters, row by row: titles, headings, meters and remarks.

use super::cells::{self, SEPARATORS};
use super::error::{Cause, KeyLineError};
use super::fields::{holds_a_serial, is_whole_id};
use super::headings::{Columns, Headings};
use super::list::{Gathered, Meter};
use super::row;

pub(super) struct Table {
    /// What a row is called in messages.
    unit: String,
    layout: Layout,
    has_meters: bool,
    /// The first row that is a title if any meter follows.
    title: Option<KeyLineError>,
    /// The first row that starts like a meter, and is a title only if headings follow.
    suspect: Option<KeyLineError>,
}

enum Layout {
    Unheaded,
    Headed(Headings),
    Known(Columns),
}

/// What a row turns out to be.
enum Row {
    Meter(Meter),
    /// It settles the columns, with these warnings.
    FirstMeter(Meter, Option<Columns>, Vec<String>),
    Headings(Headings),
    Bad(Cause),
}

impl Table {
    pub(super) fn new(unit: String) -> Self {
        Self { unit, layout: Layout::Unheaded, has_meters: false, title: None, suspect: None }
    }

    /// Takes the next row, as trimmed cells.
    #[cfg(feature = "key-files")]
    pub(super) fn take(&mut self, number: usize, cells: &[&str], into: &mut Gathered) -> Result<(), KeyLineError> {
        self.take_row(number, cells, self.read(cells), into)
    }

    /// Takes the next row, as text with separators.
    pub(super) fn take_line(&mut self, number: usize, line: &str, into: &mut Gathered) -> Result<(), KeyLineError> {
        let cells = cells::split(line, None);
        let cells = cells.trimmed();
        let row = match self.read(&cells) {
            // In `Müller, Anna;12345678;…` the first separator is part of a name.
            bad @ Row::Bad(_) => {
                let present = SEPARATORS.into_iter().filter(|separator| line.contains(*separator));
                let mut rows = present.map(|separator| self.read(&cells::split(line, Some(separator)).trimmed()));
                rows.find(|row| !matches!(row, Row::Bad(_))).unwrap_or(bad)
            }
            row => row,
        };
        self.take_row(number, &cells, row, into)
    }

    /// An error here means that there is text and no meter, so this is some other table or file.
    pub(super) fn finish(self) -> Result<(), KeyLineError> {
        self.suspect.or(self.title).filter(|_| !self.has_meters).map_or(Ok(()), Err)
    }

    pub(super) fn error(&self, number: usize, cause: Cause) -> KeyLineError {
        cause.at(&self.unit, number)
    }

    fn read(&self, cells: &[&str]) -> Row {
        let row = match &self.layout {
            Layout::Known(columns) if cells.len() > 1 => columns.parse(cells).map(Row::Meter),
            Layout::Headed(headings) if cells.len() > 1 => first_meter(headings, cells),
            _ => row::parse(cells).map(Row::Meter),
        };
        row.unwrap_or_else(|cause| {
            let may_be_headings =
                matches!(cause, Cause::BadId | Cause::NoIdColumn(_)) && !row::is_meant_as_meter(cells);
            may_be_headings.then(|| Headings::of(cells)).flatten().map_or(Row::Bad(cause), Row::Headings)
        })
    }

    fn take_row(&mut self, number: usize, cells: &[&str], row: Row, into: &mut Gathered) -> Result<(), KeyLineError> {
        let meter = match row {
            Row::Meter(meter) => meter,
            Row::FirstMeter(meter, columns, warnings) => {
                self.layout = columns.map_or(Layout::Unheaded, Layout::Known);
                warnings.into_iter().for_each(|warning| into.warn(warning));
                meter
            }
            Row::Headings(headings) => {
                (self.layout, self.title, self.suspect) = (Layout::Headed(headings), None, None);
                return Ok(());
            }
            Row::Bad(_) if cells.iter().all(|cell| cell.is_empty()) => return Ok(()),
            Row::Bad(cause) => return self.pass_over(cells, self.error(number, cause)),
        };
        self.suspect.take().map_or(Ok(()), Err)?;
        self.has_meters = true;
        into.add(meter).map_err(|cause| self.error(number, cause))
    }

    /// Skips a title or a remark, and fails on a row whose meter would be lost.
    fn pass_over(&mut self, cells: &[&str], error: KeyLineError) -> Result<(), KeyLineError> {
        let has_no_id = matches!(error.cause, Cause::BadId | Cause::NoIdColumn(_));
        let is_headed = !matches!(self.layout, Layout::Unheaded);
        let first = match (has_no_id, self.has_meters) {
            _ if row::is_meant_as_meter(cells) => return Err(self.suspect.take().unwrap_or(error)),
            (_, true) if is_total(cells) => return Ok(()),
            // Under headings, a whole id is no title's.
            (true, false) if !is_headed || !cells.iter().any(|cell| is_whole_id(cell)) => &mut self.title,
            (true, true) if !cells.iter().any(|cell| holds_a_serial(cell)) => return Ok(()),
            (false, false) if !is_headed => &mut self.suspect,
            _ => return Err(error),
        };
        first.get_or_insert(error);
        Ok(())
    }
}

fn is_total(cells: &[&str]) -> bool {
    let first = cells.iter().find(|cell| !cell.is_empty()).map_or("", |cell| cell.trim_end_matches(':'));
    ["total", "sum", "summe", "gesamt"].iter().any(|word| first.eq_ignore_ascii_case(word))
}

fn first_meter(headings: &Headings, cells: &[&str]) -> Result<Row, Cause> {
    let headed = headings.choose(cells);
    let headed = headed.and_then(|(columns, doubts)| Ok(Row::FirstMeter(columns.parse(cells)?, Some(columns), doubts)));
    // What passed for headings may have been a title.
    headed.or_else(|cause| match row::in_order(cells) {
        Ok(meter) if row::is_meant_as_meter(cells) && !headings.fit(cells) => {
            Ok(Row::FirstMeter(meter, None, Vec::new()))
        }
        _ => Err(cause),
    })
}

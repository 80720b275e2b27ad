//! Workbooks, cell by cell. Their sheets are never laid out in memory, where two cells far apart would take gigabytes.

use std::io::Cursor;

use calamine::{DataRef, Reader, SheetType, Xlsx};
use quick_xml::events::BytesStart;
use zeroize::Zeroizing;

use super::error::Fault;
use super::xml::{self, Step};
use crate::wmbus::keys::cells;
use crate::wmbus::keys::error::{Cause, KeyLineError, MAX_LINE_LEN};
use crate::wmbus::keys::list::Gathered;
use crate::wmbus::keys::table::Table;

const MAX_COLUMNS: usize = 256;
/// A longer cell is a remark, and is left out.
const MAX_CELL_LEN: usize = 1024;
/// A spreadsheet keeps 15 digits of a number.
const ROUNDED_FROM: f64 = 1e15;
const DAMAGED: Fault = Fault::Unusable("this workbook is damaged");

/// The sheets of a workbook, as one cell after another arrives.
struct Sheets<'a> {
    gathered: &'a mut Gathered,
    table: Table,
    row: Zeroizing<Vec<String>>,
    number: usize,
    /// Why the first sheet without meters has none. It may be a cover sheet.
    complaint: Option<KeyLineError>,
}

impl<'a> Sheets<'a> {
    fn new(gathered: &'a mut Gathered) -> Self {
        Self { gathered, table: Table::new(String::new()), row: Zeroizing::default(), number: 0, complaint: None }
    }

    fn start(&mut self, name: &str) -> Result<(), Fault> {
        self.end_row()?;
        let before = std::mem::replace(&mut self.table, Table::new(format!("sheet `{name:.31}`, row")));
        self.complaint = self.complaint.take().or(before.finish().err());
        Ok(())
    }

    /// Rows count from 1, and columns from 0.
    fn put(&mut self, number: usize, column: usize, text: &str) -> Result<(), Fault> {
        if number != self.number {
            self.end_row()?;
            self.number = number;
        }
        if column < MAX_COLUMNS && (1..=MAX_CELL_LEN).contains(&text.len()) {
            let len = self.row.len().max(column + 1);
            self.row.resize(len, String::new());
            self.row[column] = text.to_owned();
        }
        Ok(())
    }

    fn end_row(&mut self) -> Result<(), Fault> {
        let row = std::mem::take(&mut self.row);
        let cells = Vec::from_iter(row.iter().map(|cell| cells::trim(cell)));
        if cells.iter().map(|cell| cell.len()).sum::<usize>() > MAX_LINE_LEN {
            return Err(self.table.error(self.number, Cause::TooLong).into());
        }
        Ok(match cells[..] {
            [] => Ok(()),
            // A CSV file that was opened with the wrong separator has each line in one cell.
            [line] => self.table.take_line(self.number, line, self.gathered),
            _ => self.table.take(self.number, &cells, self.gathered),
        }?)
    }

    fn finish(mut self) -> Result<(), Fault> {
        self.start("")?;
        self.complaint
            .filter(|_| self.gathered.keys.ids().next().is_none())
            .map_or(Ok(()), |why| Err(Fault::NoMeters(why)))
    }
}

pub(super) fn read_xlsx(bytes: &[u8], gathered: &mut Gathered) -> Result<(), Fault> {
    let (mut workbook, mut sheets) = (Xlsx::new(Cursor::new(bytes)).or(Err(DAMAGED))?, Sheets::new(gathered));
    let tables = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    for name in Vec::from_iter(tables.map(|sheet| sheet.name.clone())) {
        sheets.start(&name)?;
        let mut cells = workbook.worksheet_cells_reader(&name).or(Err(DAMAGED))?;
        while let Some(cell) = cells.next_cell().or(Err(DAMAGED))? {
            let (row, column) = cell.get_position();
            let mut put = |text: &str| sheets.put(row as usize + 1, column as usize, text);
            match cell.get_value() {
                DataRef::String(text) => put(text)?,
                DataRef::SharedString(text) => put(text)?,
                DataRef::Int(number) => put(&number.to_string())?,
                DataRef::Float(number) => put(&number_text(*number))?,
                _ => {}
            }
        }
    }
    sheets.finish()
}

/// Reads the `content.xml` of an OpenDocument spreadsheet.
pub(super) fn read_ods(content: &str, gathered: &mut Gathered) -> Result<(), Fault> {
    let attribute = |start: &BytesStart<'_>, name: &str| Some(start.try_get_attribute(name).ok()??.value.into_owned());
    let repeats = |start: &BytesStart<'_>, name: &str| attribute(start, name).and_then(|count| count.parse().ok());
    let (mut sheets, mut text) = (Sheets::new(gathered), Zeroizing::new(String::new()));
    let (mut number, mut rows, mut column, mut columns, mut value) = (1usize, 1, 0usize, 1, None);
    xml::walk(content, |step| {
        match step {
            Step::Open("table", start) => {
                sheets.start(&attribute(start, "table:name").unwrap_or_default())?;
                number = 1;
            }
            Step::Open("table-row", start) => {
                (rows, column) = (repeats(start, "table:number-rows-repeated").unwrap_or(1), 0)
            }
            Step::Close("table-row") => number = number.saturating_add(rows),
            Step::Open("table-cell" | "covered-table-cell", start) => {
                columns = repeats(start, "table:number-columns-repeated").unwrap_or(1);
                value = attribute(start, "office:value").and_then(|value| value.parse().ok()).map(number_text);
                text = Zeroizing::default();
            }
            Step::Close("annotation") => text = Zeroizing::default(),
            Step::Close("p" | "s" | "line-break" | "tab") => text.push(' '),
            Step::Text(more) => text.push_str(more),
            Step::Close("table-cell" | "covered-table-cell") => {
                let (end, text) = (column.saturating_add(columns), value.as_deref().unwrap_or(text.trim()));
                (column..end.min(MAX_COLUMNS)).try_for_each(|column| sheets.put(number, column, text))?;
                column = end;
            }
            _ => {}
        }
        Ok(())
    })?;
    sheets.finish()
}

/// As a spreadsheet writes it to CSV, so that a key that has lost digits is known for that.
fn number_text(number: f64) -> String {
    if number.abs() < ROUNDED_FROM { number.to_string() } else { format!("{number:E}").replace('E', "E+") }
}

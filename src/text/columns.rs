//! Text in columns.

use crate::text::terminal::printable;

/// One line per row, with each column as wide as its widest cell.
pub(crate) fn render(rows: &[Vec<String>], flush_right: impl Fn(usize) -> bool) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    rows.iter().map(|row| line(row, &widths, &flush_right)).collect()
}

/// One line whose cells are padded to `widths`. A longer cell moves the others along.
pub(crate) fn line(cells: &[String], widths: &[usize], flush_right: impl Fn(usize) -> bool) -> String {
    let pad = |(column, (cell, &width)): (usize, (&String, &usize))| match flush_right(column) {
        true => format!("{cell:>width$}"),
        false => format!("{cell:width$}"),
    };
    let cells: Vec<String> = cells.iter().zip(widths).enumerate().map(pad).collect();
    printable(cells.join("  ").trim_end()) + "\n"
}

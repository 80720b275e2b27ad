//! Text in columns, and in lines that fit a terminal.

use console::measure_text_width as width_of;

use crate::text::terminal::printable;

const GAP: &str = "  ";

/// A column of a table, and how it gives way where room is short.
#[derive(Clone, Debug)]
pub(crate) struct Column {
    /// May have several lines.
    heading: String,
    flush_right: bool,
    least_width: usize,
    wraps: bool,
    rank: u8,
}

impl Column {
    pub(crate) fn left(heading: impl Into<String>) -> Self {
        Self { heading: heading.into(), flush_right: false, least_width: usize::MAX, wraps: false, rank: u8::MAX }
    }

    pub(crate) fn right(heading: impl Into<String>) -> Self {
        Self { flush_right: true, ..Self::left(heading) }
    }

    /// Its cells may lose their ends.
    pub(crate) fn cut_to(self, least_width: usize) -> Self {
        Self { least_width, ..self }
    }

    /// Its cells may run on in further lines. For the last column.
    pub(crate) fn wrapped_to(self, least_width: usize) -> Self {
        Self { least_width, wraps: true, ..self }
    }

    /// It may be left out: the lowest rank first, and all of one rank together.
    pub(crate) fn rank(self, rank: u8) -> Self {
        Self { rank, ..self }
    }
}

/// One line per row, with each column as wide as its widest cell.
pub(crate) fn render(rows: &[Vec<String>], flush_right: impl Fn(usize) -> bool) -> String {
    let widths: Vec<usize> = (0..rows.first().map_or(0, Vec::len)).map(|column| widest(rows, column)).collect();
    rows.iter().map(|row| join(row, &widths, &flush_right).trim_end().to_owned() + "\n").collect()
}

/// Headings and rows, with as many columns as fit `width`. A column that is empty in every row is left out.
pub(crate) fn fit(columns: &[Column], rows: &[Vec<String>], width: usize) -> String {
    let (shown, widths): (Vec<usize>, Vec<usize>) = share_out(columns, rows, width).into_iter().unzip();
    let heading_lines = shown.iter().map(|&index| columns[index].heading.lines().count()).max().unwrap_or(0);
    let heading = |from_last: usize| {
        Vec::from_iter(columns.iter().map(|column| column.heading.lines().nth_back(from_last).unwrap_or("").to_owned()))
    };
    let line = |row: &Vec<String>| {
        let cell = |(&index, &width): (&usize, &usize)| match columns[index].wraps {
            true => String::new(),
            false => cut(&row[index], width),
        };
        let cells = Vec::from_iter(shown.iter().zip(&widths).map(cell));
        let wrapped = shown.last().filter(|&&index| columns[index].wraps).map(|&index| row[index].as_str());
        let padded = &widths[..widths.len() - usize::from(wrapped.is_some())];
        let start = join(&cells, padded, |place| columns[shown[place]].flush_right) + GAP;
        flow(&start, wrapped.unwrap_or(""), width)
    };
    Vec::from_iter((0..heading_lines).rev().map(heading)).iter().chain(rows).map(line).collect()
}

/// The columns to show, each with its width.
fn share_out(columns: &[Column], rows: &[Vec<String>], width: usize) -> Vec<(usize, usize)> {
    let heading_width = |index: usize| columns[index].heading.lines().map(width_of).max().unwrap_or(0);
    let mut shown: Vec<(usize, usize)> = (0..columns.len())
        .map(|index| (index, widest(rows, index)))
        .filter(|(_, widest)| *widest > 0 || rows.is_empty())
        .map(|(index, widest)| (index, widest.max(heading_width(index))))
        .collect();
    let least = |(index, width): (usize, usize)| width.min(columns[index].least_width);
    let total = |widths: &mut dyn Iterator<Item = usize>| {
        widths.map(|width| width + GAP.len()).sum::<usize>().saturating_sub(GAP.len())
    };
    while total(&mut shown.iter().copied().map(least)) > width
        && let Some(lowest) = shown.iter().map(|(index, _)| columns[*index].rank).filter(|rank| *rank < u8::MAX).min()
    {
        shown.retain(|(index, _)| columns[*index].rank > lowest);
    }
    for _ in width..total(&mut shown.iter().map(|(_, width)| *width)) {
        let Some((_, widest)) = shown.iter_mut().filter(|shown| shown.1 > least(**shown)).max_by_key(|shown| shown.1)
        else {
            break;
        };
        *widest -= 1;
    }
    shown
}

fn widest(rows: &[Vec<String>], column: usize) -> usize {
    rows.iter().map(|row| width_of(&printable(&row[column]))).max().unwrap_or(0)
}

/// Cells that are padded to `widths`. A longer cell takes what it needs from the padding of those after it.
pub(crate) fn join(cells: &[String], widths: &[usize], flush_right: impl Fn(usize) -> bool) -> String {
    let (mut line, mut end) = (String::new(), 0);
    for (column, (cell, width)) in cells.iter().zip(widths).enumerate() {
        let (gap, cell) = (if column > 0 { GAP } else { "" }, printable(cell));
        end += gap.len() + width;
        let padding = " ".repeat(end.saturating_sub(width_of(&line) + gap.len() + width_of(&cell)));
        line.extend(if flush_right(column) { [gap, &padding, &cell] } else { [gap, &cell, &padding] });
    }
    line
}

/// `start`, and then the words of `text` in as many lines as they need, below each other where that leaves them room.
pub(crate) fn flow(start: &str, text: &str, width: usize) -> String {
    let text = printable(text);
    let words = Vec::from_iter(text.split_whitespace().map(|word| cut_middle(word, width)));
    let longest = words.iter().map(|word| width_of(word)).max().unwrap_or(0);
    let indent = " ".repeat(width_of(start).min(width.saturating_sub(longest)));
    let (mut lines, mut line) = (String::new(), start.to_owned());
    for word in words {
        if width_of(&line) + width_of(&word) > width {
            lines.extend([line.trim_end(), "\n"]);
            line.clone_from(&indent);
        }
        line.extend([&word, " "]);
    }
    lines + line.trim_end() + "\n"
}

/// `text`, or as much of its start as fits `width`.
pub(crate) fn cut(text: &str, width: usize) -> String {
    let text = printable(text);
    if width_of(&text) <= width {
        text
    } else {
        String::from_iter(fitting(text.chars(), width.saturating_sub(1))) + "…"
    }
}

/// `text`, or as much of both its ends as fits `width`: those are where paths and sources differ.
pub(crate) fn cut_middle(text: &str, width: usize) -> String {
    let text = printable(text);
    if width_of(&text) <= width {
        return text;
    }
    let end = fitting(text.chars().rev(), width.saturating_sub(1) / 2);
    fitting(text.chars(), width / 2).into_iter().chain(['…']).chain(end.into_iter().rev()).collect()
}

fn fitting(chars: impl Iterator<Item = char>, width: usize) -> Vec<char> {
    let mut used = 0;
    let fits = |c: &char| {
        used += width_of(c.encode_utf8(&mut [0; 4]));
        used <= width
    };
    chars.take_while(fits).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn table(width: usize) -> String {
        let columns = [
            Column::left("Id"),
            Column::left("Type").cut_to(5).rank(2),
            Column::left("Name"),
            Column::right("A\nHeard").rank(1),
            Column::left("Notes").wrapped_to(6),
        ];
        fit(&columns, &[["12", "warm_water", "", "7", "leak, burst"].map(String::from).to_vec()], width)
    }

    #[test]
    fn columns_are_cut_then_wrapped_then_left_out() {
        assert_eq!(
            table(80),
            "                    A\nId  Type        Heard  Notes\n12  warm_water      7  leak, burst\n"
        );
        assert_eq!(
            table(24),
            "               A\nId  Type   Heard  Notes\n12  warm…      7  leak,\n                  burst\n"
        );
        assert_eq!(table(21), "Id  Type      Notes\n12  warm_wa…  leak,\n              burst\n");
    }

    #[test]
    fn a_long_cell_moves_only_its_neighbour() {
        let cells = ["abcde", "f", "g"].map(String::from);
        assert_eq!(join(&cells, &[3, 4, 2], |column| column == 2), "abcde  f    g");
    }

    #[test]
    fn a_long_word_keeps_both_ends() {
        assert_eq!(flow("A  ", "/home/me/day.cu8 is long", 9), "A\n/hom….cu8\nis long\n");
    }
}

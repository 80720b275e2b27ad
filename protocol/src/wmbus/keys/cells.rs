//! From the text of a table, as an editor or a spreadsheet saved it, to rows of cells.

use zeroize::Zeroizing;

pub(super) const SEPARATORS: [char; 4] = ['\t', ';', ',', '|'];
/// What people, and the programs that they copy from, put around a cell.
const WRAPPING: [char; 11] = ['"', '\'', '“', '”', '„', '‘', '’', '\u{feff}', '\u{200b}', '\u{1a}', '\0'];

/// The lines, whichever of LF, CRLF and CR ends them.
pub(super) fn lines(text: &str) -> impl Iterator<Item = &str> + Clone {
    text.lines().flat_map(|line| line.trim_end_matches('\r').split('\r'))
}

pub(super) fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || WRAPPING.contains(&c))
}

/// A line in cells.
pub(super) struct Cells {
    cells: Zeroizing<Vec<String>>,
    /// The last cell starts with a quote that is not closed.
    pub(super) is_open: bool,
}

impl Cells {
    pub(super) fn trimmed(&self) -> Vec<&str> {
        self.cells.iter().map(|cell| trim(cell)).collect()
    }
}

/// The cells of a line up to its comment, cut at `separator` or else at the first kind that it has outside quotes.
pub(super) fn split(line: &str, mut separator: Option<char>) -> Cells {
    let mut cells = Zeroizing::new(vec![String::new()]);
    let (mut quoted, mut starts_quoted) = (false, false);
    let mut rest = line.trim_start_matches([' ', '\u{feff}']);
    while let Some(c) = rest.chars().next() {
        let in_first_cell = cells.len() == 1;
        let cell = cells.last_mut().expect("there is a first cell");
        let before = &line[..line.len() - rest.len()];
        rest = &rest[c.len_utf8()..];
        match c {
            '"' if quoted && rest.starts_with('"') => {
                cell.push(c);
                rest = &rest[1..];
            }
            '"' if quoted || cell.is_empty() || in_first_cell => (quoted, starts_quoted) = (!quoted, cell.is_empty()),
            _ if quoted => cell.push(c),
            _ if starts_comment(before, c, rest) => break,
            _ if separator.map_or(SEPARATORS.contains(&c), |separator| c == separator) => {
                separator = Some(c);
                cells.push(String::new());
            }
            ' ' if cell.is_empty() => {}
            _ => cell.push(c),
        }
    }
    Cells { cells, is_open: quoted && starts_quoted }
}

/// The `#` in a name such as `Flat #3` starts no comment.
fn starts_comment(before: &str, c: char, after: &str) -> bool {
    let marker = c == '#' || c == '/' && after.starts_with('/');
    let names_a_number = after.starts_with(|c: char| c.is_ascii_digit());
    marker && (trim(before).is_empty() || before.ends_with(char::is_whitespace) && !names_a_number)
}

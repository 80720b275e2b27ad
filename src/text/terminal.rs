//! Sharing a terminal between lines that scroll and a status area that is redrawn in place.

use std::io::{self, Write};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use anyhow::Context;
use indicatif::{MultiProgress, ProgressBar, ProgressStyle};

/// Drawn on standard error, and only if that is a terminal.
static STATUS_AREA: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// As often as anyone can read it. What ends sooner than this never flickers up.
const REDRAW_INTERVAL: Duration = Duration::from_millis(250);

/// What text is laid out for in a pipe or a file, and in a terminal that is narrower still.
const USUAL_WIDTH: usize = 80;

/// The columns that a line on standard output may take.
pub(crate) fn width() -> usize {
    console::Term::stdout().size_checked().map_or(0, |(_, width)| usize::from(width)).max(USUAL_WIDTH)
}

/// Runs `print` with the status area out of the way.
pub(crate) fn above<T>(print: impl FnOnce() -> T) -> T {
    if STATUS_AREA.is_hidden() { print() } else { STATUS_AREA.suspend(print) }
}

/// Writes `text` to standard output at once and in one piece.
pub(crate) fn print(text: &str) -> anyhow::Result<()> {
    let mut stdout = io::stdout().lock();
    above(|| stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush())).context("cannot write to standard output")
}

/// `text` with everything replaced that could steer a terminal, break a line or reorder it.
pub(crate) fn printable(text: &str) -> String {
    let steers = |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.replace(steers, "\u{fffd}")
}

/// Some lines of the status area. They vanish when it is dropped.
pub(crate) struct Status {
    lines: Option<ProgressBar>,
    drawn_at: Instant,
}

impl Status {
    pub(crate) fn new() -> Self {
        Self { lines: None, drawn_at: Instant::now() }
    }

    /// Shows the `text` for the terminal's width, as far as it fits. It is only worked out if a redraw is due.
    pub(crate) fn show(&mut self, text: impl FnOnce(usize) -> String) {
        if let Some(lines) = self.due("{msg}") {
            let (height, width) = console::Term::stderr().size();
            let fit = |line: &str| console::truncate_str(line, usize::from(width), "").into_owned();
            let text = text(usize::from(width));
            let text: Vec<_> = text.lines().take(usize::from(height).saturating_sub(3)).map(fit).collect();
            lines.set_message(text.join("\n"));
        }
    }

    /// Shows a bar that is filled to `fraction`.
    pub(crate) fn show_progress(&mut self, fraction: f64) {
        if let Some(bar) = self.due("{bar:40} {percent:>3}%, {eta} left") {
            bar.set_position((fraction * 1000.0) as u64);
        }
    }

    pub(crate) fn clear(&mut self) {
        if let Some(lines) = self.lines.take() {
            lines.finish_and_clear();
        }
    }

    fn due(&mut self, template: &str) -> Option<&ProgressBar> {
        if self.drawn_at.elapsed() < REDRAW_INTERVAL || STATUS_AREA.is_hidden() {
            return None;
        }
        self.drawn_at = Instant::now();
        let style = || ProgressStyle::with_template(template).expect("the templates above are valid");
        Some(self.lines.get_or_insert_with(|| STATUS_AREA.add(ProgressBar::new(1000).with_style(style()))))
    }
}

impl Drop for Status {
    fn drop(&mut self) {
        self.clear();
    }
}

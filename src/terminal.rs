//! Sharing a terminal between lines that scroll and a status area that is redrawn in place.

use std::sync::LazyLock;

use indicatif::MultiProgress;

/// Drawn on standard error, and only if that is a terminal.
static STATUS_AREA: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Runs `print` with the status area out of the way.
pub(crate) fn above<T>(print: impl FnOnce() -> T) -> T {
    if STATUS_AREA.is_hidden() { print() } else { STATUS_AREA.suspend(print) }
}

/// `text` with everything replaced that could steer a terminal, break a line or reorder it.
pub(crate) fn printable(text: &str) -> String {
    let steers = |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.replace(steers, "\u{fffd}")
}

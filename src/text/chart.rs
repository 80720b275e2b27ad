//! A line chart with error bars, as SVG.

use crate::text::terminal::printable;
use crate::text::units::rounded;

pub(crate) const WIDTH: f64 = 520.0;
pub(crate) const HEIGHT: f64 = 240.0;
/// The plot's edges inside the picture.
const LEFT: f64 = 44.0;
const RIGHT: f64 = WIDTH - 14.0;
const TOP: f64 = 10.0;
const BOTTOM: f64 = HEIGHT - 40.0;
/// Sources stand this far apart, so that their error bars do not hide each other.
const DODGE: f64 = 5.0;
/// As many as the report's style defines.
const COLOURS: usize = 6;

pub(crate) struct Point {
    pub(crate) x: f64,
    pub(crate) y: f64,
    pub(crate) interval: [f64; 2],
    /// Shown under the pointer.
    pub(crate) tip: String,
}

/// A scale with round ends.
pub(crate) struct Axis {
    from: f64,
    step: f64,
    steps: u32,
    suffix: &'static str,
}

impl Axis {
    /// The scale that covers `low` to `high` in about five steps of 1, 2 or 5 times a power of ten.
    pub(crate) fn covering(low: f64, high: f64, suffix: &'static str) -> Self {
        let rough = if high > low { (high - low) / 6.5 } else { 1.0 };
        let power = 10f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0].map(|m| m * power).into_iter().find(|step| *step >= rough).unwrap_or(10.0 * power);
        let from = (low / step).floor() * step;
        Self { from, step, steps: (((high - from) / step - 1e-9).ceil() as u32).clamp(1, 10), suffix }
    }

    pub(crate) fn place(&self, value: f64, start: f64, end: f64) -> f64 {
        rounded(start + (value - self.from) / (self.step * f64::from(self.steps)) * (end - start), 1)
    }

    pub(crate) fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let values = (0..=self.steps).map(|index| self.from + self.step * f64::from(index));
        values.map(|value| (value, format!("{}{}", rounded(value, 3), self.suffix)))
    }
}

/// One line per source, broken wherever a point is missing.
pub(crate) fn render(title: &str, x_label: &str, x_axis: &Axis, y_axis: &Axis, lines: &[Vec<Option<Point>>]) -> String {
    let (x_of, y_of) = (|x| x_axis.place(x, LEFT, RIGHT), |y| y_axis.place(y, BOTTOM, TOP));
    let text = |x: f64, y: f64, anchor: &str, label: &str| {
        format!(r#"<text x="{x}" y="{y}" text-anchor="{anchor}">{}</text>"#, escape(label))
    };
    let mut svg = format!(r#"<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{}">"#, escape(title));
    for (value, label) in y_axis.ticks() {
        svg += &format!(r#"<path class="grid" d="M{LEFT} {}H{RIGHT}"/>"#, y_of(value));
        svg += &text(LEFT - 6.0, y_of(value) + 4.0, "end", &label);
    }
    svg.extend(x_axis.ticks().map(|(value, label)| text(x_of(value), BOTTOM + 17.0, "middle", &label)));
    svg += &text((LEFT + RIGHT) / 2.0, HEIGHT - 4.0, "middle", x_label);
    for (index, points) in lines.iter().enumerate() {
        let has_ranges = points.iter().flatten().any(|point| point.interval[0] < point.interval[1]);
        let shift = if has_ranges { DODGE } else { 0.0 }
            * (index as f64 - (lines.len() - 1) as f64 / 2.0)
            * (3.0 / lines.len() as f64).min(1.0);
        let (mut curve, mut marks, mut pen) = (String::new(), String::new(), 'M');
        for point in points {
            let Some(Point { x, y, interval, tip }) = point else {
                pen = 'M';
                continue;
            };
            let (x, y, [low, high]) = (rounded(x_of(*x) + shift, 1), y_of(*y), interval.map(y_of));
            curve += &format!("{}{x} {y}", std::mem::replace(&mut pen, 'L'));
            marks += &format!(r#"<path class="range" d="M{x} {low}V{high}"/>"#);
            marks += &format!(r#"<circle cx="{x}" cy="{y}" r="3"><title>{}</title></circle>"#, escape(tip));
        }
        svg += &format!(r#"<g class="{}"><path class="curve" d="{curve}"/>{marks}</g>"#, colour(index));
    }
    svg + "</svg>"
}

/// `text` as it may stand in an element or a quoted attribute.
pub(crate) fn escape(text: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    entities.into_iter().fold(printable(text), |text, (special, entity)| text.replace(special, entity))
}

/// The class that gives an element a line's colour.
pub(crate) fn colour(column: usize) -> String {
    format!("s{}", column % COLOURS)
}

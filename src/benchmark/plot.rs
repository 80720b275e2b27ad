//! The curves as one picture.

use super::{Curve, LEVELS_DB};
use crate::text::chart::{self, Axis, HEIGHT, Point, WIDTH};

/// Room above each chart, for its title and legend.
const HEADING: f64 = 30.0;
const STYLE: &str = "text{font:12px sans-serif;fill:#444}.title{font-weight:bold;font-size:14px}.grid{stroke:#ddd}\
    .curve{fill:none;stroke:currentColor;stroke-width:2}circle,.key{fill:currentColor}\
    .s0{color:#0b6bcb}.s1{color:#d9730d}.s2{color:#666}";

/// An SVG with a chart for each title and its curves, two to a row.
pub(crate) fn plot(charts: &[(String, Vec<Curve>)]) -> String {
    let (width, height) = (2.0 * WIDTH, charts.len().div_ceil(2) as f64 * (HEIGHT + HEADING));
    let mut svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}"><style>{STYLE}</style><rect width="100%" height="100%" fill="white"/>"#
    );
    for (index, (title, curves)) in charts.iter().enumerate() {
        let point = |&(x, share): &(f64, f64)| {
            Some(Point { x, y: 100.0 * share, interval: [100.0 * share; 2], tip: String::new() })
        };
        let lines: Vec<Vec<_>> = curves.iter().map(|curve| curve.points.iter().map(point).collect()).collect();
        let x_axis = Axis::covering(f64::from(*LEVELS_DB.start()), f64::from(*LEVELS_DB.end()), "");
        let y_axis = Axis::covering(0.0, 100.0, "%");
        let chart = chart::render(title, "Signal over the noise in 100 kHz, dB (simulated)", &x_axis, &y_axis, &lines);
        let (left, top) = ((index % 2) as f64 * WIDTH, (index / 2) as f64 * (HEIGHT + HEADING));
        svg += &format!(r#"<g transform="translate({left} {top})"><text class="title" x="44" y="22">{title}</text>"#);
        for (line, curve) in curves.iter().enumerate() {
            svg += &format!(
                r#"<text class="key {}" x="{}" y="22">● {}</text>"#,
                chart::colour(line),
                140 + 120 * line,
                curve.name
            );
        }
        svg += &format!(r#"<svg y="{HEADING}" width="{WIDTH}" height="{HEIGHT}">{chart}</svg></g>"#);
        svg.push('\n');
    }
    svg + "</svg>\n"
}

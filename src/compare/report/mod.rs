//! `compare --report`: one HTML page that needs no script and no other file.

mod plots;

use super::summary::{Pair, Summary};
use super::text;
use crate::text::chart::{colour, escape};

const STYLE: &str = include_str!("style.css");

pub(crate) fn render(summary: &Summary) -> String {
    let paragraphs = |class: &str, lines: Vec<String>| -> String {
        lines.iter().map(|line| format!(r#"<p class="{class}">{}</p>"#, escape(line))).collect()
    };
    let (doubts, notes) = (paragraphs("doubt", summary.doubts()), paragraphs("note", text::notes(summary)));
    let overlaps: String = summary.leading_pairs().map(overlap).collect();
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Comparison of receivers</title>
<style>{STYLE}</style>
</head>
<body>
<main>
<header><h1>Comparison of receivers</h1><p>{headline}</p>{doubts}</header>
<section id="sources"><div class="scroll">{sources}</div>{notes}</section>
<section id="overlap"><h2>Overlap between sources</h2>{overlaps}</section>
<section id="rate" class="half"><h2>Packets a minute over time</h2>{rate}</section>
<section id="level" class="half"><h2>Share received against signal level</h2>{level}</section>
<section id="meters"><h2>Meters</h2><div class="scroll">{meters}</div></section>
<footer>Level is the mean SNR in dB or RSSI in dBm. Alone counts what no other source heard. A transmission that no
source heard is in none of these figures. Made by wmbus-rx {version}.</footer>
</main>
</body>
</html>
"#,
        headline = escape(&text::headline(summary)),
        sources = source_table(summary),
        rate = plots::rate(summary),
        level = plots::share_by_level(summary),
        meters = meter_table(summary),
        version = env!("CARGO_PKG_VERSION"),
    )
}

/// A source's letter in its colour, its name and, for a model, a label.
fn label(summary: &Summary, column: usize) -> String {
    let source = &summary.sources[column];
    let tag = if source.model { r#"<span class="tag">model</span>"# } else { "" };
    format!(r#"<span class="key {}">{}</span>{}{tag}"#, colour(column), text::letter(column), escape(&source.name))
}

fn cells(element: &str, class: &str, texts: &[impl AsRef<str>]) -> String {
    let class = if class.is_empty() { String::new() } else { format!(r#" class="{class}""#) };
    texts.iter().map(|text| format!("<{element}{class}>{}</{element}>", escape(text.as_ref()))).collect()
}

fn source_table(summary: &Summary) -> String {
    let mut html =
        format!(r#"<table><tr><th class="left">Source</th>{}</tr>"#, cells("th", "", &text::SOURCE_HEADINGS));
    for (column, source) in summary.sources.iter().enumerate() {
        let figures = cells("td", "", &text::source_cells(source));
        html += &format!(r#"<tr><td class="left name">{}</td>{figures}</tr>"#, label(summary, column));
    }
    html + "</table>"
}

fn overlap(pair: &Pair) -> String {
    let ([first, second], [first_letter, second_letter]) = (pair.sources.map(colour), pair.sources.map(text::letter));
    let parts = [
        (first, pair.only[0], format!("by {first_letter} and not {second_letter}")),
        (String::new(), pair.both, "by both".into()),
        (second, pair.only[1], format!("by {second_letter} and not {first_letter}")),
    ];
    let (mut bar, mut words) = (String::new(), String::new());
    for (class, count, who) in parts {
        if count > 0 {
            bar += &format!(r#"<div class="{class}" style="flex:{count}"></div>"#);
        }
        words += &format!(r#"<span class="{class}"><b>{count}</b> {who}</span>"#);
    }
    format!(
        r#"<div class="overlap">{bar}</div><div class="parts">{words}</div><p>{}</p>"#,
        escape(&text::verdict(pair))
    )
}

fn meter_table(summary: &Summary) -> String {
    let (columns, span) = (0..summary.sources.len(), text::METER_HEADINGS.len());
    let (mut names, mut headings) = (String::new(), cells("th", "left", &text::NAME_HEADINGS));
    for column in columns.clone() {
        names += &format!(r#"<th class="left first name" colspan="{span}">{}</th>"#, label(summary, column));
        headings += &(cells("th", "first", &text::METER_HEADINGS[..1]) + &cells("th", "", &text::METER_HEADINGS[1..]));
    }
    let mut html = format!(r#"<table><tr><th colspan="3"></th>{names}</tr><tr>{headings}</tr>"#);
    for meter in &summary.meters {
        html += &format!("\n<tr>{}", cells("td", "left", &text::meter_name(meter)));
        for column in columns.clone() {
            let [heard, rest @ ..] = text::meter_cells(meter, column);
            let share = 100 * meter.heard[column] / meter.transmissions.max(1);
            html += &format!(r#"<td class="first bar {}" style="--share:{share}%">{heard}</td>"#, colour(column));
            html += &cells("td", "", &rest);
        }
        html += "</tr>";
    }
    html + "</table>"
}

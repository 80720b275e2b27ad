//! `compare`: run front ends side by side.

use std::fs::{self, OpenOptions};
use std::path::PathBuf;

use anyhow::Context;

use super::{Reported, TextFormat, Usage, signals};
use crate::compare::{Align, Comparison, MAX_SOURCES, report, text};
use crate::source::{self, Event, Sources, Spec};
use crate::text::terminal::{self, Status};
use crate::text::units::parse_seconds;

/// The rest would not fit a terminal anyway.
const LIVE_METERS: usize = 60;

#[derive(Debug, clap::Args)]
#[group(skip)]
pub(super) struct Args {
    /// Sources as for `listen`. discriminator:SOURCE and coherent:SOURCE choose a demodulator for one of them. A single
    /// mqtt:// source or log compares the gateways in it
    #[arg(value_name = "SOURCE", required_unless_present = "demo")]
    sources: Vec<Spec>,
    /// Compare our receiver with the modelled CC1101 in a simulated building
    #[arg(long, conflicts_with = "sources")]
    demo: bool,
    /// How to print the summary
    #[arg(long, default_value = "table", ignore_case = true)]
    format: TextFormat,
    /// Also write the comparison as one self-contained page
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// The clock by which receptions are matched [default: offset for recordings, else time]
    #[arg(long, value_name = "CLOCK")]
    align: Option<Align>,
    /// How far apart two receptions of one transmission may be [default: 0.25s by offset, 2s by time]
    #[arg(long, value_name = "TIME", value_parser = parse_seconds)]
    window: Option<f64>,
    #[command(flatten)]
    source: source::Args,
}

impl Args {
    fn specs(&self) -> Result<Vec<Spec>, Usage> {
        match &self.sources[..] {
            [] => ["demo", "cc1101-model:demo"].into_iter().map(|text| text.parse().map_err(Usage)).collect(),
            [only] if !only.relays() => Err(Usage("compare needs two sources, as in: compare rtlsdr cc1101".into())),
            many if many.len() > MAX_SOURCES => Err(Usage(format!("compare takes at most {MAX_SOURCES} sources"))),
            specs => Ok(specs.to_vec()),
        }
    }
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let specs = args.specs()?;
    // Found out now, and not after hours of listening. An earlier report stays until the new one is ready.
    if let Some(path) = &args.report {
        let is_new = !path.exists();
        let opened = OpenOptions::new().create(true).append(true).open(path);
        opened.with_context(|| format!("cannot write to {}", path.display()))?;
        if is_new {
            fs::remove_file(path)?;
        }
    }
    let align = args.align.unwrap_or(Align::suited_to(&specs));
    let mut comparison = Comparison::new(&specs, align, args.window.unwrap_or(align.window_s()));
    let source_args = source::Args { comparing: true, ..args.source };
    let mut sources = Sources::start(&specs, source_args, signals::stop_on_signal()?)?;
    let (mut live, mut progress, mut result) = (Status::new(), Status::new(), Ok(()));
    while let Some((index, event)) = sources.next(|index| comparison.wants(index)) {
        comparison.take(index, &event);
        if let Event::Ended(Err(error)) = &event {
            tracing::error!("{error:#}");
            result = Err(Reported.into());
        }
        if comparison.is_over() {
            sources.stop();
        }
        live.show(|_| text::render(&comparison.summary(), LIVE_METERS));
        comparison.fraction().into_iter().for_each(|fraction| progress.show_progress(fraction));
    }
    drop((live, progress));

    let summary = comparison.finish();
    if result.is_err() && summary.duration_s == 0.0 {
        return result;
    }
    summary.doubts().iter().for_each(|doubt| tracing::warn!("{doubt}"));
    let written = args.report.map_or(Ok(()), |path| {
        fs::write(&path, report::render(&summary)).with_context(|| format!("cannot write to {}", path.display()))
    });
    let printed = terminal::print(&match args.format {
        TextFormat::Table => text::render(&summary, usize::MAX),
        TextFormat::Json => serde_json::to_string(&summary)? + "\n",
    });
    written.and(printed).and(result)
}

//! `compare`: run front ends side by side.

use std::fs::{self, OpenOptions};
use std::path::PathBuf;

use anyhow::Context;

use super::{Reported, TextFormat, Usage, keys, signals};
use crate::compare::{Align, Comparison, MAX_SOURCES, Method, report, text};
use crate::output::Output;
use crate::packet::entry::Interpreter;
use crate::page::{self, Page};
use crate::radio::Protocol;
use crate::recording;
use crate::source::{self, Event, Pace, Sources, Spec};
use crate::text::terminal::{self, Status};
use crate::text::units::parse_seconds;
use crate::worker::stop::Stop;

/// The rest would not fit a terminal anyway.
const LIVE_METERS: usize = 60;
/// The page has its own table of meters, and room for whole sentences.
const PAGE_WIDTH: usize = 100;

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
    keys: keys::Args,
    #[command(flatten)]
    page: page::Args,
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

    /// Finds out now, and not after hours of listening. An earlier report stays until the new one is ready.
    fn check_report(&self) -> anyhow::Result<()> {
        let settings = self.keys.files().chain(self.source.access.files()).chain(self.page.files());
        let inputs = self.sources.iter().filter_map(Spec::path).chain(settings);
        recording::protect(&[("--report", self.report.as_deref())], inputs).map_err(Usage)?;
        let Some(path) = &self.report else { return Ok(()) };
        let is_new = path.symlink_metadata().is_err();
        let opened = OpenOptions::new().create(true).append(true).open(path);
        opened.with_context(|| format!("cannot write to {}", path.display()))?;
        if is_new {
            fs::remove_file(path)?;
        }
        Ok(())
    }

    /// The live page, if it is asked for. Nothing else needs the keys.
    fn page(&self, sources: &[Spec], stop: &Stop) -> anyhow::Result<Option<(Page, Interpreter)>> {
        let Some(site) = self.page.site().map_err(|error| Usage(format!("{error:#}")))? else { return Ok(None) };
        let (keys, stay) = (self.keys.load()?, self.source.duration.is_none().then(|| stop.clone()));
        let page = Page::start(site, page::Setting { sources, meters: &[], keys: keys.clone(), db: None, stay })?;
        Ok(Some((page, Interpreter::new(keys))))
    }

    fn method(&self, specs: &[Spec]) -> Method {
        let align = self.align.unwrap_or(Align::suited_to(specs));
        let window_s = self.window.unwrap_or(align.window_s());
        Method { align, window_s, modes: self.source.modes.clone(), settings: settings(&self.source, specs) }
    }
}

/// What bears on reception beside the tuning, for those kinds of source that take part.
fn settings(args: &source::Args, specs: &[Spec]) -> Vec<String> {
    let (mut settings, own) = (Vec::new(), || specs.iter().filter(|spec| !spec.relays()));
    if own().any(|spec| !spec.is_cc1101()) {
        settings.push(format!("demodulator {:?}", args.demod).to_lowercase());
    }
    if own().next().is_some() {
        settings.push(format!("repair {}", if args.no_repair { "off" } else { "on" }));
        settings.extend(args.carrier.map(|hz| format!("modes T and C at {} MHz", hz / 1e6)));
    }
    if own().any(|spec| spec.pace() == Pace::Live && spec.shares_input_with(spec)) {
        let dongle = args.dongle.settings(Protocol::Wmbus.usual_tuning());
        settings.push(dongle.gain_db.map_or("automatic gain".into(), |db| format!("gain {db} dB")));
        settings.extend(args.dongle.has_ppm().then(|| format!("{} ppm", dongle.ppm)));
    }
    if own().any(Spec::is_cc1101) {
        let chip = args.cc1101.settings();
        settings.push(format!(
            "CC1101 with a filter of {} kHz and an offset of {} kHz",
            chip.bandwidth_hz / 1e3,
            chip.offset_hz / 1e3
        ));
    }
    settings
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let specs = args.specs()?;
    args.check_report()?;
    let mut comparison = Comparison::new(&specs, args.method(&specs));
    let stop = signals::stop_on_signal()?;
    let mut page = args.page(&specs, &stop)?;
    let source_args = source::Args { comparing: true, real_time: page.is_some(), ..args.source };
    let mut sources = Sources::start(&specs, source_args, stop.child())?;
    let (mut live, mut progress, mut result) = (Status::new(), Status::new(), Ok(()));
    while let Some((index, event)) = sources.next(|index| comparison.wants(index)) {
        comparison.take(index, &event);
        if let Some((page, interpreter)) = &mut page {
            page.observe(&specs[index], &event);
            if let Event::Heard(reception) = &event {
                interpreter.entry(reception).map_or(Ok(()), |entry| page.write(&entry))?;
            }
            page.show_comparison(|| text::render(&comparison.summary(), 0, PAGE_WIDTH));
        }
        if let Event::Ended(Err(error)) = &event {
            tracing::error!("{error:#}");
            result = Err(Reported.into());
        }
        if comparison.is_over() {
            sources.stop();
        }
        live.show(|width| text::render(&comparison.summary(), LIVE_METERS, width));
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
        TextFormat::Table => text::render(&summary, usize::MAX, terminal::width()),
        TextFormat::Json => serde_json::to_string(&summary)? + "\n",
    });
    let shown = page.map_or(Ok(()), |(mut page, _)| {
        page.conclude(text::render(&summary, 0, PAGE_WIDTH));
        page.finish()
    });
    written.and(printed).and(shown).and(result)
}

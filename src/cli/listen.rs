//! `listen`: receive and print telegrams.

use std::path::PathBuf;

use super::{Reported, Usage, keys, signals};
use crate::output::{Doubts, Format, List, Output, Pcap, network};
use crate::packet::entry::{Entry, Interpreter};
use crate::packet::identity::Wanted;
use crate::page::{self, Page};
use crate::recording::protect;
use crate::source::{self, Event, Pace, Sources, Spec};
use crate::store;
use crate::text::terminal::Status;
use crate::wmbus::Keys;
use crate::worker::stop::Stop;

#[derive(Debug, Default, clap::Args)]
#[group(skip)]
pub(super) struct Args {
    /// A sample file, -, demo, rtlsdr[:SERIAL], rtl_tcp://HOST:PORT, cc1101[:SERIAL], cc1101-model:SOURCE,
    /// mqtt://HOST:PORT, a .jsonl log or a .db store
    #[arg(value_name = "SOURCE", default_value = "rtlsdr")]
    pub(super) sources: Vec<Spec>,
    /// What to print [default: table on a terminal and for --list, else json]
    #[arg(long, ignore_case = true)]
    pub(super) format: Option<Format>,
    /// Keep a live list with one row per meter, and print it at the end: as a table, also into a pipe, unless
    /// --format is json
    #[arg(long)]
    pub(super) list: bool,
    /// Take only these meters, by the ids printed on them
    #[arg(long, value_name = "ID,…", value_delimiter = ',')]
    pub(super) meter: Vec<Wanted>,
    /// Also write BLE packets to FILE, for Wireshark
    #[arg(long, value_name = "FILE")]
    pub(super) pcap: Option<PathBuf>,
    /// Read options from this TOML file; the command line overrides it
    #[arg(long, value_name = "FILE")]
    pub(super) config: Option<PathBuf>,
    #[command(flatten)]
    pub(super) keys: keys::Args,
    #[command(flatten)]
    pub(super) db: store::Args,
    #[command(flatten)]
    pub(super) page: page::Args,
    #[command(flatten)]
    pub(super) network: network::Args,
    #[command(flatten)]
    pub(super) source: source::Args,
}

impl Args {
    fn protect_inputs(&self) -> Result<(), Usage> {
        let settings = self.keys.files().chain(self.config.as_deref()).chain(self.source.access.files());
        let inputs = self.sources.iter().filter_map(Spec::path).chain(settings).chain(self.page.files());
        protect(&[("--pcap", self.pcap.as_deref()), ("--db", self.db.path())], inputs).map_err(Usage)
    }

    /// Every destination that the options ask for.
    fn outputs(&self, keys: &Keys, stop: &Stop) -> anyhow::Result<Vec<Box<dyn Output>>> {
        let mut outputs: Vec<Box<dyn Output>> = vec![match (self.list, self.format) {
            (false, format) => format.unwrap_or_else(Format::usual).output(),
            (true, None | Some(Format::Table)) => Box::new(List::new(false)),
            (true, Some(Format::Json)) => Box::new(List::new(true)),
            (true, Some(_)) => return Err(Usage("--list is printed as a table or as json".into()).into()),
        }];
        outputs.push(Box::new(Doubts::new(&self.meter, keys)));
        if let Some(path) = &self.pcap {
            outputs.push(Box::new(Pcap::create(path)?));
        }
        let may_wait = self.sources.iter().all(Spec::can_wait);
        let usage = |error: anyhow::Error| Usage(format!("{error:#}"));
        let key_file = self.keys.files().next().map(|_| keys);
        outputs
            .extend(self.network.outputs(key_file, &self.meter, &self.source.access, may_wait, stop).map_err(usage)?);
        let site = self.page.site().map_err(usage)?;
        let db = self.db.start(may_wait)?;
        let watch = db.as_ref().map(store::Writer::watch);
        outputs.extend(db.map(|db| Box::new(db) as _));
        // Last, since it may stay when the others have finished.
        if let Some(site) = site {
            let (sources, meters, db) = (&self.sources, &self.meter, self.db.path());
            let stay = self.source.duration.is_none().then(|| stop.clone());
            outputs.push(Box::new(
                Page::start(site, page::Setting { sources, meters, keys: keys.clone(), db, stay })?.watching(watch),
            ));
        }
        Ok(outputs)
    }

    fn takes(&self, entry: &Entry<'_>) -> bool {
        self.meter.is_empty() || self.meter.iter().any(|wanted| entry.is_wanted(wanted))
    }
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    run_watched(args, &mut |_| {})
}

/// Like [`run`], and shows `watch` every event.
pub(super) fn run_watched(args: Args, watch: &mut dyn FnMut(&Event)) -> anyhow::Result<()> {
    args.protect_inputs()?;
    let stop = signals::stop_on_signal()?;
    let keys = args.keys.load()?;
    let mut outputs = args.outputs(&keys, &stop)?;
    let mut interpreter = Interpreter::new(keys);
    let source_args = source::Args { real_time: args.page.is_on(), ..args.source.clone() };
    let mut sources = Sources::start(&args.sources, source_args, stop.child())?;
    let (mut progress, mut done, mut result) = (Status::new(), vec![0.0; args.sources.len()], Ok(()));
    while let Some((index, event)) = sources.next(|_| true) {
        watch(&event);
        outputs.iter_mut().for_each(|output| output.observe(&args.sources[index], &event));
        match event {
            Event::Heard(reception) => {
                let entry = interpreter.entry(&reception).filter(|entry| args.takes(entry));
                let written = entry.map(|entry| outputs.iter_mut().try_for_each(|output| output.write(&entry)));
                // What the other outputs have queued is still delivered.
                if let Some(Err(error)) = written {
                    result = Err(error);
                    break;
                }
            }
            Event::Progress { fraction: Some(fraction), .. } => {
                done[index] = fraction;
                progress.show_progress(done.iter().sum::<f64>() / done.len() as f64);
            }
            Event::Ended(Err(error)) => {
                tracing::error!("{error:#}");
                result = Err(Reported.into());
                // Other files are still worth reading, but a service that runs on half deaf would hide the failure.
                if args.sources.iter().any(|spec| spec.pace() == Pace::Live) {
                    sources.stop();
                }
            }
            _ => {}
        }
    }
    drop((progress, sources));
    outputs.iter_mut().map(|output| output.finish()).fold(result, Result::and)
}

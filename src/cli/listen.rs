//! `listen`: receive and print telegrams.

use super::{Reported, signals};
use crate::output::{Entry, Output, json};
use crate::source::{self, Event, Pace, Sources, Spec};

#[derive(Debug, clap::Args)]
#[group(skip)]
pub(super) struct Args {
    /// A sample file, -, demo, rtlsdr[:SERIAL], rtl_tcp://HOST:PORT, cc1101[:SERIAL], cc1101-model:SOURCE,
    /// mqtt://HOST:PORT or a .jsonl log
    #[arg(value_name = "SOURCE", default_value = "rtlsdr")]
    sources: Vec<Spec>,

    #[command(flatten)]
    source: source::Args,
}

/// Every destination that the options ask for.
fn outputs(_args: &Args) -> anyhow::Result<Vec<Box<dyn Output>>> {
    let outputs: Vec<Box<dyn Output>> = vec![Box::new(json::JsonLines)];

    Ok(outputs)
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let stop = signals::stop_on_signal()?;
    let mut outputs = outputs(&args)?;
    let mut sources = Sources::start(&args.sources, args.source.clone(), stop)?;
    let mut result = Ok(());
    while let Some((index, event)) = sources.next(|_| true) {
        outputs.iter_mut().for_each(|output| output.observe(&args.sources[index].name, &event));
        match event {
            Event::Heard(reception) => {
                if let Ok(message) = &reception.burst.content {
                    let entry = Entry { reception: &reception, message };
                    outputs.iter_mut().try_for_each(|output| output.write(&entry))?;
                }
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
    outputs.iter_mut().try_for_each(|output| output.finish()).and(result)
}

//! `decode`: explain frames that are given as text.

use std::io::{self, IsTerminal};

use anyhow::Context;

use super::{Reported, TextFormat, keys};
use crate::output::explain;
use crate::packet::entry::Interpreter;
use crate::packet::{Reception, json, pasted};
use crate::text::{lines, terminal};

#[derive(Debug, clap::Args)]
#[group(skip)]
pub(super) struct Args {
    /// A telegram with or without CRCs, a radio chip's FIFO, a line of rtl_wmbus, rtl_433 or a CUL stick,
    /// wmbusmeters' telegram=|…| or an ERT message. Without any, one a line is read from standard input
    #[arg(value_name = "HEX")]
    frames: Vec<String>,
    /// How to print each frame
    #[arg(long, default_value = "table", ignore_case = true)]
    format: TextFormat,
    /// Take only frames whose CRCs pass as given
    #[arg(long)]
    no_repair: bool,
    #[command(flatten)]
    keys: keys::Args,
}

type Numbered = Box<dyn Iterator<Item = io::Result<(u64, String)>>>;

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let mut interpreter = Interpreter::new(args.keys.load()?);
    let (place, frames): (_, Numbered) = match &args.frames[..] {
        none_or_dash if none_or_dash.is_empty() || none_or_dash == ["-"] => {
            if io::stdin().is_terminal() {
                tracing::info!("paste one frame a line, and end with Ctrl-D");
            }
            ("line", Box::new(json::objects(lines::numbered(io::stdin()))))
        }
        // A frame with spaces that was pasted without quotes.
        bytes if bytes.iter().all(|byte| byte.len() <= 5) => {
            ("argument", Box::new([Ok((1, bytes.join(" ")))].into_iter()))
        }
        frames => ("argument", Box::new((1..).zip(frames.to_vec()).map(Ok))),
    };
    let (mut result, mut gap) = (Ok(()), "");
    for frame in frames {
        let parsed = match frame {
            Ok((_, text)) if text.starts_with('#') || text.starts_with("//") => continue,
            Ok((number, text)) => pasted::parse(&text, !args.no_repair).with_context(|| format!("{place} {number}")),
            Err(error) if lines::is_too_long(&error) => Err(error.into()),
            Err(error) => return Err(error.into()),
        };
        let (message, form) = match parsed {
            Ok(parsed) => parsed,
            Err(error) => {
                tracing::error!("{error:#}");
                result = Err(Reported.into());
                continue;
            }
        };
        let reception = Reception::bare(message);
        if let Some(entry) = interpreter.entry(&reception) {
            terminal::print(&match args.format {
                TextFormat::Table => std::mem::replace(&mut gap, "\n").to_owned() + &explain(&entry, form),
                TextFormat::Json => json::line_without_origin(&entry) + "\n",
            })?;
        }
    }
    result
}

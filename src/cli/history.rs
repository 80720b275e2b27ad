//! `history`: readings and use over time, from a store.

use std::collections::BTreeMap;
use std::io::{self, IsTerminal};
use std::path::PathBuf;

use anyhow::Context;
use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;

use super::{Usage, keys};
use crate::history::{self, By, Query, Unread, print};
use crate::packet::identity::Wanted;
use crate::store::{Place, Reader};
use crate::text::terminal;

/// A street has hundreds of meters without a key.
const IDS_NAMED: usize = 5;

#[derive(Debug, clap::Args)]
#[group(skip)]
pub(super) struct Args {
    /// A store that `listen --db` has written, or is writing
    #[arg(value_name = "FILE.db")]
    store: PathBuf,
    /// Show only these meters, by the ids printed on them
    #[arg(long, value_name = "ID,…", value_delimiter = ',')]
    meter: Vec<Wanted>,
    /// The length of a period, in local time
    #[arg(long, value_name = "PERIOD", default_value = "day", ignore_case = true)]
    by: By,
    /// The first day or month to show, such as 2026-01-06 or 2026-01
    #[arg(long, value_name = "DATE", value_parser = |text: &str| parse_date(text, |first| first))]
    from: Option<Date>,
    /// The last day or month to show
    #[arg(long, value_name = "DATE", value_parser = |text: &str| parse_date(text, Date::last_of_month))]
    to: Option<Date>,
    /// How to print it
    #[arg(long, default_value = "table", ignore_case = true)]
    format: Format,
    #[command(flatten)]
    keys: keys::Args,
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
enum Format {
    /// For people, with bars on a terminal
    Table,
    /// For spreadsheets
    Csv,
    /// One object per period, meter and line
    Json,
}

/// `within_month` picks the day of a month, given its first.
fn parse_date(text: &str, within_month: fn(Date) -> Date) -> Result<Date, &'static str> {
    let day = |text: &str| Date::strptime("%Y-%m-%d", text).ok().filter(|date| (1970..9999).contains(&date.year()));
    let text = text.trim();
    day(text).or_else(|| day(&format!("{text}-01")).map(within_month)).ok_or("write it like 2026-01-06 or 2026-01")
}

impl Args {
    fn query(&self) -> anyhow::Result<Query<'_>> {
        let zone = TimeZone::try_system().unwrap_or_else(|_| {
            tracing::warn!("the local time zone is unknown, so periods are in UTC; set TZ, as in TZ=Europe/Berlin");
            TimeZone::UTC
        });
        let start =
            |day: Date| Ok(self.by.period(day.to_zoned_datetime(zone.clone())?.timestamp(), &zone).start.timestamp());
        let end = |day: Date| day.at(23, 59, 59, 0).to_zoned_datetime(zone.clone()).map(|end| end.timestamp());
        let from: Result<_, jiff::Error> = self.from.map_or(Ok(Timestamp::MIN), start);
        if self.from.zip(self.to).is_some_and(|(from, to)| from > to) {
            return Err(Usage("--from is after --to".into()).into());
        }
        Ok(Query { meters: &self.meter, by: self.by, span: from?..=self.to.map_or(Ok(Timestamp::MAX), end)?, zone })
    }
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let (query, keys, place) = (args.query()?, args.keys.load()?, Place::File(args.store.clone()));
    let store = Reader::open(&place).with_context(|| place.to_string())?;
    if args.format == Format::Csv {
        terminal::print(&print::csv_heading())?;
    }
    let (mut registers, mut rows, with_bars) = (0, 0, io::stdout().is_terminal());
    let unread = history::read(&store, keys, &query, |series| {
        (registers, rows) = (registers + 1, rows + series.rows.len());
        terminal::print(&match args.format {
            _ if series.rows.is_empty() => return Ok(()),
            Format::Table => print::table(&series, with_bars),
            Format::Csv => print::csv(&series),
            Format::Json => print::json(&series),
        })
    });
    let unread = unread.with_context(|| place.to_string())?;
    explain(&unread);
    if rows == 0 && (registers > 0 || unread.is_empty()) {
        let whose = if args.meter.is_empty() { "" } else { " of that meter" };
        let when = if args.from.or(args.to).is_some() { " in that time" } else { "" };
        tracing::warn!("{place} holds no reading{whose}{when}; `wmbus-rx listen {place} --list` shows its meters");
    }
    store.verdict().with_context(|| place.to_string())
}

/// Says why meters are missing.
fn explain(unread: &Unread) {
    let mut by_remark = BTreeMap::<&str, Vec<&str>>::new();
    unread.iter().for_each(|(meter, remark)| by_remark.entry(remark).or_default().push(&meter.id));
    for (remark, ids) in by_remark {
        let more = ids.get(IDS_NAMED..).filter(|more| !more.is_empty()).map(|more| format!(" and {} more", more.len()));
        let why = match remark {
            "no_key" => "no_key; give the key with --keys FILE",
            "plain" | "decrypted" => "no telegram holds a present value",
            other => other,
        };
        let named = ids[..ids.len().min(IDS_NAMED)].join(", ");
        tracing::warn!("no reading of {named}{}: {why}", more.unwrap_or_default());
    }
}

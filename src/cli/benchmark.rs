//! `benchmark`: measure sensitivity and CPU time on simulated meters.

use std::path::PathBuf;

use anyhow::Context;

use crate::benchmark::{self, Curve, Receiver, ert, interference, wmbus};
use crate::simulate::Neighbour;
use crate::source::parse_mode;
use crate::text::{columns, terminal};
use crate::wmbus::link::Mode;

/// Where about half of the telegrams arrive, so that repair is at its busiest.
const HALF_WAY_DB: [(Mode, f64); 3] = [(Mode::T, 5.3), (Mode::C, 7.1), (Mode::S, 0.5)];
const CC1101_HALF_WAY_DB: [(Mode, f64); 2] = [(Mode::T, 11.0), (Mode::C, 14.5)];

#[derive(Debug, clap::Args)]
#[group(skip)]
pub(super) struct Args {
    /// What to measure
    #[arg(value_name = "PART", default_values = ["sensitivity", "cpu", "interference", "ert"])]
    parts: Vec<Part>,
    /// Also run this rtl_wmbus binary, with its default flags
    #[arg(long, value_name = "PATH")]
    rtl_wmbus: Option<PathBuf>,
    /// Measure only these modes, such as T,C
    #[arg(long, value_name = "MODES", value_delimiter = ',', default_value = "T,C,S", value_parser = parse_mode)]
    modes: Vec<Mode>,
    /// Draw the curves into this file
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Telegrams for each point of a curve, and beside each neighbour
    #[arg(long, value_name = "COUNT", default_value_t = 200, value_parser = clap::value_parser!(u16).range(1..=2000))]
    telegrams: u16,
    /// Telegrams to deliver in each mode while wrong ones are counted
    #[arg(long, value_name = "COUNT", default_value_t = 30_000)]
    deliveries: u32,
    /// Transmissions in the store
    #[arg(long, value_name = "COUNT", default_value_t = 10_000_000)]
    transmissions: u64,
    /// The same seed gives the same signals
    #[arg(long, default_value_t = 1)]
    seed: u32,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Part {
    /// The share of telegrams heard against their level, in modes T, C and S
    Sensitivity,
    /// CPU time for a minute of ordinary traffic
    Cpu,
    /// Telegrams heard and CPU time beside other users of the band
    Interference,
    /// Sensitivity and speed for ERT
    Ert,
    /// How many delivered telegrams are wrong; takes about five minutes for each mode
    Wrong,
    /// The same through a modelled CC1101, in modes T and C
    WrongCc1101,
    /// Loading the keys of 100,000 meters as text, workbook and KEM
    Keys,
    /// Importing a year of 500 meters into a store, and reading it; takes minutes and a gigabyte of TMPDIR
    Store,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    crate::recording::protect(&[("--plot", args.plot.as_deref())], args.rtl_wmbus.as_deref()).map_err(super::Usage)?;
    let (count, seed) = (usize::from(args.telegrams), u64::from(args.seed));
    let peer = args.rtl_wmbus.as_deref().map(std::path::absolute).transpose()?.map(Receiver::RtlWmbus);
    let with_peer = |ours: &[Receiver]| Vec::from_iter(ours.iter().cloned().chain(peer.clone()));
    let mut charts = Vec::new();
    let mut show = |title: String, curves: Vec<Curve>| {
        let table = curve_table(&title, &curves);
        charts.push((title, curves));
        terminal::print(&table)
    };
    for part in &args.parts {
        match part {
            Part::Sensitivity => {
                let receivers = with_peer(&[Receiver::Default, Receiver::Discriminator]);
                for &mode in &args.modes {
                    show(format!("Mode {mode}"), wmbus::sensitivity(mode, &receivers, count, seed)?)?;
                }
            }
            Part::Cpu => terminal::print(&cpu_table(&with_peer(&[Receiver::Default]), seed)?)?,
            Part::Interference => {
                terminal::print(&interference_tables(&with_peer(&[Receiver::Default]), count, seed)?)?
            }
            Part::Ert => {
                show("ERT SCM".into(), ert::sensitivity(count, seed)?)?;
                let (cpu_s, heard, sent) = ert::speed(seed)?;
                let speed = ert::TRAFFIC_S / cpu_s;
                terminal::print(&format!("ERT traffic: {heard} of {sent} heard, at {speed:.0} times real time\n\n"))?;
            }
            Part::Wrong => count_wrong(&Receiver::Default, &HALF_WAY_DB, &args)?,
            Part::WrongCc1101 => count_wrong(&Receiver::Cc1101, &CC1101_HALF_WAY_DB, &args)?,
            Part::Keys => terminal::print(&benchmark::keys::table()?)?,
            Part::Store => terminal::print(&benchmark::store::measure(args.transmissions)?)?,
        }
    }
    let write = |path: &PathBuf| {
        std::fs::write(path, benchmark::plot(&charts)).with_context(|| format!("cannot write to {}", path.display()))
    };
    args.plot.iter().try_for_each(write)
}

/// Counts the wrong telegrams in each wanted mode, at its level in `levels_db`.
fn count_wrong(receiver: &Receiver, levels_db: &[(Mode, f64)], args: &Args) -> anyhow::Result<()> {
    for &(mode, snr_db) in levels_db.iter().filter(|(mode, _)| args.modes.contains(mode)) {
        let [sent, delivered, wrong] =
            wmbus::wrong_telegrams(receiver, mode, snr_db, args.deliveries as usize, args.seed.into())?;
        let through =
            if matches!(receiver, Receiver::Default) { String::new() } else { format!(" through {}", receiver.name()) };
        terminal::print(&format!(
            "Mode {mode} at {snr_db} dB{through}: {sent} sent, {delivered} delivered, {wrong} wrong\n"
        ))?;
    }
    Ok(())
}

/// A table for each receiver. CPU time is also given against that on clean air.
fn interference_tables(receivers: &[Receiver], count: usize, seed: u64) -> anyhow::Result<String> {
    let scenes = [None].into_iter().chain(Neighbour::ALL.map(Some));
    let scenes = scenes.map(|neighbour| Ok((neighbour, interference::beside(neighbour, receivers, count, seed)?)));
    let scenes = scenes.collect::<anyhow::Result<Vec<_>>>()?;
    let table_of = |(index, receiver): (usize, &Receiver)| {
        let rows = scenes.iter().map(|(neighbour, outcomes)| {
            let interference::Outcome { heard, wrong, cpu_s } = outcomes[index];
            let cpu = format!("{cpu_s:.2} s, {:.1} times", cpu_s / scenes[0].1[index].cpu_s);
            vec![
                neighbour.map_or("Nothing", Neighbour::name).into(),
                format!("{heard} of {count}"),
                wrong.to_string(),
                cpu,
            ]
        });
        table(
            [&format!("{} at {} dB beside", receiver.name(), interference::SNR_DB), "Heard", "Wrong", "CPU time"],
            rows,
        )
    };
    Ok(receivers.iter().enumerate().map(table_of).collect())
}

fn curve_table(title: &str, curves: &[Curve]) -> String {
    let row = |curve: &Curve| {
        let [half, most] =
            [0.5, 0.9].map(|share| curve.crossing_db(share).map_or("never".into(), |db| format!("{db:.1} dB")));
        vec![curve.name.into(), half, most, curve.wrong.to_string()]
    };
    table([title, "50% heard", "90% heard", "Wrong"], curves.iter().map(row))
}

fn cpu_table(receivers: &[Receiver], seed: u64) -> anyhow::Result<String> {
    let (runs, sent) = wmbus::street(receivers, seed)?;
    let row = |(receiver, (cpu_s, heard)): (&Receiver, &(f64, usize))| {
        vec![
            receiver.name().into(),
            format!("{cpu_s:.2} s"),
            format!("{:.1}", cpu_s / runs[0].0),
            format!("{heard} of {sent}"),
        ]
    };
    Ok(table(
        [&format!("{} s of traffic", wmbus::STREET_S), "CPU time", "Ratio", "Heard"],
        receivers.iter().zip(&runs).map(row),
    ))
}

fn table(headings: [&str; 4], rows: impl Iterator<Item = Vec<String>>) -> String {
    columns::render(&Vec::from_iter([headings.map(String::from).to_vec()].into_iter().chain(rows)), |column| column > 0)
        + "\n"
}

//! `benchmark`: measure sensitivity and CPU time on simulated meters.

use std::path::PathBuf;

use anyhow::Context;

use crate::benchmark::{self, Curve, Receiver, ert, wmbus};
use crate::source::parse_mode;
use crate::text::{columns, terminal};
use crate::wmbus::link::Mode;

/// Where about half of the telegrams arrive, so that repair is at its busiest.
const HALF_WAY_DB: [(Mode, f64); 3] = [(Mode::T, 5.3), (Mode::C, 7.1), (Mode::S, 2.5)];

#[derive(Debug, clap::Args)]
#[group(skip)]
pub(super) struct Args {
    /// What to measure
    #[arg(value_name = "PART", default_values = ["sensitivity", "cpu", "ert"])]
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
    /// Telegrams for each point of a curve
    #[arg(long, value_name = "COUNT", default_value_t = 200, value_parser = clap::value_parser!(u16).range(1..=2000))]
    telegrams: u16,
    /// Telegrams to deliver in each mode while wrong ones are counted
    #[arg(long, value_name = "COUNT", default_value_t = 30_000)]
    deliveries: u32,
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
    /// Sensitivity and speed for ERT
    Ert,
    /// How many delivered telegrams are wrong; takes five minutes or more for each mode
    Wrong,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    crate::recording::protect(&[("--plot", args.plot.as_deref())], args.rtl_wmbus.as_deref()).map_err(super::Usage)?;
    let (count, seed) = (usize::from(args.telegrams), u64::from(args.seed));
    let peer = args.rtl_wmbus.as_deref().map(std::path::absolute).transpose()?.map(Receiver::RtlWmbus);
    let mut charts = Vec::new();
    let mut show = |title: String, curves: Vec<Curve>| {
        let table = curve_table(&title, &curves);
        charts.push((title, curves));
        terminal::print(&table)
    };
    for part in &args.parts {
        match part {
            Part::Sensitivity => {
                let receivers =
                    Vec::from_iter([Receiver::Default, Receiver::Discriminator].into_iter().chain(peer.clone()));
                for &mode in &args.modes {
                    show(format!("Mode {mode}"), wmbus::sensitivity(mode, &receivers, count, seed)?)?;
                }
            }
            Part::Cpu => terminal::print(&cpu_table(
                &Vec::from_iter([Receiver::Default].into_iter().chain(peer.clone())),
                seed,
            )?)?,
            Part::Ert => {
                show("ERT SCM".into(), ert::sensitivity(count, seed)?)?;
                let (cpu_s, heard, sent) = ert::speed(seed)?;
                let speed = ert::TRAFFIC_S / cpu_s;
                terminal::print(&format!("ERT traffic: {heard} of {sent} heard, at {speed:.0} times real time\n\n"))?;
            }
            Part::Wrong => {
                for (mode, snr_db) in HALF_WAY_DB.into_iter().filter(|(mode, _)| args.modes.contains(mode)) {
                    let [sent, delivered, wrong] =
                        wmbus::wrong_telegrams(mode, snr_db, args.deliveries as usize, seed)?;
                    terminal::print(&format!(
                        "Mode {mode} at {snr_db} dB: {sent} sent, {delivered} delivered, {wrong} wrong\n"
                    ))?;
                }
            }
        }
    }
    let write = |path: &PathBuf| {
        std::fs::write(path, benchmark::plot(&charts)).with_context(|| format!("cannot write to {}", path.display()))
    };
    args.plot.iter().try_for_each(write)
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

//! `beacon`: write a BLE beacon as samples.

use std::path::{Path, PathBuf};

use super::{SampleFile, Usage};
use crate::ble::{self, Packet};
use crate::radio::{self, Complex32, Protocol, Tuning};
use crate::text::terminal;
use crate::text::units::{parse_hex, parse_seconds};

/// Leaves a transmitter's filters room to overshoot.
const AMPLITUDE: f32 = 0.7;
const SILENCE_BEFORE_S: f64 = 100e-6;
/// The standard's longest advertising interval.
const LONGEST_INTERVAL_S: f64 = 10.24;

#[derive(Debug, clap::Args)]
#[group(skip)]
pub(super) struct Args {
    /// A name such as beacon_2402M_4000k.cs8, which gives rate and format: cs8 for a HackRF, cs16 or cf32 for a LimeSDR
    #[arg(value_name = "FILE")]
    path: PathBuf,
    /// The name to advertise, of up to 29 bytes
    #[arg(long, value_name = "TEXT", required_unless_present = "data", conflicts_with = "data")]
    name: Option<String>,
    /// Advertising data of up to 31 bytes, in place of a name
    #[arg(long, value_name = "HEX", value_parser = |text: &str| parse_hex(text).map(Vec::into_boxed_slice))]
    data: Option<Box<[u8]>>,
    /// 37, 38 or 39 [default: the one in the file's name, or else 37]
    #[arg(long, value_parser = clap::value_parser!(u8).range(37..=39))]
    channel: Option<u8>,
    /// A static random address such as c0:ff:ee:00:00:01 [default: a new one]
    #[arg(long, value_parser = parse_address)]
    address: Option<[u8; 6]>,
    /// The file's length, and so the time between two packets when it is played in a loop
    #[arg(long, value_name = "TIME", default_value = "20ms", value_parser = parse_seconds)]
    interval: f64,
    #[command(flatten)]
    file: SampleFile,
}

/// Its top two bits are set, and the rest are neither all zeros nor all ones.
fn is_static_random(address: [u8; 6]) -> bool {
    address[0] >= 0xC0 && address != [0xC0, 0, 0, 0, 0, 0] && address != [0xFF; 6]
}

fn parse_address(text: &str) -> Result<[u8; 6], String> {
    let address = parse_hex(text)?.try_into().ok().filter(|&address| is_static_random(address));
    address.ok_or_else(|| "a static random address has six bytes, and the first is c0 or more".into())
}

fn new_address() -> [u8; 6] {
    let mut address = [0; 6];
    while !is_static_random(address) {
        fastrand::fill(&mut address);
    }
    address
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    if args.interval > LONGEST_INTERVAL_S {
        return Err(Usage(format!("--interval may be {LONGEST_INTERVAL_S} s at most")).into());
    }
    let asked = ble::CHANNELS.into_iter().find(|(number, _)| Some(*number) == args.channel);
    let usual = Protocol::Ble.usual_tuning();
    let mut tuning =
        args.file.tuning(&args.path, Tuning { centre_hz: asked.map_or(usual.centre_hz, |c| c.1), ..usual })?;
    if let Some((number, carrier_hz)) = asked.filter(|(_, carrier_hz)| !tuning.covers(*carrier_hz, ble::DEVIATION_HZ)) {
        tracing::warn!("channel {number} lies outside the band named, so play the file at {} MHz", carrier_hz / 1e6);
        tuning.centre_hz = carrier_hz;
    }
    let (channel, carrier_hz) = radio::ble::channel_in(tuning)?;
    let data = args.data.map_or_else(|| ble::data_for_name(&args.name.unwrap_or_default()), Vec::from);
    let address = args.address.unwrap_or_else(new_address);
    let packet = Packet::beacon(channel, address, &data).map_err(|too_long| Usage(too_long.to_string()))?;

    let silence = vec![Complex32::ZERO; (SILENCE_BEFORE_S * tuning.sample_rate) as usize];
    let burst = radio::ble::modulate(&packet, tuning.sample_rate, carrier_hz - tuning.centre_hz);
    let mut writer = args.file.create(&args.path, tuning)?;
    writer.write(&silence)?;
    writer.write(&Vec::from_iter(burst.iter().map(|sample| sample * AMPLITUDE)))?;
    let mut left =
        ((args.interval * tuning.sample_rate) as usize).saturating_sub(silence.len() + burst.len()).max(silence.len());
    while left > 0 {
        writer.write(&silence[..left.min(silence.len())])?;
        left = left.saturating_sub(silence.len());
    }
    writer.finish()?;

    let text = format!(
        "channel  {channel}\naddress  {}\npdu      {}\npacket   aa{}\n",
        packet.address(),
        hex::encode(&packet.pdu),
        hex::encode(packet.link_layer_bytes())
    );
    if args.path == Path::new("-") {
        text.lines().for_each(|line| tracing::info!("{line}"));
        return Ok(());
    }
    terminal::print(&text)
}

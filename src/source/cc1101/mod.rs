//! A CC1101 as a front end, real or modelled: its FIFO's bytes go to the same frame decoder as our own chips.

#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

use anyhow::ensure;
use wmbus_hw::cc1101::model::{Model, Setup, WARM_UP};
use wmbus_hw::cc1101::{Adapter, Capture, Cc1101, Error, Event, Ftdi, Settings};

use super::samples;
use super::stream::SampleStream;
use super::{Args, Link};
use crate::packet::{Burst, Damaged, Message, Signal};
use crate::radio::{SampleSource, TuningError};
use crate::wmbus::link::{self, Channel, Frame, FrameError, Mode};
use crate::worker::backoff::Backoff;

/// Frames whose offsets are pooled before the user is told of them.
const OFFSET_FRAMES: usize = 15;
/// Less than this costs no sensitivity worth a message.
const NOTABLE_OFFSET_HZ: f64 = 15e3;
/// 17 of the 65,536 words pass for the sync word, at 103,000 chips a second.
const NOISE_ADVICE: &str = "without carrier sense, noise passes for a sync word about 27 times a second, and each one \
                            deafens the chip for a moment: add --cc1101-preamble-quality 2";

/// Where a chip's adapter comes from, and where its news goes.
trait Host {
    type Adapter: Adapter;

    fn open(&mut self, settings: Settings, carrier_hz: f64) -> Result<Cc1101<Self::Adapter>, Error>;
    /// Lets time pass, and returns whether to go on.
    fn wait(&mut self, duration: Duration) -> bool;
    fn tell(&mut self, news: News);
}

#[derive(Debug, PartialEq)]
enum News {
    Running,
    Down(String),
    /// With `offset_s` by the adapter's clock.
    Heard(Burst),
    LostFrame,
    Warning(String),
}

/// What the warnings are based on.
#[derive(Default)]
struct Seen {
    offsets_hz: Vec<f32>,
    errors: link::BitErrors,
    has_distrusted: bool,
    restarts: u64,
}

/// Receives until the host says stop. Fails only if the chip cannot be opened at first.
fn receive(host: &mut impl Host, args: &Args) -> anyhow::Result<()> {
    ensure!(args.modes().iter().any(|mode| mode.channel() == Channel::TC), "a CC1101 hears only modes T and C");
    let (settings, carrier_hz) = (args.cc1101.settings(), carrier_hz(args));
    let mut chip = Ok::<_, Error>(host.open(settings, carrier_hz)?);
    if settings.carrier_sense_db.is_none() && settings.preamble_quality == 0 {
        host.tell(News::Warning(NOISE_ADVICE.into()));
    }
    let (mut backoff, mut seen) = (Backoff::default(), Seen::default());
    loop {
        let outcome = chip.and_then(|mut chip| {
            host.tell(News::Running);
            let mut polls = 0;
            while host.wait(Duration::ZERO) {
                poll(&mut chip, host, args, &mut seen)?;
                // A poll takes a millisecond or more.
                polls += 1;
                backoff.worked_for(Duration::from_millis(polls));
            }
            Ok(())
        });
        let Err(error) = outcome else { return Ok(()) };
        host.tell(News::Down(error.to_string()));
        if !host.wait(backoff.next_wait()) {
            return Ok(());
        }
        chip = host.open(settings, carrier_hz);
    }
}

fn carrier_hz(args: &Args) -> f64 {
    args.carrier.unwrap_or(Mode::T.carrier_hz())
}

fn poll<H: Host>(chip: &mut Cc1101<H::Adapter>, host: &mut H, args: &Args, seen: &mut Seen) -> Result<(), Error> {
    let mut fifo = Vec::new();
    let decode = |bytes: &mut dyn Iterator<Item = u8>| {
        link::decode(Channel::TC, link::hard_chips(bytes.inspect(|byte| fifo.push(*byte))), !args.no_repair)
    };
    match chip.receive(decode)? {
        Event::Quiet => {}
        Event::Overflow => host.tell(News::LostFrame),
        Event::Restarted => {
            seen.restarts += 1;
            // A bad contact can cause a hundred in a second.
            if seen.restarts.is_power_of_two() {
                let text = format!("the chip had stopped receiving, and was set up again ({} in all)", seen.restarts);
                host.tell(News::Warning(text));
            }
        }
        Event::Captured(mut result, capture) => {
            if !seen.errors.trusts(&fifo, capture.rssi_dbm)
                && let Ok(frame) = &result
            {
                let sender = frame.telegram.sender();
                if !std::mem::replace(&mut seen.has_distrusted, true) {
                    host.tell(News::Warning(distrust_advice(capture.rssi_dbm)));
                }
                result = Err(FrameError::Crc { mode: Mode::C, sender: Some(sender), block: 1 });
            }
            if result.is_ok() && seen.offsets_hz.len() < OFFSET_FRAMES {
                seen.offsets_hz.push(capture.freq_offset_hz);
                offset_advice(&mut seen.offsets_hz, args)
                    .into_iter()
                    .for_each(|advice| host.tell(News::Warning(advice)));
            }
            burst(result, capture, args.modes()).into_iter().for_each(|burst| host.tell(News::Heard(burst)));
        }
    }
    Ok(())
}

fn distrust_advice(rssi_dbm: f32) -> String {
    format!(
        "at {rssi_dbm:.0} dBm so many bits are wrong that the CRC of mode C's format B could miss some, so such frames \
         count as failed: move the antenna, or use an RTL-SDR"
    )
}

/// Meters are off in both directions, so what most of them share is the module's own error.
fn offset_advice(offsets_hz: &mut [f32], args: &Args) -> Option<String> {
    offsets_hz.sort_by(f32::total_cmp);
    let median_hz = f64::from(*offsets_hz.get(OFFSET_FRAMES / 2).filter(|_| offsets_hz.len() == OFFSET_FRAMES)?);
    ((median_hz - args.cc1101.settings().offset_hz).abs() > NOTABLE_OFFSET_HZ)
        .then(|| format!("most frames are {0:+.0} kHz off: --cc1101-offset {0:.0}k may hear more", median_hz / 1e3))
}

/// `None` for a false sync word, or a mode that is switched off.
fn burst(result: Result<Frame, FrameError>, capture: Capture, modes: &[Mode]) -> Option<Burst> {
    let (mode, content) = match result {
        Ok(frame) => (frame.mode, Ok(Message::Wmbus(frame))),
        Err(error) => Damaged::of(error).map(|damaged| (damaged.mode, Err(damaged)))?,
    };
    let signal = Signal {
        rssi_dbm: Some(capture.rssi_dbm),
        lqi: Some(capture.lqi),
        freq_offset_hz: Some(capture.freq_offset_hz),
        ..Signal::default()
    };
    let (offset_s, duration_s) = (capture.sync_time.as_secs_f64(), capture.duration.as_secs_f64());
    mode.is_some_and(|mode| modes.contains(&mode)).then_some(Burst { offset_s, duration_s, signal, content })
}

/// A chip on USB.
struct Real<'a> {
    serial: Option<String>,
    link: &'a Link,
    started: Instant,
    /// When the adapter's clock started.
    opened_s: f64,
}

impl Host for Real<'_> {
    type Adapter = Ftdi;

    fn open(&mut self, settings: Settings, carrier_hz: f64) -> Result<Cc1101<Ftdi>, Error> {
        let (serial, chip) = Ftdi::find(self.serial.as_deref(), |adapter| {
            self.opened_s = self.started.elapsed().as_secs_f64();
            Ok((adapter.serial().to_owned(), Cc1101::open_on(adapter, settings, carrier_hz)?))
        })?;
        // After an outage, the same adapter and not its neighbour.
        self.link.found_serial(self.serial.insert(serial));
        Ok(chip)
    }

    fn wait(&mut self, duration: Duration) -> bool {
        if duration.is_zero() {
            self.link.advance(self.started.elapsed().as_secs_f64());
            return !self.link.stop().is_set();
        }
        !self.link.stop().wait(duration)
    }

    fn tell(&mut self, news: News) {
        match news {
            News::Running => self.link.running(self.started.elapsed().as_secs_f64()),
            News::Down(why) => self.link.down(&why),
            News::Heard(burst) => self.link.heard(Burst { offset_s: burst.offset_s + self.opened_s, ..burst }),
            News::LostFrame => self.link.lost_frames(1),
            News::Warning(text) => self.link.warn(&text),
        }
    }
}

pub(super) fn run(serial: Option<String>, args: &Args, link: &Link) -> anyhow::Result<()> {
    receive(&mut Real { serial, link, started: Instant::now(), opened_s: 0.0 }, args)
}

/// A modelled chip, whose news goes to `tell`.
struct Modelled<'a, F> {
    model: Model<'a>,
    tell: F,
}

impl<'a, F: FnMut(News)> Host for Modelled<'a, F> {
    type Adapter = wmbus_hw::cc1101::model::Engine<'a>;

    fn open(&mut self, settings: Settings, carrier_hz: f64) -> Result<Cc1101<Self::Adapter>, Error> {
        Cc1101::open_on(self.model.adapter(), settings, carrier_hz)
    }

    fn wait(&mut self, duration: Duration) -> bool {
        self.model.sleep(duration);
        !self.model.has_ended()
    }

    fn tell(&mut self, mut news: News) {
        if let News::Heard(burst) = &mut news {
            burst.offset_s = (burst.offset_s - WARM_UP.as_secs_f64()).max(0.0);
        }
        (self.tell)(news);
    }
}

fn receive_on_model(
    setup: Setup,
    source: &mut dyn SampleSource,
    args: &Args,
    tell: impl FnMut(News),
) -> anyhow::Result<()> {
    receive(&mut Modelled { model: Model::new(setup, |buffer: &mut _| source.read(buffer)), tell }, args)
}

pub(super) fn run_model(stream: &mut dyn SampleStream, args: &Args, link: &Link) -> anyhow::Result<()> {
    if !args.comparing {
        tracing::info!("cc1101-model is a software model: its sensitivity says nothing about a real chip");
    }
    samples::feed(stream, args, link, &mut |tuning, source, report| {
        let channel_hz = carrier_hz(args);
        ensure!(tuning.covers(channel_hz, 0.0), TuningError::OutOfBand { tuning, channel_hz });
        let crystal_hz = args.cc1101.settings().crystal_hz;
        let setup = Setup { crystal_hz, ..Setup::new(tuning.sample_rate, tuning.centre_hz) };
        receive_on_model(setup, source, args, |news| match news {
            News::Heard(burst) => report(burst),
            News::LostFrame => link.lost_frames(1),
            News::Warning(text) | News::Down(text) => link.warn(&text),
            News::Running => {}
        })
    })
}

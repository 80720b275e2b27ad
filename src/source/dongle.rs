//! A dongle, on USB or behind rtl_tcp, as a stream of samples that outlives stalls, unplugging and lost connections.

use std::thread;
use std::time::{Duration, Instant};

use anyhow::bail;
use crossbeam_channel::{Receiver, Sender, select};
use wmbus_hw::dongle::{self, Settings};

use super::shortfall::Shortfall;
use super::spec::Input;
use super::stream::{About, Chunk, SampleStream};
use super::{Args, closing};
use crate::radio::Complex32;
use crate::worker::backoff::Backoff;
use crate::worker::stop::Stop;

/// Longer than any pause of a working dongle or network.
const STALL: Duration = Duration::from_secs(3);
/// How long a dongle may take to open.
const OPENING: Duration = Duration::from_secs(20);
/// Blocks that may wait for the receiver: 0.65 s from USB. A network's blocks can be far shorter.
const USB_QUEUE_LEN: usize = 32;
const TCP_QUEUE_LEN: usize = 128;

/// Which dongle to open, and how.
#[derive(Clone)]
struct Request {
    input: Input,
    settings: Settings,
    /// Whether even a correction of zero replaces that of rtl_tcp.
    has_ppm: bool,
}

impl Request {
    fn open(&self) -> Result<Box<dyn dongle::Dongle>, dongle::Error> {
        match &self.input {
            Input::RtlTcp { address } if self.has_ppm => dongle::connect_overriding_ppm(address, &self.settings),
            Input::RtlTcp { address } => dongle::connect(address, &self.settings),
            Input::RtlSdr { serial } => dongle::open(serial.as_deref(), &self.settings),
            _ => unreachable!("only dongles are opened here"),
        }
    }
}

/// What the thread that reads the device reports.
enum Report {
    Opened(Option<String>),
    Bytes(Vec<u8>),
    Lost(u64),
    Failed(String),
}

/// One opening of the device, in a thread that does nothing else. Dropping it releases the device.
struct Connection {
    reports: Receiver<Report>,
    done: Stop,
    started: Instant,
    closing: Duration,
}

impl Connection {
    fn start(request: Request) -> Self {
        let is_usb = request.input.is_usb();
        let queue_len = if is_usb { USB_QUEUE_LEN } else { TCP_QUEUE_LEN };
        let ((sender, reports), done) = (crossbeam_channel::bounded(queue_len), Stop::new());
        let stop = done.clone();
        thread::spawn(move || {
            if let Err(error) = pump(&request, &sender, &stop) {
                let _ = sender.send(Report::Failed(error.to_string()));
            }
        });
        Self { reports, done, started: Instant::now(), closing: closing::DONGLE.duration(is_usb) }
    }

    /// `None` once `stop` is set.
    fn next(&self, patience: Duration, stop: &Stop) -> Option<Report> {
        select! {
            recv(self.reports) -> report => Some(report.unwrap_or(Report::Failed("its driver crashed".into()))),
            recv(stop.channel()) -> _ => None,
            default(patience) => Some(Report::Failed(format!("no samples for {} s", patience.as_secs()))),
        }
    }
}

fn pump(request: &Request, reports: &Sender<Report>, done: &Stop) -> Result<(), dongle::Error> {
    let mut dongle = request.open()?;
    let (start, mut shortfall) = (Instant::now(), Shortfall::new(request.settings.sample_rate.into()));
    let _ = reports.send(Report::Opened(dongle.serial().map(str::to_owned)));
    while !done.is_set() {
        let bytes = dongle.read()?;
        if !bytes.is_empty() {
            if let lost @ 1.. = shortfall.lost(start.elapsed().as_secs_f64(), bytes.len() as u64 / 2) {
                let _ = reports.send(Report::Lost(lost));
            }
            let _ = reports.send(Report::Bytes(bytes));
        }
    }
    Ok(())
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.done.set();
        let deadline = Instant::now() + self.closing;
        while self.reports.recv_deadline(deadline).is_ok() {}
    }
}

pub(super) struct Dongle {
    request: Request,
    about: About,
    stop: Stop,
    connection: Option<Connection>,
    /// Whether the connection has reported that it is open.
    is_open: bool,
    backoff: Backoff,
    bytes: Vec<u8>,
    taken: usize,
}

impl Dongle {
    /// Fails if the dongle cannot be opened now, since that is more likely a mistake than an outage.
    pub(super) fn open(input: &Input, args: &Args, stop: &Stop) -> anyhow::Result<Self> {
        let tuning = args.tuning()?;
        let mut request =
            Request { input: input.clone(), settings: args.dongle.settings(tuning), has_ppm: args.dongle.has_ppm() };
        let connection = Connection::start(request.clone());
        let serial = match connection.next(OPENING, stop) {
            Some(Report::Failed(why)) => bail!(why),
            Some(Report::Opened(serial)) => serial,
            _ => None,
        };
        // After an outage, the same dongle and not its neighbour.
        if let Input::RtlSdr { serial: wanted } = &mut request.input {
            wanted.clone_from(&serial);
        }
        let (about, connection) = (About { tuning, serial, start: None, length_s: None }, Some(connection));
        let (backoff, stop) = (Backoff::default(), stop.clone());
        Ok(Self { request, about, stop, connection, is_open: true, backoff, bytes: Vec::new(), taken: 0 })
    }

    /// Waits for what happens next, and hands `take` at most `room` samples.
    fn next(&mut self, room: usize, take: impl FnOnce(&[u8])) -> Chunk {
        while self.taken + 2 > self.bytes.len() {
            if self.connection.is_none() && self.stop.wait(self.backoff.next_wait()) {
                return Chunk::End;
            }
            let connection = self.connection.get_or_insert_with(|| Connection::start(self.request.clone()));
            match connection.next(if self.is_open { STALL } else { OPENING }, &self.stop) {
                None => return Chunk::End,
                Some(Report::Opened(_)) => self.is_open = true,
                Some(Report::Bytes(bytes)) => (self.bytes, self.taken) = (bytes, 0),
                Some(Report::Lost(count)) => return Chunk::Lost(count),
                Some(Report::Failed(why)) => {
                    if self.is_open {
                        self.backoff.worked_for(connection.started.elapsed());
                    }
                    (self.connection, self.is_open) = (None, false);
                    return Chunk::Down(why);
                }
            }
        }
        let count = room.min((self.bytes.len() - self.taken) / 2);
        take(&self.bytes[self.taken..][..2 * count]);
        self.taken += 2 * count;
        Chunk::Samples(count)
    }
}

impl SampleStream for Dongle {
    fn about(&self) -> About {
        self.about.clone()
    }

    fn read(&mut self, buffer: &mut [Complex32]) -> anyhow::Result<Chunk> {
        Ok(self.next(buffer.len(), |bytes| wmbus_dsp::convert::from_cu8(bytes, buffer)))
    }

    fn has_cu8(&self) -> bool {
        true
    }

    fn read_cu8(&mut self, buffer: &mut [[u8; 2]]) -> anyhow::Result<Chunk> {
        Ok(self.next(buffer.len(), |bytes| buffer.as_flattened_mut()[..bytes.len()].copy_from_slice(bytes)))
    }
}

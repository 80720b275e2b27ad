//! Setting the chip up, draining its FIFO in time, and keeping it receiving.

use std::time::Duration;

use super::bus::{Adapter, Bus};
use super::registers::*;
use super::settings::USUAL_CARRIER_HZ;
use super::{Error, Settings};

/// The FIFO fills in 5.1 ms, and a count is one poll old when its bytes are read.
const POLL_INTERVAL: Duration = Duration::from_millis(1);
const BYTE_TIME: Duration = Duration::from_micros(80);
/// After a sync word bytes come without end. If they pause this long, the chip has hung with a full FIFO.
const STALL: Duration = Duration::from_millis(4);
/// Polls in a row that may find it outside RX, as it passes through other states on the way there.
const MOST_ODD_POLLS: u32 = 3;
/// The synthesiser drifts with temperature.
const CALIBRATION_INTERVAL: Duration = Duration::from_secs(60);
const CALIBRATION_TIME: Duration = Duration::from_micros(800);
const CALIBRATION_TRIES: usize = 4;
/// The crystal starts within a millisecond; this leaves room for slow ones.
const RESET_TIME: Duration = Duration::from_millis(2);
const RESET_TRIES: usize = 10;
/// Of the CC1101; the CC110L and clones have others.
const KNOWN_VERSIONS: [u8; 2] = [0x04, 0x14];

/// A CC1101 that is receiving.
pub struct Cc1101<A: Adapter> {
    bus: Bus<A>,
    settings: Settings,
    table: [u8; CONFIGURATION_LEN],
    version: u8,
    polled_at: Duration,
    calibrated_at: Duration,
    odd_polls: u32,
    /// Whether the periodic check has failed, so that the next call sets the chip up again.
    is_upset: bool,
}

/// What one call of [`Cc1101::receive`] found.
#[derive(Clone, Debug, PartialEq)]
pub enum Event<T> {
    /// No sync word.
    Quiet,
    /// A sync word, and what the caller made of the bytes after it.
    Captured(T, Capture),
    /// The FIFO overflowed, so a frame was lost. The chip is receiving again.
    Overflow,
    /// The chip had stopped receiving or lost its settings, and has been set up again.
    Restarted,
}

/// What the chip measured.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Capture {
    /// When the sync word ended, by the adapter's clock.
    pub sync_time: Duration,
    /// The air time of the bytes that were taken.
    pub duration: Duration,
    /// The signal's strength.
    pub rssi_dbm: f32,
    /// The link quality indicator; lower is better.
    pub lqi: u8,
    /// How far above the channel the carrier seems to this chip.
    pub freq_offset_hz: f32,
}

/// The result of one poll.
struct Poll {
    bytes: Vec<u8>,
    waiting: usize,
    overflowed: bool,
    in_rx: bool,
    /// Whether a chip with our settings can have answered this. A loose wire or a brown-out cannot.
    is_sane: bool,
    /// RSSI, LQI and FREQEST.
    figures: [u8; 3],
    /// About when the chip answered.
    time: Duration,
}

impl<A: Adapter> Cc1101<A> {
    /// Resets the chip, proves by reading its registers back that it is there, and starts to receive.
    pub fn open(adapter: A, settings: Settings) -> Result<Self, Error> {
        Self::open_on(adapter, settings, USUAL_CARRIER_HZ)
    }

    /// Like [`Self::open`], on another channel than 868.95 MHz.
    pub fn open_on(adapter: A, settings: Settings, carrier_hz: f64) -> Result<Self, Error> {
        let mut chip = Self {
            table: settings.table(carrier_hz)?,
            bus: Bus::new(adapter)?,
            settings,
            version: 0,
            polled_at: Duration::ZERO,
            calibrated_at: Duration::ZERO,
            odd_polls: 0,
            is_upset: false,
        };
        chip.set_up()?;
        if !KNOWN_VERSIONS.contains(&chip.version) {
            tracing::warn!("the chip's version {:#04x} is not that of a CC1101; it may be a clone", chip.version);
        }
        Ok(chip)
    }

    /// Its VERSION register.
    pub fn version(&self) -> u8 {
        self.version
    }

    /// Polls once, which takes about a millisecond. After a sync word, `decode` pulls as many bytes as it wants.
    ///
    /// The chip listens again as soon as `decode` returns, so it should give up early on a false sync word.
    pub fn receive<T>(&mut self, decode: impl FnOnce(&mut dyn Iterator<Item = u8>) -> T) -> Result<Event<T>, Error> {
        let first = self.poll(0)?;
        let is_quiet = first.waiting == 0 && !first.overflowed;
        self.odd_polls = if is_quiet && !first.in_rx { self.odd_polls + 1 } else { 0 };
        if self.is_upset || !first.is_sane || self.odd_polls > MOST_ODD_POLLS {
            return self.restart();
        }
        if is_quiet {
            self.look_after()?;
            return Ok(Event::Quiet);
        }
        let sync_time = first.time.saturating_sub(BYTE_TIME * first.waiting as u32);
        let mut fifo =
            Fifo { grown_at: first.time, last: first, taken: 0, pulled: 0, figures: None, end: None, chip: self };
        let decoded = decode(&mut fifo);
        let Fifo { end, figures, last, pulled, .. } = fifo;
        let cut_short = end.transpose()?.is_some();
        if !last.is_sane {
            return self.restart();
        }
        self.listen()?;
        // Where noise passes for sync words all the time, no poll is quiet.
        self.look_after()?;
        if cut_short {
            return Ok(Event::Overflow);
        }
        let [rssi, lqi, offset] = figures.unwrap_or(last.figures);
        let offset_hz = f64::from(offset.cast_signed()) * offset_step_hz(self.settings.crystal_hz);
        let capture = Capture {
            sync_time,
            duration: BYTE_TIME * pulled,
            rssi_dbm: f32::from(rssi.cast_signed()) / 2.0 + RSSI_OFFSET_DBM,
            lqi: lqi & 0x7F,
            freq_offset_hz: (self.settings.offset_hz + offset_hz) as f32,
        };
        Ok(Event::Captured(decoded, capture))
    }

    /// Reads the registers back and calibrates, if that is due.
    fn look_after(&mut self) -> Result<(), Error> {
        if self.polled_at < self.calibrated_at + CALIBRATION_INTERVAL {
            return Ok(());
        }
        self.is_upset = self.check_registers(true).is_err();
        if !self.is_upset {
            self.calibrate()?;
            self.listen()?;
        }
        Ok(())
    }

    /// Fails with the wires to check if the chip is gone.
    fn restart<T>(&mut self) -> Result<Event<T>, Error> {
        self.set_up()?;
        self.is_upset = false;
        Ok(Event::Restarted)
    }

    fn set_up(&mut self) -> Result<(), Error> {
        self.bus.access(&[SRES])?;
        for _ in 0..RESET_TRIES {
            self.bus.sleep(RESET_TIME);
            if self.bus.access(&[SNOP])?[0] & NOT_READY == 0 {
                break;
            }
        }
        self.bus.access(&[&[BURST], &self.table[..]].concat())?;
        self.check_registers(false)?;
        self.version = self.bus.access(&[VERSION, 0])?[1];
        self.calibrate()?;
        self.listen()
    }

    /// PARTNUM reads zero, as does a loose wire, so only this proves that a chip is there.
    fn check_registers(&mut self, calibrated: bool) -> Result<(), Error> {
        // Without the test registers, of which AGCTEST may show the gain of the moment.
        let mut request = [0; 1 + FSTEST];
        request[0] = READ | BURST;
        let found = &self.bus.batch(&[&request])?[1..];
        let table = self.table;
        let is_rewritten = |address: usize| calibrated && (FSCAL3..=FSCAL1).contains(&address);
        match (0..FSTEST).find(|&address| found[address] != table[address] && !is_rewritten(address)) {
            None => Ok(()),
            Some(_) if found.iter().all(|byte| *byte == 0xFF) => Err(Error::StuckHigh),
            Some(_) if found.iter().all(|byte| *byte == 0) => Err(Error::StuckLow),
            Some(address) => {
                Err(Error::ReadBack { address: address as u8, written: table[address], found: found[address] })
            }
        }
    }

    /// Erratum: the lock output is unreliable, so the calibration's result is checked.
    fn calibrate(&mut self) -> Result<(), Error> {
        for _ in 0..CALIBRATION_TRIES {
            self.bus.batch(&[&[SIDLE], &[SCAL]])?;
            self.bus.sleep(CALIBRATION_TIME);
            let answers = self.bus.batch(&[&[MARCSTATE, 0], &[READ | FSCAL1 as u8, 0]])?;
            if answers[1] & 0x1F == STATE_IDLE && answers[3] & 0x3F != NO_LOCK {
                self.calibrated_at = self.bus.now();
                return Ok(());
            }
        }
        Err(Error::NoLock)
    }

    /// Empties the FIFO, and searches for the next sync word.
    fn listen(&mut self) -> Result<(), Error> {
        self.odd_polls = 0;
        // SFRX is legal only in IDLE, which takes a moment to reach.
        self.bus.batch(&[&[SIDLE], &[SNOP], &[SFRX], &[SRX]]).map(drop)
    }

    /// Reads `take` bytes that are known to wait, and then the chip's state.
    fn poll(&mut self, take: usize) -> Result<Poll, Error> {
        let now = self.bus.now();
        self.bus.sleep((self.polled_at + POLL_INTERVAL).saturating_sub(now));
        self.polled_at = self.bus.now();

        let mut fifo = [0; 1 + FIFO_LEN];
        fifo[0] = READ | BURST | FIFO;
        let fifo = &fifo[..=take];
        // Erratum: a register that changes while it is read comes back as garbage. So each is read three times, within
        // less than a byte's time, and the middle value taken.
        let reads = [RXBYTES, MARCSTATE, RSSI, LQI, FREQEST, READ | SYNC1 as u8].map(|register| [register, 0]);
        let reads = reads.iter().flat_map(|read| [&read[..]; 3]);
        let answers = self.bus.batch(&(take > 0).then_some(fifo).into_iter().chain(reads).collect::<Vec<_>>())?;
        let (bytes, answers) = answers.split_at(if take > 0 { fifo.len() } else { 0 });
        let [count, state, rssi, lqi, offset, sync] = std::array::from_fn(|register| {
            let mut values = [1, 3, 5].map(|place| answers[6 * register + place]);
            values.sort_unstable();
            values[1]
        });
        let waiting = usize::from(count & !OVERFLOWED);
        Ok(Poll {
            bytes: bytes.iter().skip(1).copied().collect(),
            // Erratum: it can hang with a full FIFO and not say that it overflowed.
            overflowed: count & OVERFLOWED != 0 || waiting >= FIFO_LEN,
            waiting: waiting.min(FIFO_LEN),
            in_rx: state & 0x1F == STATE_RX,
            // After a brown-out it can be in RX again, with its default registers.
            is_sane: waiting <= FIFO_LEN && sync == self.table[SYNC1],
            figures: [rssi, lqi, offset],
            time: (self.polled_at + self.bus.now()) / 2,
        })
    }
}

impl<A: Adapter> Drop for Cc1101<A> {
    fn drop(&mut self) {
        // If this fails, the adapter is gone.
        let _ = self.bus.batch(&[&[SIDLE]]);
    }
}

/// The bytes after one sync word.
struct Fifo<'a, A: Adapter> {
    chip: &'a mut Cc1101<A>,
    last: Poll,
    /// Of `last.bytes`, and in all.
    taken: usize,
    pulled: u32,
    grown_at: Duration,
    /// From the second poll: late enough for LQI, and before the burst is over.
    figures: Option<[u8; 3]>,
    /// Why there are no more bytes: an overflow or nonsense, or else an error.
    end: Option<Result<(), Error>>,
}

impl<A: Adapter> Fifo<'_, A> {
    fn refill(&mut self) -> Result<bool, Error> {
        // Erratum: reading the last byte while the next one lands repeats a byte. What an overflow left is still good.
        let take = self.last.waiting.saturating_sub(1);
        if take == 0 && (self.last.overflowed || self.last.time > self.grown_at + STALL) {
            return Ok(false);
        }
        let mut poll = self.chip.poll(take)?;
        if !poll.is_sane {
            poll.bytes.clear();
            (self.last, self.taken) = (poll, 0);
            return Ok(false);
        }
        if self.last.overflowed {
            (poll.overflowed, poll.waiting) = (true, 0);
        }
        if poll.waiting > self.last.waiting - take {
            self.grown_at = poll.time;
        }
        self.figures.get_or_insert(poll.figures);
        (self.last, self.taken) = (poll, 0);
        Ok(true)
    }
}

impl<A: Adapter> Iterator for Fifo<'_, A> {
    type Item = u8;

    fn next(&mut self) -> Option<u8> {
        while self.taken == self.last.bytes.len() && self.end.is_none() {
            match self.refill() {
                Ok(true) => {}
                ended => self.end = Some(ended.map(drop)),
            }
        }
        let byte = *self.last.bytes.get(self.taken)?;
        (self.taken, self.pulled) = (self.taken + 1, self.pulled + 1);
        Some(byte)
    }
}

//! The modelled CC1101: SPI, registers, state machine, sync search and FIFO.

use std::collections::VecDeque;
use std::time::Duration;

use num_complex::Complex32;

use super::radio::{Loops, Radio, Tuned};
use super::{Fault, Setup};
use crate::cc1101::registers::*;

/// After a reset, as far as it matters here: 800 MHz, sync word 0xD391, variable length.
const DEFAULTS: [(usize, u8); 10] = [
    (SYNC1, 0xD3),
    (SYNC1 + 1, 0x91),
    (PKTLEN, 0xFF),
    (PKTCTRL0, 0x45),
    (FREQ2, 0x1E),
    (FREQ2 + 1, 0xC4),
    (FREQ2 + 2, 0xEC),
    (MDMCFG4, 0x8C),
    (MDMCFG3, 0x22),
    (MDMCFG2, 0x02),
];
const WAKE_TIME: Duration = Duration::from_micros(150);
const SETTLING_TIME: Duration = Duration::from_micros(75);
const CALIBRATION_TIME: Duration = Duration::from_micros(735);
/// Invented, since samples have no absolute level: full scale, and where carrier sense starts at its middle setting.
const FULL_SCALE_DBM: f32 = -70.0;
const CARRIER_SENSE_DBM: f32 = -90.0;
/// LQI is the mean error over this many chips after the sync word.
const LQI_CHIPS: u32 = 64;

#[derive(Clone, Copy, Debug, PartialEq)]
enum State {
    Waking,
    Idle,
    Calibrating { then_receive: bool },
    Settling,
    Searching,
    Receiving,
    Overflow { silent: bool },
}

pub(super) struct Chip {
    crystal_hz: f64,
    radio: Radio,
    registers: [u8; CONFIGURATION_LEN],
    state: State,
    /// Until the state moves on by itself.
    wait: Duration,
    /// The header of the access that is under way, with the address that it has got to.
    access: Option<u8>,
    fifo: VecDeque<u8>,
    packet: Packet,
    rssi_dbm: f32,
    locked: bool,
    failing_calibrations: u8,
    silent_overflow: bool,
}

/// What starts anew with each search.
#[derive(Default)]
struct Packet {
    recent_chips: u16,
    preamble_quality: u32,
    /// Chips since the preamble quality was last high enough.
    since_preamble: u32,
    under_carrier: u32,
    chips: u32,
    error_sum: f32,
    /// The erratum: the FIFO was read empty while the next byte was on its way.
    repeat: Option<u8>,
}

impl Chip {
    pub fn new(setup: &Setup) -> Self {
        let mut chip = Self {
            crystal_hz: setup.crystal_hz,
            radio: Radio::new(setup.sample_rate, setup.centre_hz),
            registers: [0; CONFIGURATION_LEN],
            state: State::Idle,
            wait: Duration::ZERO,
            access: None,
            fifo: VecDeque::new(),
            packet: Packet::default(),
            rssi_dbm: -138.0,
            locked: false,
            failing_calibrations: 0,
            silent_overflow: false,
        };
        chip.reset();
        chip
    }

    fn reset(&mut self) {
        self.registers.fill(0);
        DEFAULTS.into_iter().for_each(|(address, value)| self.registers[address] = value);
        (self.state, self.wait, self.locked) = (State::Waking, WAKE_TIME, false);
        self.fifo.clear();
    }

    pub fn suffer(&mut self, fault: Fault) {
        match fault {
            Fault::BrownOut => self.reset(),
            Fault::BitFlip => {
                self.registers[FREQ2 + 1] ^= 0x10;
                self.radio.tune(self.tuned());
            }
            Fault::Unlock(failures) => (self.locked, self.failing_calibrations) = (false, failures),
            Fault::SilentOverflow => self.silent_overflow = true,
            Fault::HostStall(_) | Fault::Unplug(_) | Fault::LooseWire(_) => {}
        }
    }

    /// Lets the state machine run.
    pub fn pass(&mut self, duration: Duration) {
        self.wait = self.wait.saturating_sub(duration);
        match self.state {
            _ if !self.wait.is_zero() => {}
            State::Waking => self.state = State::Idle,
            State::Calibrating { then_receive } => {
                self.locked = self.failing_calibrations == 0;
                self.failing_calibrations = self.failing_calibrations.saturating_sub(1);
                self.registers[FSCAL3..=FSCAL1].copy_from_slice(&[
                    0xEF,
                    0x2C,
                    if self.locked { 0x17 } else { NO_LOCK },
                ]);
                self.state = if then_receive { State::Settling } else { State::Idle };
            }
            State::Settling => {
                self.radio.tune(self.tuned());
                (self.state, self.packet) =
                    (State::Searching, Packet { since_preamble: u32::MAX, ..Packet::default() });
            }
            _ => {}
        }
    }

    fn tuned(&self) -> Tuned {
        let (registers, crystal_hz) = (&self.registers, self.crystal_hz);
        let word = u32::from_be_bytes([0, registers[FREQ2], registers[FREQ2 + 1], registers[FREQ2 + 2]]);
        let offset_hz = f64::from(registers[FSCTRL0].cast_signed()) * offset_step_hz(crystal_hz);
        Tuned {
            carrier_hz: f64::from(word) * frequency_step_hz(crystal_hz) + offset_hz,
            bandwidth_hz: bandwidth_hz(crystal_hz, registers[MDMCFG4]),
            chip_rate: chip_rate(crystal_hz, registers[MDMCFG4], registers[MDMCFG3]),
        }
    }

    pub fn hear(&mut self, mut samples: &[Complex32]) {
        let is_plain_fsk = self.registers[MDMCFG2] & 0x78 == 0;
        while self.locked && is_plain_fsk && matches!(self.state, State::Searching | State::Receiving) {
            // With carrier sense no sync word counts below the threshold, so the gate shows only without it.
            let is_gated =
                self.registers[FOCCFG] & LOOPS_NEED_CARRIER != 0 && self.registers[MDMCFG2] & NEEDS_CARRIER == 0;
            let loops = match self.state {
                _ if is_gated && !self.senses_carrier() => Loops::Frozen,
                State::Receiving => Loops::Tracking,
                _ => Loops::Acquiring,
            };
            let Some(level) = self.radio.next_chip(&mut samples, loops) else { return };
            let packet = &mut self.packet;
            packet.recent_chips = packet.recent_chips << 1 | u16::from(level > 0.0);
            if self.state == State::Searching { self.search() } else { self.store(level) }
        }
    }

    fn senses_carrier(&self) -> bool {
        self.rssi_dbm > CARRIER_SENSE_DBM + f32::from((self.registers[AGCCTRL1] << 4).cast_signed() >> 4)
    }

    fn search(&mut self) {
        self.rssi_dbm = FULL_SCALE_DBM + 10.0 * self.radio.power().max(1e-9).log10();
        let has_carrier = self.registers[MDMCFG2] & NEEDS_CARRIER == 0 || self.senses_carrier();
        let (registers, packet) = (&self.registers, &mut self.packet);
        let changed = matches!(packet.recent_chips & 3, 1 | 2);
        packet.preamble_quality =
            if changed { (packet.preamble_quality + 1).min(31) } else { packet.preamble_quality.saturating_sub(8) };
        let is_preamble = packet.preamble_quality >= 4 * u32::from(registers[PKTCTRL1] >> 5);
        packet.since_preamble = if is_preamble { 0 } else { packet.since_preamble.saturating_add(1) };

        let errors = (packet.recent_chips ^ u16::from_be_bytes([registers[SYNC1], registers[SYNC1 + 1]])).count_ones();
        let matches = matches!((registers[MDMCFG2] & 3, errors), (0, _) | (1, 0..=1) | (2, 0));
        // The search runs only while there is a carrier.
        packet.under_carrier = if has_carrier { packet.under_carrier.saturating_add(1) } else { 0 };
        if matches && packet.under_carrier >= 16 && packet.since_preamble <= 16 {
            self.state = State::Receiving;
        }
    }

    fn store(&mut self, level: f32) {
        let packet = &mut self.packet;
        packet.chips += 1;
        if packet.chips <= LQI_CHIPS {
            packet.error_sum += (level.abs() - 1.0).abs();
        }
        if !packet.chips.is_multiple_of(8) {
            return;
        }
        self.fifo.extend(packet.repeat.take().into_iter().chain([packet.recent_chips as u8]));
        if self.fifo.len() > FIFO_LEN {
            self.fifo.truncate(FIFO_LEN);
            self.state = State::Overflow { silent: std::mem::take(&mut self.silent_overflow) };
        } else if self.registers[PKTCTRL0] & 3 != INFINITE_LENGTH && (packet.chips / 8) as u8 == self.registers[PKTLEN]
        {
            self.state = State::Idle;
        }
    }

    /// RXBYTES and MARCSTATE, which can change in the middle of a read.
    pub fn changing_registers(&self) -> [u8; 2] {
        let (flag, state) = match self.state {
            State::Waking | State::Idle => (0, STATE_IDLE),
            State::Calibrating { .. } => (0, STATE_CALIBRATING),
            State::Settling => (0, STATE_SETTLING),
            State::Searching | State::Receiving | State::Overflow { silent: true } => (0, STATE_RX),
            State::Overflow { silent: false } => (OVERFLOWED, STATE_OVERFLOW),
        };
        [flag | self.fifo.len() as u8, state]
    }

    pub fn deselect(&mut self) {
        self.access = None;
    }

    /// One byte of SPI. `before` is what [`Self::changing_registers`] gave when the byte began.
    pub fn exchange(&mut self, byte: u8, before: [u8; 2]) -> u8 {
        if self.state == State::Waking {
            return 0xFF;
        }
        let status = u8::from(self.changing_registers()[1] == STATE_RX) << 4 | self.fifo.len().min(15) as u8;
        let Some(header) = self.access.take() else {
            match byte & !READ {
                strobe @ SRES..=SNOP => self.strobe(strobe),
                _ => self.access = Some(byte),
            }
            return status;
        };
        let (address, is_read, is_burst) = (header & 0x3F, header & READ != 0, header & BURST != 0);
        // Unconfirmed, so the model takes the worse case: while it receives, AGCTEST shows the gain.
        let shows_gain = usize::from(address) == AGCTEST && self.changing_registers()[1] == STATE_RX;
        match (self.registers.get_mut(usize::from(address)), address) {
            (Some(register), _) => {
                self.access = is_burst.then_some(header + 1);
                if is_read {
                    return if shows_gain { !*register } else { *register };
                } else {
                    *register = byte
                }
                status
            }
            (None, FIFO) if is_read => {
                self.access = is_burst.then_some(header);
                let byte = self.fifo.pop_front().unwrap_or(0xEE);
                self.packet.repeat = (self.fifo.is_empty() && self.state == State::Receiving).then_some(byte);
                byte
            }
            (None, _) => self.status_register(header, before),
        }
    }

    fn status_register(&self, header: u8, before: [u8; 2]) -> u8 {
        // The erratum: some bits are from before the change, and some from after.
        let torn = |index: usize| before[index] | self.changing_registers()[index];
        match header {
            VERSION => 0x14,
            FREQEST => ((self.radio.offset_hz() / offset_step_hz(self.crystal_hz)).round() as i8).cast_unsigned(),
            LQI => ((64.0 * self.packet.error_sum / LQI_CHIPS as f32) as u8).min(0x7F),
            RSSI => ((2.0 * (self.rssi_dbm - RSSI_OFFSET_DBM)).round() as i8).cast_unsigned(),
            RXBYTES => torn(0),
            MARCSTATE => torn(1),
            _ => 0,
        }
    }

    fn strobe(&mut self, strobe: u8) {
        let calibrates_itself = self.registers[MCSM0] & 0x30 == 0x10;
        match (strobe, self.state) {
            (SRES, _) => self.reset(),
            (SIDLE, _) => self.state = State::Idle,
            (SCAL, State::Idle) => {
                (self.state, self.wait) = (State::Calibrating { then_receive: false }, CALIBRATION_TIME)
            }
            (SRX, State::Idle) if calibrates_itself => {
                (self.state, self.wait) = (State::Calibrating { then_receive: true }, CALIBRATION_TIME + SETTLING_TIME);
            }
            (SRX, State::Idle) => (self.state, self.wait) = (State::Settling, SETTLING_TIME),
            (SFRX, State::Idle | State::Overflow { silent: false }) => {
                self.fifo.clear();
                self.state = State::Idle;
            }
            _ => {}
        }
    }
}

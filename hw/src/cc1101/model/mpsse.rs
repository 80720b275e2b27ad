//! The modelled adapter: an MPSSE engine behind USB.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io;
use std::rc::Rc;
use std::time::Duration;

use ftdi_embedded_hal::ftdi_mpsse::{MpsseCmdExecutor, MpsseSettings};

use super::World;
use crate::cc1101::Adapter;

/// Opcodes. Bytes go out on the falling edge and come in on the rising one, as SPI mode 0 wants.
const WRITE_BYTES: u8 = 0x11;
const EXCHANGE_BYTES: u8 = 0x31;
const SET_PINS: u8 = 0x80;
const SEND_NOW: u8 = 0x87;
/// The answer to any other opcode.
const BAD_COMMAND: u8 = 0xFA;

/// The wiring: SCLK on AD0, SI on AD1, SO on AD2, CSn on AD3.
const OUTPUTS: u8 = 0b1011;
const CSN: u8 = 0b1000;
/// Above this the chip cannot follow bytes that have no gaps between them.
const FASTEST_CLOCK_HZ: u32 = 6_500_000;

/// One opening of the modelled adapter.
pub struct Engine<'a> {
    world: Rc<RefCell<World<'a>>>,
    opened_at: Duration,
    clock_hz: u32,
    latency: Duration,
    selected: bool,
    answers: VecDeque<u8>,
    /// Without [`SEND_NOW`], answers wait for the latency timer.
    flushed: bool,
}

impl<'a> Engine<'a> {
    pub(super) fn new(world: Rc<RefCell<World<'a>>>) -> Self {
        let (opened_at, latency) = (world.borrow().now, Duration::ZERO);
        Self { world, opened_at, clock_hz: 0, latency, selected: false, answers: VecDeque::new(), flushed: true }
    }

    fn transfer(&mut self) -> io::Result<()> {
        let world = &mut *self.world.borrow_mut();
        world.pass(world.transfer_time);
        if self.opened_at < world.plugged_in_at { Err(io::Error::other("no such device")) } else { Ok(()) }
    }

    fn exchange(&mut self, byte: u8) -> u8 {
        let world = &mut *self.world.borrow_mut();
        let before = world.chip.changing_registers();
        world.pass(Duration::from_secs(8) / self.clock_hz);
        let answer = (self.selected && self.clock_hz <= FASTEST_CLOCK_HZ).then(|| world.chip.exchange(byte, before));
        world.loose_wire.map(|high| if high { 0xFF } else { 0 }).or(answer).unwrap_or(0xFF)
    }
}

impl MpsseCmdExecutor for Engine<'_> {
    type Error = io::Error;

    fn init(&mut self, settings: &MpsseSettings) -> io::Result<()> {
        // The divider rounds down, so the clock rounds up.
        let asked_hz = settings.clock_frequency.unwrap_or(6_000_000);
        let base_hz = if asked_hz <= 6_000_000 { 6_000_000 } else { 30_000_000 };
        (self.clock_hz, self.latency) = (base_hz / (base_hz / asked_hz), settings.latency_timer);
        self.transfer()
    }

    fn send(&mut self, mut commands: &[u8]) -> io::Result<()> {
        self.transfer()?;
        while let Some(&opcode) = commands.split_off_first() {
            let mut take =
                |len: usize| commands.split_off(..len).ok_or_else(|| io::Error::other("a command is cut off"));
            match opcode {
                SET_PINS => {
                    let pins = take(2)?;
                    self.selected = pins[1] & 0b1111 == OUTPUTS && pins[0] & CSN == 0;
                    if !self.selected {
                        self.world.borrow_mut().chip.deselect();
                    }
                }
                WRITE_BYTES | EXCHANGE_BYTES => {
                    let len = take(2).map(|len| usize::from(u16::from_le_bytes([len[0], len[1]])) + 1)?;
                    for &byte in take(len)? {
                        let answer = self.exchange(byte);
                        self.answers.extend((opcode == EXCHANGE_BYTES).then_some(answer));
                    }
                }
                SEND_NOW => {}
                unknown => self.answers.extend([BAD_COMMAND, unknown]),
            }
            self.flushed = opcode == SEND_NOW;
        }
        Ok(())
    }

    fn recv(&mut self, data: &mut [u8]) -> io::Result<()> {
        if !self.flushed {
            self.sleep(self.latency);
        }
        self.transfer()?;
        for byte in data {
            *byte = self.answers.pop_front().ok_or_else(|| io::Error::other("it does not answer"))?;
        }
        Ok(())
    }
}

impl Adapter for Engine<'_> {
    fn now(&self) -> Duration {
        self.world.borrow().now
    }

    fn sleep(&mut self, duration: Duration) {
        self.world.borrow_mut().pass(duration);
    }
}

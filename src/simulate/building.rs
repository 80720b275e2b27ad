//! A block of flats: water, heat and gas meters, near and far, that send at their own pace.

use fastrand::Rng;

use super::{Air, Radio};
use crate::radio::{Complex32, SampleSource, Tuning, carrier_of};
use crate::wmbus::link::{Address, Mode, Telegram};

/// With these intervals, about three telegrams a second.
pub(crate) const USUAL_METERS: u16 = 24;
const INTERVAL_S: std::ops::Range<f64> = 5.0..12.0;
/// From the cellar to the next room.
const SNR_DB: std::ops::Range<f64> = 3.0..30.0;
/// How far a meter's level strays as people move about.
const FADING_DB: f64 = 2.0;
/// `SIM`, so that no simulated reading is taken for a real one.
const MANUFACTURER: u16 = 0x4D2D;
/// One water meter reports a low battery, so that the demo shows an alarm.
const FLAT_METER: usize = 5;
const BATTERY_LOW: u8 = 0x04;
/// A meter is heard only if this much on each side of its carrier lies in the band.
const REACH_HZ: f64 = 150e3;

/// Device type, and the DIF and VIF of a 32-bit register: water, warm water, heat, gas and a heat cost allocator.
const KINDS: [(u8, [u8; 2]); 5] =
    [(0x07, [0x04, 0x13]), (0x06, [0x04, 0x13]), (0x04, [0x04, 0x06]), (0x03, [0x04, 0x14]), (0x08, [0x04, 0x6E])];

/// The samples that a dongle would give in a building full of meters. The same seed gives the same samples.
#[derive(Clone, Debug)]
pub struct Building {
    air: Air,
    meters: Vec<Meter>,
}

#[derive(Clone, Debug)]
struct Meter {
    address: Address,
    record_head: [u8; 2],
    encrypts: bool,
    status: u8,
    radio: Radio,
    snr_db: f64,
    interval_s: f64,
    next_s: f64,
    access_number: u8,
    register: u32,
    rng: Rng,
}

impl Building {
    /// `duration_s` seconds of a building with two dozen meters.
    pub fn new(tuning: Tuning, seed: u64, duration_s: f64) -> Self {
        Self::on_carrier(tuning, seed, duration_s, None)
    }

    /// The same with modes T and C on `carrier_hz`, if that is given.
    pub(crate) fn on_carrier(tuning: Tuning, seed: u64, duration_s: f64, carrier_hz: Option<f64>) -> Self {
        Self::with_meters(tuning, seed, duration_s, carrier_hz, USUAL_METERS.into())
    }

    pub(crate) fn with_meters(
        tuning: Tuning,
        seed: u64,
        duration_s: f64,
        carrier_hz: Option<f64>,
        count: usize,
    ) -> Self {
        let mut rng = Rng::with_seed(seed);
        let mut meters: Vec<Meter> = (0..count).map(|index| Meter::new(index, count, rng.fork())).collect();
        meters.iter_mut().for_each(|meter| meter.radio.carrier_hz = carrier_of(meter.radio.mode, carrier_hz));
        meters.retain(|meter| tuning.covers(meter.radio.carrier_hz, REACH_HZ));
        Self { air: Air::new(tuning, rng.u64(..), duration_s), meters }
    }

    /// What meter number `meter` sent when its register stood at `share` of its present value.
    pub(crate) fn earlier_telegram(&self, meter: usize, share: f64) -> Option<Telegram> {
        let meter = self.meters.get(meter)?;
        Some(Meter { register: (f64::from(meter.register) * share) as u32, ..meter.clone() }.telegram())
    }
}

impl SampleSource for Building {
    fn read(&mut self, buffer: &mut [Complex32]) -> usize {
        let until_s = self.air.now_s() + buffer.len() as f64 / self.air.tuning.sample_rate;
        for meter in &mut self.meters {
            while meter.next_s < until_s {
                meter.send(&mut self.air);
            }
        }
        self.air.read(buffer)
    }
}

impl Meter {
    fn new(index: usize, count: usize, mut rng: Rng) -> Self {
        let (device_type, record_head) = KINDS[index % KINDS.len()];
        let mode = [Mode::T, Mode::T, Mode::C, Mode::T, Mode::T, Mode::T, Mode::C, Mode::S][index % 8];
        let id = (0..8).fold(0, |id, digit| id << 4 | rng.u32(u32::from(digit == 0)..10));
        let interval_s = INTERVAL_S.start + rng.f64() * (INTERVAL_S.end - INTERVAL_S.start);
        Self {
            address: Address { id, manufacturer: MANUFACTURER, version: 1, device_type },
            record_head,
            encrypts: index % 6 == 3,
            status: if index == FLAT_METER { BATTERY_LOW } else { 0 },
            radio: Radio::typical(mode, &mut rng),
            snr_db: SNR_DB.end - (SNR_DB.end - SNR_DB.start) * index as f64 / count as f64,
            interval_s,
            next_s: 0.02 + rng.f64() * interval_s,
            access_number: rng.u8(..),
            register: rng.u32(1_000..400_000),
            rng,
        }
    }

    fn send(&mut self, air: &mut Air) {
        let burst = self.radio.burst(&self.telegram(), air.tuning, &mut self.rng.fork());
        air.send(self.next_s, burst, self.snr_db + FADING_DB * (2.0 * self.rng.f64() - 1.0));
        // Meters vary their interval, so that two never collide for long.
        self.next_s += self.interval_s * (0.95 + 0.1 * self.rng.f64());
        self.access_number = self.access_number.wrapping_add(1);
        self.register = self.register.saturating_add(self.rng.u32(..3)).min(i32::MAX as u32);
    }

    /// A short transport header, then the register now and at the last billing date, and a temperature.
    fn telegram(&self) -> Telegram {
        let configuration = if self.encrypts { [0x20, 0x05] } else { [0, 0] };
        let mut payload = [[0x7A, self.access_number, self.status].as_slice(), &configuration].concat();
        if self.encrypts {
            // Without the key, ciphertext is noise.
            let mut noise = self.rng.clone();
            payload.extend(std::iter::repeat_with(|| noise.u8(..)).take(32));
        } else {
            let [dif, vif] = self.record_head;
            payload.extend([[dif, vif].as_slice(), &self.register.to_le_bytes()].concat());
            payload.extend([[dif | 0x40, vif].as_slice(), &(self.address.id % 1_000).to_le_bytes()].concat());
            payload.extend([0x42, 0x6C, 0x3F, 0x3C, 0x01, 0x67, 17 + self.address.id as u8 % 6]);
        }
        Telegram::from_parts(self.address, &payload)
    }
}

//! Every public item of `wmbus_hw`, with its type. This file is checked by compiling it.

use std::fmt::Debug;
use std::io;
use std::time::Duration;

use wmbus_dsp::Complex32;
use wmbus_hw::UsbDevice;
use wmbus_hw::cc1101::model::{Engine, Fault, Model, Setup, WARM_UP};
use wmbus_hw::cc1101::{self, Adapter, Capture, Cc1101, Event, Ftdi};
use wmbus_hw::dongle::{self, Dongle};

use super::library::{fields, implement};

/// A user's own dongle, which has only the released methods.
struct Own;

impl Dongle for Own {
    fn serial(&self) -> Option<&str> {
        None
    }

    fn read(&mut self) -> Result<Vec<u8>, dongle::Error> {
        Ok(Vec::new())
    }
}

const _: &dyn Dongle = &Own;

implement!([Clone + Debug + PartialEq] Setup, Event<()>);
implement!([Copy + Debug + PartialEq] dongle::Settings, cc1101::Settings, Capture);
implement!([Clone + Debug + Eq] UsbDevice);
implement!([Copy + Debug + Eq] Fault);
implement!([Default] cc1101::Settings);
implement!([std::error::Error + Send + Sync] dongle::Error, cc1101::Error);
implement!([From<io::Error>] cc1101::Error);
implement!([Adapter] Ftdi, Engine<'_>);

fields!(UsbDevice { product: String, serial: String });
fields!(Capture { sync_time: Duration, duration: Duration, rssi_dbm: f32, lqi: u8, freq_offset_hz: f32 });

const _: dongle::Settings =
    dongle::Settings { sample_rate: 0u32, centre_hz: 0u32, gain_db: Some(0f32), ppm: 0i32, bias_tee: false };
const _: fn(f64, u8, Option<i8>) -> cc1101::Settings = |hz, preamble_quality, carrier_sense_db| cc1101::Settings {
    crystal_hz: hz,
    offset_hz: hz,
    bandwidth_hz: hz,
    preamble_quality,
    carrier_sense_db,
};
const _: fn(f64, Fault) -> Setup = |hz, fault| Setup {
    sample_rate: hz,
    centre_hz: hz,
    crystal_hz: hz,
    transfer_time: WARM_UP,
    faults: vec![(WARM_UP, fault)],
};
const _: [Fault; 4] = [Fault::HostStall(WARM_UP), Fault::Unplug(WARM_UP), Fault::BrownOut, Fault::BitFlip];
const _: [Fault; 3] = [Fault::Unlock(0u8), Fault::SilentOverflow, Fault::LooseWire(true)];
const _: fn(Event<()>) = |(Event::Quiet | Event::Captured((), Capture { .. }) | Event::Overflow | Event::Restarted)| {};
const _: fn(fn() -> String, fn() -> io::Error) -> [dongle::Error; 10] = |text, io| {
    use dongle::Error::*;
    let (not_found, rate, unsupported) = (NotFound(text()), SampleRate(0u32), Unsupported(""));
    [not_found, Permission, Busy, Tuner, rate, Device(text()), unsupported, Connect(io()), Greeting, Lost(io())]
};
const _: fn(fn() -> String, u8) -> [cc1101::Error; 8] = |text, byte| {
    use cc1101::Error::*;
    let read_back = ReadBack { address: byte, written: byte, found: byte };
    [NotFound(text()), Permission, Busy, Usb(text()), StuckHigh, StuckLow, read_back, NoLock]
};

type Opened = Result<Box<dyn Dongle>, dongle::Error>;
const _: [fn() -> Vec<UsbDevice>; 2] = [dongle::list, Ftdi::list];
const _: fn(Option<&str>, &dongle::Settings) -> Opened = dongle::open;
const _: fn(&UsbDevice, &dongle::Settings) -> Opened = dongle::open_device;
const _: fn(&str, &dongle::Settings) -> Opened = dongle::connect;
const _: fn(Option<&str>) -> Result<Ftdi, cc1101::Error> = Ftdi::open;
const _: fn(&UsbDevice) -> Result<Ftdi, cc1101::Error> = Ftdi::open_device;
const _: fn(&Ftdi) -> &str = Ftdi::serial;
const _: fn(&Ftdi) -> Duration = Adapter::now;
const _: fn(&mut Ftdi, Duration) = Adapter::sleep;
const _: fn(Ftdi, cc1101::Settings) -> Result<Cc1101<Ftdi>, cc1101::Error> = Cc1101::open;
const _: fn(&Cc1101<Ftdi>) -> u8 = Cc1101::version;
const _: fn(&mut Cc1101<Ftdi>) -> Result<Event<Vec<u8>>, cc1101::Error> = |chip| chip.receive(|fifo| fifo.collect());
const _: fn(f64, f64) -> Setup = Setup::new;
const _: fn(Setup) -> Model<'static> = |setup| Model::new(setup, |buffer: &mut [Complex32]| buffer.len());
const _: fn(&Model<'static>) -> Engine<'static> = Model::adapter;
const _: fn(&Model<'static>) -> Duration = Model::now;
const _: fn(&Model<'static>, Duration) = Model::sleep;
const _: fn(&Model<'static>) -> bool = Model::has_ended;

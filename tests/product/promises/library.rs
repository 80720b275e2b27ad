//! Every public item of `wmbus_rx`, with its type. This file is checked by compiling it.

use std::borrow::Cow;
use std::error::Error;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::path::Path;
use std::str::FromStr;

use serde::Serialize;
use wmbus_rx::packet::{Burst, Damaged, Message, Signal};
use wmbus_rx::radio::{self, Complex32, Demodulator, Options, Protocol, SampleSource, Tuning, TuningError};
use wmbus_rx::simulate::Building;
use wmbus_rx::wmbus::link::{Address, Format, Frame, Mode, Telegram, TelegramError};
use wmbus_rx::wmbus::{
    Date, Decimal, Function, KeyFileError, KeyLineError, Keys, Reader, Reading, Record, Security, Time, Value,
};
use wmbus_rx::{ble, ert};

/// Each of the types has all of the traits.
macro_rules! implement {
    ([$($bound:tt)+] $($type:ty),+) => {
        const _: fn() = || {
            fn check<T: $($bound)+>() {}
            $(check::<$type>();)+
        };
    };
}

/// The type has these public fields.
macro_rules! fields {
    ($type:ty { $($field:ident: $of:ty),+ $(,)? }) => {
        const _: fn(&$type) = |value| {
            $(let _: &$of = &value.$field;)+
        };
    };
}
pub(super) use {fields, implement};

implement!([Clone + Debug + PartialEq + Send + Sync] Burst, Message, Options, Keys, Reading, Record, Value);
implement!([Clone + Debug + PartialEq + Send + Sync] ert::Packet);
implement!([Copy + Debug + PartialEq + Send + Sync] Damaged, Signal, Tuning, TuningError);
implement!([Copy + Debug + Eq + Send + Sync] Protocol, Format, TelegramError, Decimal, Function, Time, ert::Kind);
implement!([Copy + Debug + Ord + Send + Sync] Address, Mode, Date);
implement!([Clone + Debug + Eq + Send + Sync] Frame, Telegram, ble::Packet);
implement!([Copy + Debug + Eq + Send + Sync] Security);
implement!([Hash] Address, Mode, Telegram, Security);
implement!([Default] Damaged, Signal, Options, Keys);
implement!([Display] Mode, Security, Record, Value, Decimal, Date, Time);
implement!([Serialize] Reading, Record, Value, Decimal, Function);
implement!([Error + Send + Sync + 'static] TuningError, TelegramError, KeyFileError, KeyLineError);
implement!([PartialEq] KeyLineError);
implement!([FromStr<Err = KeyLineError>] Keys);
implement!([Clone + Debug + SampleSource + Send + Sync] Building);
implement!([Send + Sync] Reader);
implement!([clap::ValueEnum] Protocol);

fields!(Damaged { mode: Option<Mode>, sender: Option<Address> });
fields!(Signal { snr_db: Option<f32>, level_dbfs: Option<f32>, rssi_dbm: Option<f32>, lqi: Option<u8> });
fields!(Signal { freq_offset_hz: Option<f32>, chip_rate: Option<f32> });
fields!(Options { protocol: Option<Protocol>, modes: Vec<Mode>, demodulator: Demodulator, repair: bool });
fields!(Frame { mode: Option<Mode>, telegram: Telegram, repaired: u32 });
fields!(Reading { meter: Address, name: Option<String>, security: Security, note: Option<String> });
fields!(Reading { records: Vec<Record> });
fields!(Record { quantity: Cow<'static, str>, qualifier: Option<&'static str>, value: Option<Value> });
fields!(Record { unit: Option<Cow<'static, str>>, function: Function, hex: Option<String> });
fields!(Record { storage: u64, tariff: u32, subunit: u32 });
fields!(Date { year: u16, month: u8, day: u8 });
fields!(Time { hour: u8, minute: u8, second: Option<u8> });
fields!(ert::Packet { kind: ert::Kind, id: u32, ert_type: u8, consumption: u32, freq_hz: Option<f64> });
fields!(ert::Packet { repaired: u32, bytes: Vec<u8> });
fields!(ble::Packet { channel: u8, pdu: Vec<u8> });

// Users build these structs, and match these enums without a wildcard, so neither can grow.
const _: fn(f64, Signal, Result<Message, Damaged>) -> Burst =
    |offset_s, signal, content| Burst { offset_s, duration_s: offset_s, signal, content };
const _: Tuning = Tuning { sample_rate: 0f64, centre_hz: 0f64 };
const _: Address = Address { id: 0u32, manufacturer: 0u16, version: 0u8, device_type: 0u8 };
const _: fn(Format) = |(Format::A | Format::B)| {};
const _: fn(Function) = |(Function::Instantaneous | Function::Maximum | Function::Minimum | Function::Error)| {};

const _: [Protocol; 3] = [Protocol::Wmbus, Protocol::Ert, Protocol::Ble];
const _: [Mode; 3] = [Mode::T, Mode::C, Mode::S];
const _: [ert::Kind; 3] = [ert::Kind::Scm, ert::Kind::ScmPlus, ert::Kind::Idm];
const _: [Security; 3] = [Security::Plain, Security::Decrypted, Security::NoKey];
const _: [Security; 3] = [Security::WrongKey, Security::Unsupported, Security::UnexpectedPlain];
const _: [TelegramError; 2] = [TelegramError::TooShort(0usize), TelegramError::WrongLength { announced: 0, found: 0 }];
const _: fn(Frame, ert::Packet, ble::Packet) -> [Message; 3] =
    |frame, ert, ble| [Message::Wmbus(frame), Message::Ert(ert), Message::Ble(ble)];
const _: fn(Decimal, Date, Time, String) -> [Value; 5] = |number, date, time, text| {
    [Value::Number(number), Value::Date(date), Value::Time(time), Value::DateTime(date, time), Value::Text(text)]
};
const _: fn(f64, Tuning) -> [TuningError; 3] = |hz, tuning| {
    let too_slow = TuningError::TooSlow { sample_rate: hz, least: hz };
    [TuningError::SampleRate(hz), too_slow, TuningError::OutOfBand { tuning, channel_hz: hz }]
};
const _: fn(&Path, std::io::Error, KeyLineError) -> [KeyFileError; 4] = |path, io, line| {
    let (too_large, not_text) = (KeyFileError::TooLarge(path.into()), KeyFileError::NotText(path.into()));
    [KeyFileError::Unreadable(path.into(), io), too_large, not_text, KeyFileError::Line(path.into(), line)]
};

type Receive = fn(Tuning, &Options, &mut dyn SampleSource, &mut dyn FnMut(Burst)) -> Result<(), TuningError>;
const _: Receive = radio::receive;
const _: fn() -> std::process::ExitCode = wmbus_rx::cli::main;
const _: fn(Tuning, u64, f64) -> Building = Building::new;
const _: fn(&mut Building, &mut [Complex32]) -> usize = Building::read;
const _: [fn(Address) -> String; 2] = [Address::id_text, Address::manufacturer_text];
const _: fn(Address) -> Cow<'static, str> = Address::device_type_text;
const _: fn(Mode) -> f64 = Mode::carrier_hz;
const _: fn(Vec<u8>) -> Result<Telegram, TelegramError> = Telegram::new;
const _: [fn(&Telegram) -> &[u8]; 2] = [Telegram::bytes, Telegram::payload];
const _: fn(&Telegram) -> u8 = Telegram::control;
const _: fn(&Telegram) -> Address = Telegram::sender;
const _: fn(&Path) -> Result<Keys, KeyFileError> = Keys::load;
const _: fn(&Keys) -> Vec<u32> = |keys| keys.ids().collect();
const _: fn(Keys) -> Reader = Reader::new;
const _: fn(&mut Reader, &Telegram) -> Reading = Reader::read;
const _: fn(&Reading) -> Option<&Record> = Reading::main_record;
const _: fn(Security) -> &'static str = Security::as_str;
const _: fn(Function) -> &'static str = Function::as_str;
const _: fn(&Record) -> String = Record::label;
const _: fn(Decimal) -> f64 = Decimal::to_f64;
const _: fn(&ble::Packet) -> String = ble::Packet::address;
const _: fn(&ble::Packet) -> Option<String> = ble::Packet::name;

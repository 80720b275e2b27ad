//! A client of rtl_tcp.
//!
//! The server greets with 12 bytes and then sends samples. It takes commands of 5 bytes and never answers them. It
//! keeps the last client's settings, so every setting is sent, even those that are off. The correction and the bias tee
//! are the exceptions: they belong to the server's hardware, which its `-P` and `-T` describe.

use std::io::{self, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

use super::{Dongle, Error, READ_PATIENCE, Settings};

const DEFAULT_PORT: u16 = 1234;
const CONNECT_PATIENCE: Duration = Duration::from_secs(4);
/// The server greets only once it is done with its last client, which can take it five seconds.
const GREETING_PATIENCE: Duration = Duration::from_secs(8);
/// The server drops a command that it has not run yet when the connection closes.
const LAST_COMMAND_TIME: Duration = Duration::from_millis(300);
const READ_LEN: usize = 64 * 1024;

/// The opcodes.
const CENTRE: u8 = 0x01;
const SAMPLE_RATE: u8 = 0x02;
const MANUAL_GAIN: u8 = 0x03;
const GAIN: u8 = 0x04;
const PPM: u8 = 0x05;
const TEST_MODE: u8 = 0x07;
const DIGITAL_AGC: u8 = 0x08;
const DIRECT_SAMPLING: u8 = 0x09;
const BIAS_TEE: u8 = 0x0E;

/// The tuner that the greeting calls 1 refuses any gain but these, in tenths of a decibel.
const E4000: u32 = 1;
const E4000_GAINS: [i32; 14] = [-10, 15, 40, 65, 90, 115, 140, 165, 190, 215, 240, 290, 340, 420];

pub(super) struct Client {
    stream: TcpStream,
    /// An I whose Q has not arrived yet.
    half_pair: Option<u8>,
    /// Whether this client switched it on.
    bias_tee: bool,
}

impl Client {
    pub fn connect(address: &str, settings: &Settings, sends_ppm: bool) -> Result<Self, Error> {
        let mut stream = reach(address.trim_end_matches('/')).map_err(Error::Connect)?;
        let mut greeting = [0; 12];
        stream.set_read_timeout(Some(GREETING_PATIENCE)).map_err(Error::Lost)?;
        if stream.read_exact(&mut greeting).is_err() || !greeting.starts_with(b"RTL0") {
            return Err(Error::Greeting);
        }
        let tuner = u32::from_be_bytes([greeting[4], greeting[5], greeting[6], greeting[7]]);
        stream.write_all(&commands(settings, sends_ppm, tuner)).map_err(Error::Lost)?;
        stream.set_read_timeout(Some(READ_PATIENCE)).map_err(Error::Lost)?;
        Ok(Self { stream, half_pair: None, bias_tee: settings.bias_tee })
    }
}

fn reach(address: &str) -> io::Result<TcpStream> {
    let has_port = address.rsplit_once(':').is_some_and(|(_, port)| !port.contains(']'));
    let address = if has_port { address.to_owned() } else { format!("{address}:{DEFAULT_PORT}") };
    let mut result = Err(io::Error::other("the name has no address"));
    for address in address.to_socket_addrs()? {
        result = result.or_else(|_| TcpStream::connect_timeout(&address, CONNECT_PATIENCE));
    }
    result
}

fn commands(settings: &Settings, sends_ppm: bool, tuner: u32) -> Vec<u8> {
    let nearest_step = |tenths: i32| E4000_GAINS.into_iter().min_by_key(|step| step.abs_diff(tenths));
    let gain =
        settings.gain_tenths().and_then(|tenths| if tuner == E4000 { nearest_step(tenths) } else { Some(tenths) });
    let all = [
        // First, since leaving direct sampling resets the tuner.
        (DIRECT_SAMPLING, Some(0)),
        (TEST_MODE, Some(0)),
        (DIGITAL_AGC, Some(0)),
        (SAMPLE_RATE, Some(settings.sample_rate)),
        (PPM, sends_ppm.then_some(settings.ppm.cast_unsigned())),
        (BIAS_TEE, settings.bias_tee.then_some(1)),
        (CENTRE, Some(settings.centre_hz)),
        (MANUAL_GAIN, Some(gain.is_some().into())),
        (GAIN, gain.map(i32::cast_unsigned)),
    ];
    let encode = |(opcode, value): (u8, Option<u32>)| Some([&[opcode], &value?.to_be_bytes()[..]].concat());
    all.into_iter().filter_map(encode).flatten().collect()
}

impl Dongle for Client {
    fn serial(&self) -> Option<&str> {
        None
    }

    fn read(&mut self) -> Result<Vec<u8>, Error> {
        use io::ErrorKind::{Interrupted, TimedOut, WouldBlock};
        let mut bytes = Vec::from_iter(self.half_pair.take());
        let held = bytes.len();
        bytes.resize(READ_LEN, 0);
        match self.stream.read(&mut bytes[held..]) {
            Ok(0) => return Err(Error::Lost(io::Error::other("the server closed it"))),
            Ok(count) => bytes.truncate(held + count),
            Err(error) if matches!(error.kind(), WouldBlock | TimedOut | Interrupted) => bytes.truncate(held),
            Err(error) => return Err(Error::Lost(error)),
        }
        if bytes.len() % 2 == 1 {
            self.half_pair = bytes.pop();
        }
        bytes.shrink_to_fit();
        Ok(bytes)
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        if self.bias_tee && self.stream.write_all(&[BIAS_TEE, 0, 0, 0, 0]).is_ok() {
            let start = Instant::now();
            while start.elapsed() < LAST_COMMAND_TIME && self.read().is_ok() {}
        }
    }
}

#[cfg(test)]
mod tests {
    use std::net::TcpListener;
    use std::thread;

    use super::*;

    const SETTINGS: Settings =
        Settings { sample_rate: 1_600_000, centre_hz: 868_950_000, gain_db: Some(40.2), ppm: -3, bias_tee: true };

    fn serve(pieces: &'static [&'static [u8]]) -> String {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap().to_string();
        thread::spawn(move || {
            let (mut stream, _) = listener.accept().unwrap();
            for piece in pieces {
                stream.write_all(piece).unwrap();
                thread::sleep(Duration::from_millis(20));
            }
            let _ = stream.read_exact(&mut [0; 45]);
        });
        address
    }

    #[test]
    fn commands_are_big_endian_and_the_gain_follows_its_mode() {
        let bytes = commands(&SETTINGS, true, 5);
        let expected = [
            [5, 0xff, 0xff, 0xff, 0xfd],
            [14, 0, 0, 0, 1],
            [1, 0x33, 0xcb, 0x1f, 0xf0],
            [3, 0, 0, 0, 1],
            [4, 0, 0, 1, 0x92],
        ];
        assert_eq!(bytes.as_chunks::<5>().0[4..], expected);
        assert_eq!(commands(&SETTINGS, true, E4000).as_chunks::<5>().0[8], [4, 0, 0, 1, 0xa4]);
    }

    #[test]
    fn the_network_may_split_the_greeting_and_a_pair() {
        let mut client =
            Client::connect(&serve(&[b"RT", b"L0\0\0\0\x05\0\0\0\x1d\x01", b"\x02\x03", b"\x04"]), &SETTINGS, true)
                .unwrap();
        let reads: Vec<Vec<u8>> = std::iter::from_fn(|| client.read().ok()).collect();
        assert!(reads.iter().all(|bytes| bytes.len() % 2 == 0));
        assert_eq!(reads.concat(), [1, 2, 3, 4]);
    }

    #[test]
    fn another_kind_of_server_is_refused() {
        assert!(matches!(Client::connect(&serve(&[b"SSH-2.0-OpenSSH\r\n"]), &SETTINGS, true), Err(Error::Greeting)));
    }
}

//! Dongles: behind a server that misbehaves, and behind the real rtl_tcp and librtlsdr binding with a stand-in library.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Command;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use crate::support::{Running, Scratch, building, free_port, run, wait_until, wmbus_rx};

/// Greets each client, notes its commands, and hands it to `serve` with its number.
pub struct Server {
    pub url: String,
    commands: Arc<Mutex<Vec<Vec<[u8; 5]>>>>,
}

/// Opcodes.
const GAIN: u8 = 0x04;
const PPM: u8 = 0x05;
const BIAS_TEE: u8 = 0x0E;

impl Server {
    pub fn start(serve: impl Fn(usize, &mut TcpStream) + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self { url: format!("rtl_tcp://{}", listener.local_addr().unwrap()), commands: Arc::default() };
        let (commands, serve) = (server.commands.clone(), Arc::new(serve));
        thread::spawn(move || {
            for (number, mut stream) in listener.incoming().flatten().enumerate() {
                let (mut sent, mut command, serve) = (Vec::new(), [0; 5], serve.clone());
                stream.write_all(b"RTL0\0\0\0\x05\0\0\0\x1d").unwrap();
                // The gain comes last.
                while command[0] != GAIN {
                    stream.read_exact(&mut command).unwrap();
                    sent.push(command);
                }
                commands.lock().unwrap().push(sent);
                thread::spawn(move || serve(number, &mut stream));
            }
        });
        server
    }

    pub fn commands(&self) -> Vec<Vec<[u8; 5]>> {
        self.commands.lock().unwrap().clone()
    }
}

/// Sends `blocks` blocks of 10 ms at their true pace, going round `samples`.
pub fn play(stream: &mut TcpStream, samples: &[u8], blocks: usize) {
    let start = Instant::now();
    for (block, number) in samples.chunks(32_000).cycle().take(blocks).zip(1..) {
        thread::sleep((Duration::from_millis(10) * number).saturating_sub(start.elapsed()));
        if stream.write_all(block).is_err() {
            return;
        }
    }
}

#[test]
fn a_dropped_connection_and_a_stall_are_reported_and_every_setting_is_sent_again() {
    let scratch = Scratch::new();
    let file = building(&scratch, "b_868.625M_1600k.cu8");
    let (samples, expected) = (std::fs::read(&file).unwrap(), run(&["listen", &file]).field("telegram"));
    let server = Server::start(move |number, stream| {
        stream.write_all(&samples).unwrap();
        if number > 0 {
            let _ = stream.read(&mut [0]);
        }
    });
    let running = Running::start(wmbus_rx(&["listen", &server.url, "--gain", "30", "--ppm", "-12", "--bias-tee"]));
    wait_until("it has heard all three times", || running.stdout().lines().count() >= 3 * expected.len());
    let finished = running.signal("TERM").success();
    assert_eq!(finished.field("telegram")[..3 * expected.len()], [&expected[..]; 3].concat());
    assert!(
        ["the server closed it", "no samples for 3 s", "receiving again"]
            .iter()
            .all(|news| finished.stderr.contains(news))
    );
    assert!(server.commands()[1..3].iter().all(|again| *again == server.commands()[0]));
}

#[test]
fn the_correction_and_the_bias_tee_of_the_server_stay_unless_they_are_given() {
    let cases: [(&[&str], &[[u8; 5]]); 3] =
        [(&[], &[]), (&["--ppm", "0"], &[[PPM, 0, 0, 0, 0]]), (&["--bias-tee"], &[[BIAS_TEE, 0, 0, 0, 1]])];
    for (options, expected) in cases {
        let server = Server::start(|_, stream| play(stream, &[128; 32_000], usize::MAX));
        run(&[&["listen", &server.url, "--duration", "0.1s"], options].concat()).success();
        let mut sent = server.commands().remove(0);
        sent.retain(|command| [PPM, BIAS_TEE].contains(&command[0]));
        assert_eq!(sent, expected);
    }
}

#[test]
fn lost_samples_are_counted_while_another_source_goes_on() {
    let server = Server::start(|_, stream| {
        play(stream, &[128; 32_000], 300);
        thread::sleep(Duration::from_secs(1));
        play(stream, &[128; 32_000], usize::MAX);
    });
    let running = Running::start(wmbus_rx(&["listen", &server.url, "demo"]));
    wait_until("the loss is reported", || running.stderr().contains(": lost "));
    let finished = running.signal("TERM").success();
    let lost: u64 = finished.stderr.split(": lost ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
    assert!(lost > 1_200_000 && !finished.stdout.is_empty(), "{lost}");
}

#[test]
fn a_server_that_is_not_there_is_an_error() {
    run(&["listen", &format!("rtl_tcp://127.0.0.1:{}", free_port())]).failure(1, "cannot connect");
}

/// Puts the stand-in for librtlsdr under `command`. Returns the path of its log, and the telegrams that it sends.
fn stand_in(scratch: &Scratch, command: &mut Command) -> (String, Vec<String>) {
    let (library, log, samples) =
        (scratch.path("stand-in.so"), scratch.path("calls"), building(scratch, "b_868.625M_1600k.cu8"));
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/librtlsdr_stand_in.c");
    let flags = ["-shared", "-fPIC", "-Wall", "-Wextra", "-Wno-unused-parameter", "-Werror", "-o", &library, source];
    assert!(Command::new("cc").args(flags).status().unwrap().success());
    command.env("LD_PRELOAD", library).env("STAND_IN_SAMPLES", &samples).env("STAND_IN_LOG", &log);
    (log, run(&["listen", &samples]).field("telegram"))
}

#[test]
#[ignore = "needs rtl_tcp"]
fn the_real_rtl_tcp_is_set_up_and_heard_and_again_after_its_restart() {
    let (scratch, port) = (Scratch::new(), free_port().to_string());
    let serve = || {
        let mut command = Command::new("rtl_tcp");
        command.args(["-a", "127.0.0.1", "-p", &port]);
        let (log, expected) = stand_in(&scratch, &mut command);
        let _ = std::fs::remove_file(&log);
        let server = Running::start(command);
        wait_until("it listens", || crate::support::is_listening(port.parse().unwrap()));
        (server, log, expected)
    };
    let (mut server, log, expected) = serve();
    let running =
        Running::start(wmbus_rx(&["listen", &format!("rtl_tcp://127.0.0.1:{port}"), "--ppm=-12", "--bias-tee"]));
    for round in 1..=2 {
        let before = running.stdout().len();
        wait_until("all are heard", || expected.iter().all(|telegram| running.stdout()[before..].contains(telegram)));
        let calls = std::fs::read_to_string(&log).unwrap();
        assert!(
            ["ppm -12", "manual_gain 1", "gain 400", "bias_tee 1"].iter().all(|call| calls.contains(call)),
            "{calls}"
        );
        if round == 1 {
            drop(server);
            server = serve().0;
        }
    }
    running.signal("TERM").success();
    wait_until("the bias tee is off", || std::fs::read_to_string(&log).unwrap().ends_with("bias_tee 0\n"));
}

#[test]
#[cfg(feature = "librtlsdr")]
fn librtlsdr_is_heard_opened_again_after_unplugging_and_closed_once_each_time() {
    let scratch = Scratch::new();
    let mut command = wmbus_rx(&["listen", "rtlsdr:stand-in"]);
    let (log, expected) = stand_in(&scratch, command.env("STAND_IN_UNPLUGS", "1"));
    let running = Running::start(command);
    wait_until("all are heard twice", || running.stdout().lines().count() >= 2 * expected.len());
    let finished = running.signal("TERM").success();
    assert!(
        finished.field("telegram").starts_with(&[&expected[..]; 2].concat())
            && finished.stderr.contains("receiving again")
    );
    let calls = std::fs::read_to_string(log).unwrap();
    assert!(calls.contains("gain 420") && calls.matches("open").count() == calls.matches("close").count(), "{calls}");
}

//! Brokers that can do less than Mosquitto does by default.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::thread;

use super::fixtures::{line, numbers};
use crate::mosquitto::Mosquitto;
use crate::support::{Running, Scratch, run, wait_until, wmbus_rx};

/// A CONNECT's first two bytes, and the rest of it.
fn read_connect(stream: &mut TcpStream) -> ([u8; 2], Vec<u8>) {
    let mut head = [0; 2];
    stream.read_exact(&mut head).unwrap();
    assert!(head[0] == 0x10 && head[1] < 0x80, "a short CONNECT");
    let mut rest = vec![0; head[1].into()];
    stream.read_exact(&mut rest).unwrap();
    (head, rest)
}

/// Makes Mosquitto a broker of version 3.1.1: a relay that gives any other version this `refusal`. Returns its URL.
fn as_old_broker(broker: &Mosquitto, refusal: &'static [u8]) -> String {
    let (relay, port) = (TcpListener::bind("127.0.0.1:0").unwrap(), broker.port);
    let url = format!("mqtt://{}", relay.local_addr().unwrap());
    thread::spawn(move || {
        for mut client in relay.incoming().map(Result::unwrap) {
            let (head, rest) = read_connect(&mut client);
            if !rest.starts_with(b"\0\x04MQTT\x04") {
                client.write_all(refusal).unwrap();
                continue;
            }
            let mut server = TcpStream::connect(("127.0.0.1", port)).unwrap();
            server.write_all(&[&head[..], &rest].concat()).unwrap();
            for (mut from, mut to) in [(client.try_clone().unwrap(), server.try_clone().unwrap()), (server, client)] {
                thread::spawn(move || (io::copy(&mut from, &mut to), to.shutdown(Shutdown::Both)));
            }
        }
    });
    url
}

/// Sends a log of 300 telegrams through `url` to a central listener. Returns what the gateway said.
fn all_arrive(broker: &Mosquitto, url: &str) -> String {
    let centre = broker.subscriber(wmbus_rx(&["listen", url]));
    let log = broker.scratch.write("x.jsonl", String::from_iter((0..300).map(|number| line(number, 0.0))));
    let keys = broker.scratch.write("keys.csv", "01000000,NOKEY");
    let gateway = run(&["listen", &log, "--mqtt", url, "--keys", &keys]).success();
    wait_until("all have arrived", || centre.stdout().lines().count() >= 300);
    assert!(numbers(&centre.signal("TERM").success().json()).into_iter().eq(0..300));
    wait_until("a state has arrived", || broker.log().contains("'wmbus/state/"));
    gateway.stderr
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_broker_of_version_3_1_1_gets_and_gives_every_telegram() {
    // As the standard asks, and by hanging up.
    for refusal in [&[0x20, 2, 0, 1][..], &[]] {
        let broker = Mosquitto::open();
        all_arrive(&broker, &as_old_broker(&broker, refusal));
        // Mosquitto calls it p2. Its sessions never expire, so each has to be a clean one.
        assert!(broker.log().lines().filter(|line| line.contains("New client")).all(|line| line.contains("(p2, c1,")));
    }
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_broker_without_qos_1_or_retained_messages_gets_and_gives_every_telegram() {
    for (setting, warns) in [("max_qos 0", false), ("retain_available false", true)] {
        let broker = Mosquitto::start(Scratch::new(), &format!("allow_anonymous true\n{setting}"));
        assert_eq!(all_arrive(&broker, &broker.url).contains("retains nothing"), warns, "{setting}");
    }
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_message_over_the_brokers_limit_holds_up_no_other() {
    let large =
        format!("{{\"offset_s\":0.15,\"telegram\":\"86449315471595540f077a4c000000{}\"}}\n", "011305".repeat(40));
    // Its raw packet still fits without the records, unless the broker refuses it only when it has come.
    for (setting, is_old, lost) in
        [("max_packet_size 2000", false, 1), ("max_packet_size 2000", true, 1), ("message_size_limit 2000", false, 2)]
    {
        let broker = Mosquitto::start(Scratch::new(), &format!("allow_anonymous true\n{setting}"));
        let url = if is_old { as_old_broker(&broker, &[]) } else { broker.url.clone() };
        let (all, centre) = (broker.watcher(), broker.subscriber(wmbus_rx(&["listen", &broker.url])));
        let log = broker.scratch.write("x.jsonl", line(1, 0.0) + &large + &line(2, 0.0));
        let gateway = run(&["listen", &log, "--mqtt", &url, "--gateway=attic"]);
        gateway.failure(1, &format!("{lost} messages were not delivered")).failure(1, "a message was refused");
        wait_until("the last has arrived", || all.stdout().contains("wmbus/reading/02000000"));
        wait_until("the centre has it", || centre.stdout().contains("\"id\":\"02000000\""));
        let records = centre.signal("TERM").json().into_iter().map(|line| line["records"].as_array().unwrap().len());
        assert_eq!(Vec::from_iter(records), if lost == 1 { &[1, 40, 1][..] } else { &[1, 1] }, "{setting}");
    }
}

#[test]
fn only_a_session_with_a_name_is_kept_for_long() {
    for (options, expiry_s) in [(&[][..], 300_u32), (&["--mqtt-session", "centre"], 86_400)] {
        let broker = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("mqtt://{}", broker.local_addr().unwrap());
        let _centre = Running::start(wmbus_rx(&[&["listen", &url], options].concat()));
        let property = [&[0x11][..], &expiry_s.to_be_bytes()].concat();
        assert!(read_connect(&mut broker.accept().unwrap().0).1.windows(5).any(|bytes| bytes == property));
    }
}

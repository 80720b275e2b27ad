//! A real broker for one test.

use std::process::Command;

use crate::support::{Running, Scratch, free_port, is_listening, wait_until, wmbus_rx};

pub struct Mosquitto {
    pub scratch: Scratch,
    pub port: u16,
    pub url: String,
    pub process: Option<Running>,
}

impl Mosquitto {
    pub fn start(scratch: Scratch, settings: &str) -> Self {
        let (port, folder) = (free_port(), scratch.path(""));
        // Started as root, it would change to a user who cannot read the folder.
        let common = format!(
            "user root\nlog_type all\npersistence true\npersistence_location {folder}\nlistener {port} 127.0.0.1"
        );
        scratch.write("mosquitto.conf", format!("{common}\n{settings}\n"));
        let mut broker = Self { scratch, port, url: format!("mqtt://127.0.0.1:{port}"), process: None };
        broker.resume();
        broker
    }

    pub fn open() -> Self {
        Self::start(Scratch::new(), "allow_anonymous true")
    }

    pub fn resume(&mut self) {
        let mut command = Command::new("mosquitto");
        command
            .env("PATH", std::env::var("PATH").unwrap() + ":/usr/sbin")
            .args(["-c", &self.scratch.path("mosquitto.conf")]);
        self.process = Some(Running::start(command));
        wait_until("the broker listens", || is_listening(self.port));
    }

    pub fn halt(&mut self) {
        self.process.take().unwrap().signal("TERM");
    }

    /// What it has logged since it last started.
    pub fn log(&self) -> String {
        self.process.as_ref().unwrap().stderr()
    }

    /// Starts `command`, and waits until it has subscribed.
    pub fn subscriber(&self, command: Command) -> Running {
        let count = || self.log().matches("Sending SUBACK").count();
        let (before, running) = (count(), Running::start(command));
        wait_until("it has subscribed", || count() > before);
        running
    }

    pub fn client(&self, program: &str, arguments: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.args(["-h", "127.0.0.1", "-p", &self.port.to_string()]).args(arguments);
        command
    }

    /// A client that prints each message as its topic and its payload.
    pub fn watcher(&self) -> Running {
        self.subscriber(self.client("mosquitto_sub", &["-v", "-t", "#"]))
    }

    /// A gateway that reads its log from standard input.
    pub fn gateway(&self, options: &[&str]) -> Running {
        let log = self.scratch.path("input.jsonl");
        let _ = std::os::unix::fs::symlink("/dev/stdin", &log);
        self.subscriber(wmbus_rx(&[&["listen", &log, "--mqtt", &self.url], options].concat()))
    }
}

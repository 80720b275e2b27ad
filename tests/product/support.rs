//! Running the binary and reading what it says.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use serde_json::Value;

/// Generous, since tests run unoptimised on loaded machines.
const DEADLINE: Duration = Duration::from_secs(120);

/// The binary with these arguments.
pub fn wmbus_rx(args: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_wmbus-rx"));
    command.args(args);
    command
}

/// Runs the binary to its end, with nothing on standard input.
pub fn run(args: &[&str]) -> Finished {
    run_with_input(args, Vec::new())
}

/// Runs the binary to its end, with `input` on standard input.
pub fn run_with_input(args: &[&str], input: impl Into<Vec<u8>>) -> Finished {
    Running::start(wmbus_rx(args)).give(input).finish()
}

/// The path of a file in `../shared`. A test that calls this is marked `#[ignore = "needs ../shared"]`.
pub fn shared(path: &str) -> String {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(path);
    assert!(path.exists(), "{} is missing", path.display());
    text_of(path)
}

fn text_of(path: PathBuf) -> String {
    path.into_os_string().into_string().unwrap()
}

/// Writes three seconds of a simulated building, and returns the file's path.
pub fn building(scratch: &Scratch, name: &str) -> String {
    let path = scratch.path(name);
    run(&["simulate", &path, "--duration", "3s"]).success();
    path
}

/// A port on loopback that nothing listens on just now.
pub fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

/// Found without connecting, since rtl_tcp would take that for its one client.
pub fn is_listening(port: u16) -> bool {
    std::fs::read_to_string("/proc/net/tcp").unwrap().contains(&format!("0100007F:{port:04X} 00000000:0000 0A"))
}

/// Waits until `condition` holds.
#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < DEADLINE, "gave up waiting until {what}");
        thread::sleep(Duration::from_millis(20));
    }
}

/// A folder that is removed when the test ends.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> String {
        text_of(self.0.path().join(name))
    }

    /// Writes a file and returns its path.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        let path = self.path(name);
        std::fs::write(&path, content).unwrap();
        path
    }
}

/// A process whose output is being collected. It is killed if the test ends first.
pub struct Running {
    child: Child,
    stdout: Arc<Mutex<String>>,
    stderr: Arc<Mutex<String>>,
    readers: Vec<JoinHandle<()>>,
}

impl Running {
    /// Starts `command` with a standard input that stays open and silent.
    pub fn start(mut command: Command) -> Self {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let (stdout, stdout_reader) = collect(child.stdout.take().unwrap());
        let (stderr, stderr_reader) = collect(child.stderr.take().unwrap());
        Self { child, stdout, stderr, readers: vec![stdout_reader, stderr_reader] }
    }

    /// Writes `input` to its standard input, as far as it reads it.
    pub fn give(mut self, input: impl Into<Vec<u8>>) -> Self {
        let _ = self.child.stdin.as_mut().unwrap().write_all(&input.into());
        self
    }

    /// The lines of standard output so far.
    pub fn stdout(&self) -> String {
        self.stdout.lock().unwrap().clone()
    }

    /// The lines of standard error so far.
    pub fn stderr(&self) -> String {
        self.stderr.lock().unwrap().clone()
    }

    /// Sends a signal such as `TERM` or `INT`, and waits for the end.
    pub fn signal(self, name: &str) -> Finished {
        let kill = format!("kill -{name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        self.wait()
    }

    /// Closes its standard input, and waits for the end.
    pub fn finish(mut self) -> Finished {
        self.child.stdin.take();
        self.wait()
    }

    /// Waits for the end, with its standard input left open.
    pub fn wait(mut self) -> Finished {
        wait_until("the program ends", || self.child.try_wait().unwrap().is_some());
        self.readers.drain(..).for_each(|reader| reader.join().unwrap());
        Finished { code: self.child.wait().unwrap().code(), stdout: self.stdout(), stderr: self.stderr() }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn collect(pipe: impl Read + Send + 'static) -> (Arc<Mutex<String>>, JoinHandle<()>) {
    let text = Arc::new(Mutex::new(String::new()));
    let collected = text.clone();
    let reader = thread::spawn(move || {
        for line in BufReader::new(pipe).split(b'\n') {
            *collected.lock().unwrap() += &format!("{}\n", String::from_utf8_lossy(&line.unwrap()));
        }
    });
    (text, reader)
}

/// What a process left behind.
#[derive(Debug)]
pub struct Finished {
    /// `None` if a signal killed it.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    /// Checks that it exited with 0.
    #[track_caller]
    pub fn success(self) -> Self {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        self
    }

    /// Checks the exit status, and that standard error contains `message`.
    #[track_caller]
    pub fn failure(self, code: i32, message: &str) -> Self {
        assert!(self.code == Some(code) && self.stderr.contains(message), "{self:?}");
        self
    }

    /// Each line of standard output as JSON.
    #[track_caller]
    pub fn json(&self) -> Vec<Value> {
        self.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// One text field of each line of JSON.
    #[track_caller]
    pub fn field(&self, name: &str) -> Vec<String> {
        self.json().iter().map(|line| line[name].as_str().unwrap().to_owned()).collect()
    }
}

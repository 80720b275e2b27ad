//! Chromium, driven through its debugging pipe.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::{Value, json};

use crate::support::{Scratch, wait_until};

const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
    --disable-component-update --disable-sync --remote-debugging-pipe";

pub struct Browser {
    process: Child,
    answers: BufReader<ChildStdout>,
    session: Option<Value>,
    calls: u64,
    _profile: Scratch,
}

impl Browser {
    /// With one tab, `width_px` wide.
    pub fn start(width_px: u32) -> Self {
        let profile = Scratch::new();
        // It takes its orders on descriptors 3 and 4, and as root it starts only without its sandbox.
        let script = format!(
            r#"[ "$(id -u)" = 0 ] && root=--no-sandbox
            exec chromium {FLAGS} $root --user-data-dir="$0" 3<&0 4>&1 </dev/null >/dev/null 2>&1"#
        );
        let mut command = Command::new("sh");
        command.args(["-c", &script, &profile.path("")]).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut process = command.spawn().unwrap();
        let answers = BufReader::new(process.stdout.take().unwrap());
        let mut browser = Self { process, answers, session: None, calls: 0, _profile: profile };
        let target = browser.call("Target.createTarget", json!({"url": "about:blank"}));
        let attached = browser.call("Target.attachToTarget", json!({"targetId": target["targetId"], "flatten": true}));
        browser.session = Some(attached["sessionId"].clone());
        let screen = json!({"width": width_px, "height": 800, "deviceScaleFactor": 1, "mobile": false});
        browser.call("Emulation.setDeviceMetricsOverride", screen);
        browser
    }

    pub fn open(&mut self, url: &str) {
        self.call("Page.navigate", json!({"url": url}));
        self.wait_for("location.protocol == 'http:' && document.readyState == 'complete'");
    }

    /// The value of a JavaScript expression, or null if it fails.
    pub fn value(&mut self, expression: &str) -> Value {
        self.call("Runtime.evaluate", json!({"expression": expression, "returnByValue": true}))["result"]["value"]
            .clone()
    }

    #[track_caller]
    pub fn wait_for(&mut self, condition: &str) {
        wait_until(condition, || self.value(condition) == true);
    }

    /// Waits until a person can read `text` on the page.
    #[track_caller]
    pub fn wait_for_text(&mut self, text: &str) {
        self.wait_for(&format!("document.body.innerText.includes({})", json!(text)));
    }

    fn call(&mut self, method: &str, params: Value) -> Value {
        self.calls += 1;
        let mut order = json!({"id": self.calls, "method": method, "params": params});
        self.session.iter().for_each(|session| order["sessionId"] = session.clone());
        write!(self.process.stdin.as_mut().unwrap(), "{order}\0").expect("chromium should run");
        loop {
            let mut bytes = Vec::new();
            self.answers.read_until(0, &mut bytes).unwrap();
            let answer: Value = serde_json::from_slice(bytes.strip_suffix(&[0]).expect("chromium should run")).unwrap();
            if answer["id"] == self.calls {
                return answer["result"].clone();
            }
        }
    }
}

impl Drop for Browser {
    /// It ends, with all its processes, when its pipe is closed.
    fn drop(&mut self) {
        self.process.stdin.take();
        let _ = self.process.wait();
    }
}

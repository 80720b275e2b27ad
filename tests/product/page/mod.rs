//! `--http`.

mod browser;

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;

use jiff::Timestamp;
use serde_json::{Value, json};

use crate::store::{Fed, RELEASED, Store, at, line, telegram, water};
use crate::support::{Running, Scratch, run, shared, wait_until, wmbus_rx};
use browser::Browser;

const MARKUP: &str = r#"<img src=x onerror=window.ran=1><b>\"&amp</b>"#;

/// The page of a running program.
pub struct Site(String);

impl Site {
    pub fn of(process: &Running) -> Self {
        let address = || Some(process.stderr().split_once("is at http://")?.1.split_once('/')?.0.to_owned());
        wait_until("the page is up", || address().is_some());
        Self(address().unwrap())
    }

    fn url(&self) -> String {
        format!("http://{}/", self.0)
    }

    /// The whole answer, which is empty if the connection is just closed.
    fn exchange(&self, request: &str) -> String {
        let (mut stream, mut answer) = (TcpStream::connect(&self.0).unwrap(), String::new());
        let _ = stream.write_all(request.as_bytes());
        let _ = stream.read_to_string(&mut answer);
        answer
    }

    fn status(&self, request_line: &str, headers: &str) -> String {
        self.exchange(&format!("{request_line} HTTP/1.1\r\n{headers}\r\n\r\n")).chars().skip(9).take(3).collect()
    }

    pub fn text(&self, path: &str) -> String {
        let answer = self.exchange(&format!("GET {path} HTTP/1.1\r\nHost: {}\r\n\r\n", self.0));
        assert!(answer.starts_with("HTTP/1.1 200"), "{answer}");
        answer.split_once("\r\n\r\n").unwrap().1.to_owned()
    }

    fn meters(&self) -> Vec<Value> {
        serde_json::from_str(&self.text("/api/meters")).unwrap()
    }
}

/// Serves a log that has been read to its end.
fn serve(log: &str, options: &[&str]) -> (Running, Site) {
    let process = Running::start(wmbus_rx(&[&["listen", log, "--http=0"], options].concat()));
    wait_until("the input has ended", || process.stderr().contains("the page stays"));
    let site = Site::of(&process);
    (process, site)
}

#[test]
fn the_api_gives_the_rows_of_the_list_and_no_answer_holds_a_key() {
    let (log, keys) = (format!("{RELEASED}/log.jsonl"), format!("--keys={RELEASED}/keys.csv"));
    let (process, site) = serve(&log, &[&keys]);
    assert_eq!(site.meters(), run(&["listen", &log, &keys, "--list", "--format=json"]).success().json());
    for path in ["/", "/api/meters", "/metrics", "/meter?id=12345678"] {
        let text = site.text(path).to_lowercase();
        assert!(text.contains("28504.27") && !text.contains("0102030405060708"), "{text}");
    }
    assert!(site.text("/metrics").contains("\nwmbus_volume_m3{id=\"12345678\"} 28504.27\n"));
    process.signal("TERM").success();
}

#[test]
fn after_a_restart_the_page_has_the_stores_meters_and_their_use() {
    let readings = [(0, 1000), (1, 1250), (2, 1375)];
    let store =
        Store::of(&readings.map(|(day, litres)| line(at(day * 86_400), "a", &water(12345678, litres))).concat());
    let mut listening = Fed::start(&store.scratch, &["--db", &store.path, "--http=0"]);
    let site = Site::of(&listening.process);
    let state =
        || site.meters().iter().map(|meter| json!([meter["heard"], meter["reading"]["value"]])).collect::<Value>();
    assert_eq!(state(), json!([[0, 1.375]]));
    assert!(site.text("/meter?id=12345678").contains("<title>Fri 2 Jan: 0.25 m3"));
    listening.feed(&line(at(3 * 86_400), "a", &water(12345678, 2000)));
    wait_until("the chart has it", || site.text("/use?id=12345678").contains("<title>Sun 4 Jan: 0.625 m3"));
    assert_eq!(state(), json!([[1, 2]]));
}

#[test]
fn it_is_read_only_and_answers_only_to_its_own_host() {
    let (_process, site) = serve(&format!("{RELEASED}/log.jsonl"), &[]);
    for host in ["localhost", "LOCALHOST:9000", "127.0.0.1:1", "[::1]:8080"] {
        assert_eq!(site.status("GET /", &format!("Host: {host}")), "200", "{host}");
    }
    for headers in ["Host: example.com", "Host: localhost.example.com", "Host: example.com@localhost", "Accept: */*"] {
        for path in ["/", "/api/meters", "/metrics"] {
            assert_eq!(site.status(&format!("GET {path}"), headers), "403", "{headers}");
        }
    }
    let cases =
        [("POST /", "405"), ("DELETE /api/meters", "405"), ("GET /../keys.csv", "404"), ("GET /meter?id=7", "404")];
    for (request, status) in cases.into_iter().chain([("GET /meter?id=11111111&by=age", "400")]) {
        assert_eq!(site.status(request, "Host: localhost"), status, "{request}");
    }
    for until in [i64::MIN, -377_705_023_201, 0, 253_402_207_200] {
        assert_eq!(site.status(&format!("GET /meter?id=11111111&by=month&until={until}"), "Host: localhost"), "200");
    }
}

#[test]
fn a_password_guards_every_path_and_another_address_needs_one() {
    run(&["listen", "demo", "--http=0.0.0.0:0", "--duration=0.01"]).failure(2, "needs a password");
    let scratch = Scratch::new();
    let password = scratch.write("password", "\u{feff}open:sesame\r\n");
    let (_process, site) = serve(&format!("{RELEASED}/log.jsonl"), &["--http-password-file", &password]);
    for path in ["/", "/api/meters", "/metrics", "/meter?id=11111111"] {
        // `me:open:sesame`, `me:open` and `me:`
        for (login, status) in [("bWU6b3BlbjpzZXNhbWU=", "200"), ("bWU6b3Blbg==", "401"), ("bWU6", "401"), ("", "401")]
        {
            let headers = format!("Host: localhost\r\nAuthorization: Basic {login}");
            assert_eq!(site.status(&format!("GET {path}"), &headers), status, "{path} {login}");
        }
    }
}

#[test]
fn a_port_that_is_taken_is_named() {
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    run(&["listen", "demo", "--http", &taken.local_addr().unwrap().port().to_string()]).failure(1, "in use");
}

#[test]
fn clients_that_stall_are_dropped_and_hold_up_nobody() {
    let scratch = Scratch::new();
    let mut listening = Fed::start(&scratch, &["--http=0"]);
    let site = Site::of(&listening.process);
    let stall = |_| TcpStream::connect(&site.0).and_then(|mut stream| stream.write_all(b"GET / HT").map(|()| stream));
    let stalled = Vec::from_iter((0..100).map(stall));
    listening.feed(&line(at(0), "a", &water(12345678, 7321)));
    wait_until("it is on the page", || site.text("/").contains("7.321 m3"));
    assert_ne!(site.status("GET /", &format!("Host: localhost\r\nCookie: {}", "x".repeat(20_000))), "200");
    for mut stream in stalled.into_iter().flatten() {
        stream.set_read_timeout(Some(std::time::Duration::from_secs(60))).unwrap();
        let ending = stream.read_to_end(&mut Vec::new()).map_err(|error| error.kind());
        assert!(matches!(ending, Ok(_) | Err(std::io::ErrorKind::ConnectionReset)), "{ending:?}");
    }
}

#[test]
fn the_demo_has_meters_with_a_past_and_a_comparison_has_both_rates() {
    let process = Running::start(wmbus_rx(&["compare", "--demo", "--http=0"]));
    let site = Site::of(&process);
    let readable = || site.meters().into_iter().find(|meter| meter["reading"].is_object());
    wait_until("a meter is read", || readable().is_some());
    let path = format!("/use?by=month&id={}", readable().unwrap()["id"].as_str().unwrap());
    wait_until("its year is drawn", || site.text(&path).matches("<rect").count() == 13);
    let page = site.text("/");
    assert!(
        ["</span>demo<", "</span>cc1101-model:demo<", ">model<", "Comparison"].iter().all(|part| page.contains(part)),
        "{page}"
    );
    process.signal("INT").success();
}

#[test]
#[ignore = "needs promtool and ../shared"]
fn promtool_accepts_the_metrics() {
    let scratch = Scratch::new();
    let table = std::fs::read_to_string(shared("frames/telegrams.tsv")).unwrap();
    let is_telegram =
        |cell: &&str| hex::decode(cell).is_ok_and(|bytes| bytes.len() > 16 && bytes.len() == usize::from(bytes[0]) + 1);
    let mut log =
        String::from_iter(table.split(['\t', '\n']).filter(is_telegram).map(|hex| line(at(0), "a\"\\\n", hex)));
    log += &[water(42, 1), telegram(42, 0x06, "78 0413 02000000")].map(|hex| line(at(0), "b", &hex)).concat();
    let keys = scratch.write("keys.csv", format!("00000042,NOKEY,{MARKUP}"));
    let (_process, site) = serve(&scratch.write("log.jsonl", log), &["--keys", &keys]);
    let metrics = site.text("/metrics");
    assert!(metrics.contains(r#"wmbus_volume_m3{id="00000042",manufacturer="SIM",device_type="warm_water"} 0.002"#));
    let mut series = Vec::from_iter(metrics.lines().filter_map(|line| Some(line.rsplit_once("} ")?.0)));
    series.sort();
    assert!(series.len() > 1000 && series.windows(2).all(|pair| pair[0] != pair[1]), "{metrics}");
    let mut promtool = Command::new("promtool");
    promtool.args(["check", "metrics"]);
    Running::start(promtool).give(metrics).finish().success();
}

#[test]
#[ignore = "needs chromium"]
fn in_a_browser_telegrams_appear_without_a_reload_and_markup_stays_text() {
    let scratch = Scratch::new();
    let keys = scratch.write("keys.csv", format!("12345678,NOKEY,{MARKUP}"));
    let password = scratch.write("password", "sesame");
    let mut listening = Fed::start(&scratch, &["--http=0", "--keys", &keys, "--http-password-file", &password]);
    let (site, mut browser) = (Site::of(&listening.process), Browser::start(390));
    let mut send = |id, litres| listening.feed(&line(Timestamp::now(), MARKUP, &water(id, litres)));
    let is_intact = "window.marked && !window.ran && !document.querySelector('img') \
        && document.documentElement.scrollWidth <= innerWidth";

    browser.open(&site.url().replace("//", "//me:sesame@"));
    browser.wait_for_text("No meter has been heard yet");
    browser.value("window.marked = true");
    for (id, litres, shown) in [(12345678, 7321, "7.321 m3"), (87654321, 5, "0.005 m3"), (12345678, 7400, "7.4 m3")] {
        send(id, litres);
        browser.wait_for_text(shown);
    }
    assert_eq!(browser.value("document.querySelector('#meters a').textContent"), MARKUP);
    assert_eq!(browser.value(is_intact), true);
    browser.value("filter.value = '8765'; filter.dispatchEvent(new Event('input'))");
    browser.wait_for("!meters.innerText.includes('7.4 m3') && meters.innerText.includes('0.005 m3')");

    browser.value("document.querySelector('#meters a').click()");
    browser.wait_for_text("Last telegram");
    browser.value("window.marked = true");
    send(12345678, 7555);
    browser.wait_for("telegram.innerText.includes('7.555 m3') && numbers.textContent.includes('7.555')");
    assert_eq!(browser.value("document.querySelector('h1').textContent"), MARKUP);
    assert_eq!(browser.value(is_intact), true);

    drop(listening);
    browser.wait_for_text("does not answer");
}

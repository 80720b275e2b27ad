//! Telegrams to send, and a web server's part.

use std::io::{BufRead, BufReader, Read, Write};

use serde_json::Value;

/// A line of a log: transmission `number`, as heard by a receiver whose clock is `late_s` off.
pub fn line(number: u32, late_s: f64) -> String {
    let telegram = format!("10449315{:08}3307780413{}", number % 500, hex::encode(number.to_le_bytes()));
    format!("{{\"offset_s\":{},\"source\":\"rtlsdr\",\"telegram\":\"{telegram}\"}}\n", f64::from(number) * 0.1 + late_s)
}

pub fn numbers(lines: &[Value]) -> Vec<u32> {
    lines.iter().map(|line| (line["records"][0]["value"].as_f64().unwrap() * 1000.0).round() as u32).collect()
}

/// Reads one request from `stream` and answers with `status`. Returns its head and its body.
pub fn answer(stream: &mut (impl Read + Write), status: u16) -> (String, String) {
    let (mut reader, mut head) = (BufReader::new(&mut *stream), String::new());
    while !head.ends_with("\r\n\r\n") {
        assert!(reader.read_line(&mut head).unwrap() > 0);
    }
    let len = head.to_lowercase().split("content-length: ").nth(1).unwrap().lines().next().unwrap().parse().unwrap();
    let mut body = vec![0; len];
    reader.read_exact(&mut body).unwrap();
    write!(stream, "HTTP/1.1 {status} X\r\nConnection: close\r\nContent-Length: 0\r\n\r\n").unwrap();
    (head, String::from_utf8(body).unwrap())
}

//! `--post`.

use std::net::TcpListener;

use super::fixtures::{answer, line, numbers};
use crate::support::{Running, Scratch, wmbus_rx};

#[test]
fn posts_arrive_in_order_after_an_outage_and_a_refused_one_is_counted() {
    let (scratch, server) = (Scratch::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let log = scratch.write("x.jsonl", String::from_iter((0..4).map(|number| line(number, 0.0))));
    let url = format!("http://me:hunter2@{}/hook/secret", server.local_addr().unwrap());
    let running = Running::start(wmbus_rx(&["listen", &log, "--post", &url]));
    let requests = [200, 503, 503, 204, 422, 200].map(|status| answer(&mut server.accept().unwrap().0, status));
    assert_eq!(numbers(&requests.each_ref().map(|(_, body)| body.parse().unwrap())), [0, 1, 1, 1, 2, 3]);
    assert!(
        ["POST /hook/secret ", "application/json", "Basic bWU6aHVudGVyMg=="]
            .iter()
            .all(|part| requests[0].0.contains(part))
    );
    let stderr = running.finish().failure(1, "1 messages were not delivered").stderr;
    assert!(stderr.contains("status 503") && !stderr.contains("hunter2") && !stderr.contains("secret"), "{stderr}");
}

#[test]
fn a_post_to_this_machine_passes_no_proxy() {
    let [server, proxy] = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let [url, proxy_url] = [&server, &proxy].map(|listener| format!("http://{}", listener.local_addr().unwrap()));
    let scratch = Scratch::new();
    let mut command = wmbus_rx(&["listen", &scratch.write("x.jsonl", line(1, 0.0)), "--post", &url]);
    command.envs(["HTTPS_PROXY", "http_proxy", "ALL_PROXY"].map(|name| (name, &proxy_url)));
    command.env_remove("no_proxy").env_remove("NO_PROXY");
    std::thread::spawn(move || answer(&mut server.accept().unwrap().0, 200));
    Running::start(command).finish().success();
    proxy.set_nonblocking(true).unwrap();
    assert!(proxy.accept().is_err());
}

//! Certificates as people make them, for a broker and for `--post`.

use std::net::TcpListener;
use std::process::Command;
use std::sync::Arc;
use std::thread;

use rustls::pki_types::pem::PemObject;
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::version::{TLS12, TLS13};
use rustls::{ServerConfig, ServerConnection, StreamOwned, SupportedProtocolVersion};

use super::fixtures::{answer, line};
use crate::mosquitto::Mosquitto;
use crate::support::{Finished, Running, Scratch, run, wait_until, wmbus_rx};

const NEW_KEY: &str = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";

fn openssl(scratch: &Scratch, arguments: &str) {
    let made = Command::new("openssl").args(arguments.split_whitespace()).current_dir(scratch.path("")).output();
    assert!(made.as_ref().unwrap().status.success(), "{made:?}");
}

/// Writes `NAME.crt` for `localhost`, and `NAME.key`.
fn self_signed(scratch: &Scratch, name: &str, options: &str) {
    openssl(scratch, &format!("req -x509 {NEW_KEY} -subj /CN=localhost -keyout {name}.key -out {name}.crt {options}"));
}

/// Like [`self_signed`], signed by `issuer` and with these lines of `extensions`.
fn issued(scratch: &Scratch, name: &str, issuer: &str, days: i32, extensions: &str) {
    openssl(scratch, &format!("req -new {NEW_KEY} -subj /O={name}/CN=localhost -keyout {name}.key -out request"));
    let file =
        if extensions.is_empty() { String::new() } else { format!("-extfile {}", scratch.write("x", extensions)) };
    let issuer = format!("-CA {issuer}.crt -CAkey {issuer}.key -CAcreateserial");
    openssl(scratch, &format!("x509 -req -in request {issuer} -out {name}.crt -days {days} {file}"));
}

/// Writes `ca.crt`, `server.crt` and their keys with the commands of mosquitto-tls(7), and an `impostor.crt`.
fn as_in_the_manual(scratch: &Scratch) {
    let authority = "req -new -x509 -days 30 -extensions v3_ca -nodes -subj /CN=Home";
    openssl(scratch, &format!("{authority} -keyout ca.key -out ca.crt"));
    openssl(scratch, &format!("{authority} -keyout impostor.key -out impostor.crt"));
    openssl(scratch, "genrsa -out server.key 2048");
    openssl(scratch, "req -out server.csr -key server.key -new -subj /CN=localhost");
    openssl(scratch, "x509 -req -in server.csr -CA ca.crt -CAkey ca.key -CAcreateserial -out server.crt -days 30");
}

#[test]
#[ignore = "needs Mosquitto and OpenSSL"]
fn the_login_is_checked_and_the_password_is_never_shown() {
    let scratch = Scratch::new();
    self_signed(&scratch, "server", "-addext subjectAltName=DNS:localhost -addext basicConstraints=critical,CA:FALSE");
    let [certificate, key, passwords] = ["server.crt", "server.key", "passwords"].map(|name| scratch.path(name));
    assert!(
        Command::new("mosquitto_passwd").args(["-b", "-c", &passwords, "me", "hunter2"]).status().unwrap().success()
    );
    let broker =
        Mosquitto::start(scratch, &format!("certfile {certificate}\nkeyfile {key}\npassword_file {passwords}"));
    let (log, password) =
        (broker.scratch.write("x.jsonl", line(1, 0.0)), broker.scratch.write("password", "hunter2\r\n"));
    let publish = |login: &str, options: &[&str]| {
        let finished =
            run(&[&["listen", &log, "-v", "--mqtt", &format!("mqtts://{login}localhost:{}", broker.port)], options]
                .concat());
        assert!(!finished.stderr.contains("hunter"));
        finished
    };
    publish("", &["--ca-file", &certificate, "--mqtt-user", "me", "--mqtt-password-file", &password]).success();
    publish("me:hunter2@", &["--ca-file", &certificate]).success();
    publish("me:hunter3@", &["--ca-file", &certificate]).failure(1, "refuses the login");
}

#[test]
#[ignore = "needs Mosquitto and OpenSSL"]
fn a_broker_with_the_certificate_of_its_manual_is_reached_and_no_other() {
    let scratch = Scratch::new();
    as_in_the_manual(&scratch);
    let [ca, impostor, certificate, key] =
        ["ca.crt", "impostor.crt", "server.crt", "server.key"].map(|name| scratch.path(name));
    let broker =
        Mosquitto::start(scratch, &format!("allow_anonymous true\ncafile {ca}\ncertfile {certificate}\nkeyfile {key}"));
    let url = |host: &str| format!("mqtts://{host}:{}", broker.port);
    let log = broker.scratch.write("x.jsonl", line(1, 0.0));
    for trusted in [&ca, &certificate] {
        run(&["listen", &log, "--mqtt", &url("localhost"), "--ca-file", trusted]).success();
    }
    wait_until("both have arrived", || broker.log().matches("'wmbus/raw/").count() == 2);
    run(&["listen", &url("localhost"), "--ca-file", &impostor]).failure(1, "is not in --ca-file");
    run(&["listen", &url("127.0.0.1"), "--ca-file", &ca]).failure(1, "is for localhost, not for 127.0.0.1");
    run(&["listen", &url("localhost")]).failure(1, "name it or its issuer with --ca-file");
}

/// Posts one packet to a server that shows the first of `files` and signs with the second, trusting the third.
fn post(scratch: &Scratch, files: [&str; 3], host: &str, version: &'static SupportedProtocolVersion) -> Finished {
    let [certificate, key, trusted] = files.map(|name| scratch.path(name));
    #[allow(deprecated, reason = "the one provider that is built in is the right one")]
    let builder = ServerConfig::builder_with_protocol_versions(&[version]).with_no_client_auth();
    let key = builder.crypto_provider().key_provider.load_private_key(PemObject::from_pem_file(key).unwrap()).unwrap();
    let pair = CertifiedKey::new(vec![PemObject::from_pem_file(certificate).unwrap()], key);
    let config = builder.with_cert_resolver(Arc::new(SingleCertAndKey::from(pair)));

    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("https://{host}:{}/", listener.local_addr().unwrap().port());
    let mut command = wmbus_rx(&["listen", &scratch.path("x.jsonl"), "--post", &url, "--ca-file", &trusted]);
    command.env("WMBUS_RX_POST_TOKEN", "abc");
    let running = Running::start(command);
    let mut stream = StreamOwned::new(ServerConnection::new(config.into()).unwrap(), listener.accept().unwrap().0);
    if stream.conn.complete_io(&mut stream.sock).is_ok() {
        let (head, body) = answer(&mut stream, 200);
        assert!(head.contains("Bearer abc") && body.contains("\"value\":0.007"));
    }
    drop(listener);
    running.finish()
}

#[test]
#[ignore = "needs OpenSSL"]
fn a_post_goes_over_https_to_a_server_with_a_private_certificate_and_to_no_other() {
    let scratch = &Scratch::new();
    as_in_the_manual(scratch);
    scratch.write("x.jsonl", line(7, 0.0));
    self_signed(scratch, "own", "");
    self_signed(scratch, "named", "-addext subjectAltName=IP:127.0.0.1");
    issued(scratch, "modern", "ca", 30, "subjectAltName=DNS:localhost");
    issued(scratch, "nameless", "ca", 30, "basicConstraints=CA:FALSE");
    issued(scratch, "expired", "ca", -1, "");
    issued(scratch, "client", "ca", 30, "extendedKeyUsage=clientAuth");
    issued(scratch, "odd", "ca", 30, "1.2.3.4=critical,ASN1:NULL");
    issued(scratch, "grandchild", "nameless", 30, "");
    issued(scratch, "limited", "ca", 30, "basicConstraints=CA:TRUE\nnameConstraints=permitted;DNS:home.example");
    issued(scratch, "outside", "limited", 30, "");
    let cases = [
        (["server.crt", "server.key", "ca.crt"], "localhost", None),
        (["own.crt", "own.key", "own.crt"], "localhost", None),
        (["named.crt", "named.key", "named.crt"], "127.0.0.1", None),
        (["modern.crt", "modern.key", "ca.crt"], "localhost", None),
        (["nameless.crt", "nameless.key", "ca.crt"], "localhost", None),
        (["server.crt", "server.key", "impostor.crt"], "localhost", Some("is not in --ca-file")),
        (["server.crt", "impostor.key", "ca.crt"], "localhost", Some("TLS failed")),
        (["server.crt", "server.key", "ca.crt"], "127.0.0.1", Some("is for localhost, not for 127.0.0.1")),
        (["own.crt", "own.key", "named.crt"], "localhost", Some("is not in --ca-file")),
        (["named.crt", "named.key", "named.crt"], "localhost", Some("not for localhost")),
        (["expired.crt", "expired.key", "ca.crt"], "localhost", Some("has expired")),
        (["client.crt", "client.key", "ca.crt"], "localhost", Some("cannot be used")),
        (["odd.crt", "odd.key", "ca.crt"], "localhost", Some("cannot be used")),
        (["grandchild.crt", "grandchild.key", "nameless.crt"], "localhost", Some("is not in --ca-file")),
        (["outside.crt", "outside.key", "limited.crt"], "localhost", Some("is not in --ca-file")),
    ];
    // Side by side, since one that fails waits a few seconds for its server.
    thread::scope(|scope| {
        for ((files, host, refusal), version) in cases.into_iter().flat_map(|case| [(case, &TLS12), (case, &TLS13)]) {
            let check = move || match (post(scratch, files, host, version), refusal) {
                (finished, Some(refusal)) => finished.failure(1, refusal),
                (finished, None) => finished.success(),
            };
            thread::Builder::new().name(format!("{files:?} as {host}")).spawn_scoped(scope, check).unwrap();
        }
    });
}

//! `--post`: each packet's JSON, sent to a web server.

use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use anyhow::Context;
use ureq::Agent;
use ureq::http::Uri;

use super::Output;
use super::outbox::Outbox;
use crate::net::{Access, Secret, web, without_login};
use crate::packet::entry::Entry;
use crate::packet::json;
use crate::worker::backoff::Backoff;
use crate::worker::stop::Stop;

/// How long the thread sleeps at a time while there is nothing to send.
const IDLE_WAIT: Duration = Duration::from_secs(10);
/// Answers that blame the message itself, so that sending it again would only hold up the rest.
const REFUSALS: [u16; 4] = [400, 409, 413, 422];

pub(crate) struct Post {
    outbox: Arc<Outbox<String>>,
    thread: Option<JoinHandle<()>>,
    may_wait: bool,
}

impl Post {
    /// `may_wait` says that no source is live, so that a server that is merely slow can set the pace.
    pub(crate) fn start(
        url: &Secret,
        token: Option<Secret>,
        access: &Access,
        may_wait: bool,
        stop: Stop,
    ) -> anyhow::Result<Self> {
        let uri =
            url.reveal().trim().parse::<Uri>().ok().filter(|uri| matches!(uri.scheme_str(), Some("http" | "https")));
        let uri = uri.context("--post takes a URL such as https://HOST/PATH")?;
        // A path or query may be a secret too, as that of a Home Assistant webhook is.
        let (scheme, place) =
            (uri.scheme_str().unwrap_or_default(), uri.authority().map_or("", |place| place.as_str()));
        let name = without_login(&format!("{scheme}://{place}"));
        let agent = web::agent(&uri, access)?;
        let (outbox, thread) = Outbox::start(&name, stop, move |outbox| deliver(outbox, &agent, &uri, token.as_ref()));
        Ok(Self { outbox, thread: Some(thread), may_wait })
    }
}

fn deliver(outbox: &Outbox<String>, agent: &Agent, uri: &Uri, token: Option<&Secret>) {
    while !outbox.closed.is_set() {
        let Some(body) = outbox.take(IDLE_WAIT) else { continue };
        let mut backoff = Backoff::default();
        let outcome = loop {
            match send(agent, uri, token, &body) {
                Ok(200..300) => break Ok(()),
                Ok(status) if REFUSALS.contains(&status) => break Err(format!("status {status}")),
                Ok(status) => outbox.down(format!("the server answers with status {status}")),
                Err(ureq::Error::BadUri(_) | ureq::Error::Http(_)) => {
                    outbox.down("its URL or token is malformed".into())
                }
                Err(ureq::Error::Io(error)) => outbox.down(error.to_string()),
                Err(error) => outbox.down(error.to_string()),
            }
            if outbox.closed.wait(backoff.next_wait()) {
                return;
            }
        };
        outbox.up();
        outbox.settle(outcome);
    }
}

fn send(agent: &Agent, uri: &Uri, token: Option<&Secret>, body: &str) -> Result<u16, ureq::Error> {
    let mut request = agent.post(uri).content_type("application/json");
    if let Some(token) = token {
        request = request.header("Authorization", format!("Bearer {}", token.reveal().trim()));
    }
    let mut response = request.send(body)?;
    // Read so that the connection can be used again. What it says does not matter.
    let _ = response.body_mut().with_config().limit(64 * 1024).read_to_vec();
    Ok(response.status().as_u16())
}

impl Output for Post {
    fn write(&mut self, entry: &Entry<'_>) -> anyhow::Result<()> {
        let line = json::line(entry);
        let len = line.len();
        self.outbox.put(line, len, self.may_wait);
        Ok(())
    }

    fn finish(&mut self) -> anyhow::Result<()> {
        self.outbox.finish(self.thread.take())
    }
}

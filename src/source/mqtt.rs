//! The `mqtt://` source: the raw telegrams that gateways publish.

use std::time::{Duration, Instant};

use anyhow::bail;

use super::copies::Copies;
use super::{Args, Link};
use crate::net::mqtt::{Client, Connection, Incoming};
use crate::net::{Broker, Secret, topics};
use crate::packet::json;
use crate::worker::backoff::Backoff;

/// How soon it notices that it should stop.
const WAIT: Duration = Duration::from_millis(100);
/// It has to be back before the gateways, in case the broker has forgotten it.
const LONGEST_WAIT: Duration = Duration::from_secs(1);
/// Anyone who may publish could otherwise flood the log.
const WARNING_INTERVAL: Duration = Duration::from_secs(10);

pub(super) fn run(url: &Secret, args: &Args, link: &Link) -> anyhow::Result<()> {
    let broker = Broker::new(url, &args.access)?;
    let id = args.mqtt_session.clone().unwrap_or_else(Client::new_id);
    let mut client = Client { id, keeps_session: true, will: None, subscription: format!("{}#", topics::RAW) };
    let mut listener = Listener {
        link,
        copies: Copies::new(),
        keeps_copies: args.comparing,
        started: Instant::now(),
        warned_at: None,
    };
    let (mut connection, mut backoff) = (Ok(Connection::open(&broker, &client)?), Backoff::default());
    loop {
        match connection.and_then(|connection| listener.listen(connection)) {
            Ok(Ending::Stopped) => break,
            Ok(Ending::Refused) => bail!("the broker does not let this user subscribe to {}", client.subscription),
            Err(error) => link.down(&format!("{error:#}")),
        }
        if link.stop().wait(backoff.next_wait().min(LONGEST_WAIT)) {
            return Ok(());
        }
        connection = Connection::open(&broker, &client);
    }
    // Nobody will come back for a session without a name, so the broker need not keep it.
    if args.mqtt_session.is_none() {
        client.keeps_session = false;
        Connection::open(&broker, &client).into_iter().for_each(Connection::close);
    }
    Ok(())
}

enum Ending {
    Stopped,
    Refused,
}

struct Listener<'a> {
    link: &'a Link,
    copies: Copies,
    keeps_copies: bool,
    started: Instant,
    warned_at: Option<Instant>,
}

impl Listener<'_> {
    fn listen(&mut self, mut connection: Connection) -> anyhow::Result<Ending> {
        self.link.running(self.started.elapsed().as_secs_f64());
        while !self.link.stop().is_set() {
            match connection.receive(WAIT)? {
                // A retained telegram is old, and would come again with every connection.
                Some(Incoming::Message { topic, payload, retained: false, publisher }) => {
                    self.take(topic.strip_prefix(topics::RAW).unwrap_or_default(), &payload, publisher);
                }
                Some(Incoming::SubscriptionRefused) => return Ok(Ending::Refused),
                _ => {}
            }
            self.link.advance(self.started.elapsed().as_secs_f64());
        }
        connection.close();
        Ok(Ending::Stopped)
    }

    fn take(&mut self, gateway: &str, payload: &str, publisher: Option<String>) {
        let gateway = topics::slug(gateway);
        let mut reception = match json::parse(payload) {
            Ok(reception) => reception,
            Err(error) => {
                if self.warned_at.is_none_or(|at| at.elapsed() >= WARNING_INTERVAL) {
                    self.warned_at = Some(Instant::now());
                    self.link.warn(&format!("a message from {gateway} is ignored: {error:#}"));
                }
                return;
            }
        };
        reception.source = format!("{gateway}/{}", reception.source).trim_end_matches('/').into();
        let receiver = (publisher, reception.source.clone());
        if !self.copies.is_redelivered(&receiver, &reception)
            && (self.keeps_copies || self.copies.is_first(&receiver, &reception))
        {
            self.link.relay_patiently(reception);
        }
    }
}

//! The `mqtt://` source: the raw telegrams that gateways publish.

use std::time::{Duration, Instant};

use anyhow::bail;

use super::copies::Copies;
use super::{Args, Link};
use crate::net::mqtt::{Client, Connection, Delivery, Incoming, Subscription};
use crate::net::{Broker, Secret, topics};
use crate::packet::json;
use crate::worker::backoff::Backoff;

/// How soon it notices that it should stop.
const WAIT: Duration = Duration::from_millis(100);
/// It has to be back before the gateways, in case the broker has forgotten it.
const LONGEST_WAIT: Duration = Duration::from_secs(1);
/// Anyone who may publish could otherwise flood the log.
const WARNING_INTERVAL: Duration = Duration::from_secs(10);
/// How long the broker keeps what is missed, for a user who asks for that.
const NAMED_SESSION: Duration = Duration::from_secs(24 * 3600);
/// Long enough for a broker to restart. A run that is killed leaves a session behind, which fills up all that time.
const UNNAMED_SESSION: Duration = Duration::from_secs(5 * 60);

pub(super) fn run(url: &Secret, args: &Args, link: &Link) -> anyhow::Result<()> {
    let broker = Broker::new(url, &args.access)?;
    let raw = Subscription { filter: format!("{}#", topics::RAW), is_acknowledged: true, skips_own: false };
    let mut client = Client::new(args.mqtt_session.as_deref(), vec![raw]);
    client.session = Some(if client.is_named { NAMED_SESSION } else { UNNAMED_SESSION });
    let mut listener = Listener {
        link,
        copies: Copies::new(),
        keeps_copies: args.comparing,
        started: Instant::now(),
        warned_at: None,
    };
    let (mut connection, mut backoff) = (Ok(Connection::open(&broker, &mut client)?), Backoff::default());
    loop {
        match connection.and_then(|connection| listener.listen(connection)) {
            Ok(Ending::Stopped) => break,
            Ok(Ending::Refused(filter)) => bail!("the broker does not let this user subscribe to {filter}"),
            Err(error) => link.down(&format!("{error:#}")),
        }
        if link.stop().wait(backoff.next_wait().min(LONGEST_WAIT)) {
            return Ok(());
        }
        connection = Connection::open(&broker, &mut client);
    }
    // Nobody will come back for a session without a name, so the broker need not keep it.
    if !client.is_named {
        client.session = None;
        Connection::open(&broker, &mut client).into_iter().for_each(Connection::close);
    }
    Ok(())
}

enum Ending {
    Stopped,
    /// With the topic filter.
    Refused(String),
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
                Some(Incoming::Message(Delivery { topic, payload, retained: false, publisher })) => {
                    self.take(topic.strip_prefix(topics::RAW).unwrap_or_default(), &payload, publisher);
                }
                Some(Incoming::Skipped) => self.warn("a message is ignored, since it is too large"),
                Some(Incoming::SubscriptionRefused(filter)) => return Ok(Ending::Refused(filter)),
                _ => {}
            }
            self.link.advance(self.started.elapsed().as_secs_f64());
        }
        connection.close();
        Ok(Ending::Stopped)
    }

    fn warn(&mut self, text: &str) {
        if self.warned_at.is_none_or(|at| at.elapsed() >= WARNING_INTERVAL) {
            self.warned_at = Some(Instant::now());
            self.link.warn(text);
        }
    }

    fn take(&mut self, gateway: &str, payload: &str, publisher: Option<String>) {
        let gateway = topics::slug(gateway);
        let mut reception = match json::parse(payload) {
            Ok(reception) => reception,
            Err(error) => return self.warn(&format!("a message from {gateway} is ignored: {error:#}")),
        };
        reception.source = format!("{gateway}/{}", reception.source).trim_end_matches('/').into();
        let receiver = (publisher, reception.source.clone());
        if self.copies.is_redelivered(&receiver, &reception) {
            return;
        }
        if self.keeps_copies || self.copies.is_first(&receiver, &reception) {
            self.link.relay_patiently(reception);
        } else {
            self.link.relay_copy(reception);
        }
    }
}

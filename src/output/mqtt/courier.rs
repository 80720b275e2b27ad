//! Keeping each message until the broker has acknowledged it.

use std::collections::{BTreeMap, VecDeque};

use serde_json::value::RawValue;

use super::size_limit::SizeLimit;
use crate::net::mqtt::{Connection, Hangup, Message};
use crate::net::topics;

const TOO_LARGE: &str = "it is over the broker's size limit";

/// What becomes of a message whose connection fails.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// From the outbox. It is sent again.
    Packet,
    /// The last message for a report from the outbox. The next connection sends a newer state in its place.
    State,
    /// It is made anew for each connection.
    Own,
}

pub(super) struct Letter {
    pub message: Message,
    pub kind: Kind,
}

/// A letter that is done with: delivered, or why it never will be.
pub(super) type Outcome = (Letter, Result<(), String>);

#[derive(Default)]
pub(super) struct Courier {
    unsent: VecDeque<Letter>,
    /// With their numbers.
    in_flight: VecDeque<(u16, Letter)>,
    limit: SizeLimit,
}

impl Courier {
    pub fn push(&mut self, message: Message, kind: Kind) {
        self.unsent.push_back(Letter { message, kind });
    }

    /// Goes before all others.
    pub fn push_first(&mut self, message: Message) {
        self.unsent.push_front(Letter { message, kind: Kind::Own });
    }

    pub fn has_unsent(&self) -> bool {
        !self.unsent.is_empty()
    }

    /// Whether an answer of the broker is due.
    pub fn is_waiting(&self) -> bool {
        !self.in_flight.is_empty()
    }

    pub fn is_idle(&self) -> bool {
        self.unsent.is_empty() && self.in_flight.is_empty()
    }

    /// Publishes as many as may be under way. Returns those that are too large.
    pub fn send(&mut self, connection: &mut Connection) -> anyhow::Result<Vec<Outcome>> {
        let mut refused = Vec::new();
        while let Some(letter) = self.unsent.front_mut().filter(|_| self.in_flight.len() < connection.window) {
            let size = letter.message.size();
            let may_follow = |(_, first): &(u16, Letter)| self.limit.is_proven(size.max(first.message.size()));
            if !self.in_flight.front().is_none_or(may_follow) {
                break;
            }
            let number = if self.limit.is_too_large(size) { None } else { connection.publish(&letter.message)? };
            if number.is_none() && shorten(&mut letter.message) {
                continue;
            }
            let letter = self.unsent.pop_front();
            match number {
                Some(number) => self.in_flight.extend(letter.map(|letter| (number, letter))),
                None => refused.extend(letter.map(|letter| (letter, Err(TOO_LARGE.into())))),
            }
        }
        Ok(refused)
    }

    /// Takes the broker's answer to the message with this `number`.
    pub fn answered(&mut self, number: u16, answer: Result<(), String>) -> Option<Outcome> {
        let (_, letter) = self.in_flight.remove(self.in_flight.iter().position(|sent| sent.0 == number)?)?;
        self.limit.taken(letter.message.size());
        Some((letter, answer))
    }

    /// Makes ready for the next connection. Returns how many states were lost with this one.
    pub fn connection_failed(&mut self, error: &anyhow::Error) -> usize {
        let first = self.in_flight.front().map(|(_, letter)| letter.message.size());
        self.limit.connection_ended(first.filter(|_| error.is::<Hangup>()));
        self.in_flight.drain(..).rev().for_each(|(_, letter)| self.unsent.push_front(letter));
        let states = self.unsent.iter().filter(|letter| letter.kind == Kind::State).count();
        self.unsent.retain(|letter| letter.kind == Kind::Packet);
        states
    }
}

/// Takes the records out of a raw packet, since whoever receives it can read them from its bytes. Returns whether it did.
fn shorten(message: &mut Message) -> bool {
    let fields = message.topic.starts_with(topics::RAW).then(|| serde_json::from_str(&message.payload).ok());
    let Some(mut fields): Option<BTreeMap<String, &RawValue>> = fields.flatten() else { return false };
    if fields.remove("records").is_none() {
        return false;
    }
    message.payload = serde_json::to_string(&fields).expect("keys are strings");
    true
}

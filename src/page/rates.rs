//! How many packets each receiver has heard lately.

use std::collections::BTreeMap;

use jiff::Timestamp;

use crate::packet::Moment;
use crate::source::{Event, Pace, Spec};

/// A rate is the count of the minute before.
const WINDOW_S: i64 = 60;
/// Over less than this, a rate is mostly chance.
const MIN_WINDOW_S: i64 = 5;
/// How far back the chart goes.
const KEPT_S: i64 = 600;
/// Names of gateways come from the network.
const MAX_RECEIVERS: usize = 64;

/// Times are whole seconds of signal, which for a recording pass faster than the clock's.
#[derive(Clone, Debug)]
pub(super) struct Rates {
    /// The sources, then the receivers that those relay, in order of appearance.
    pub(super) receivers: Vec<Receiver>,
    started: Timestamp,
    has_live_source: bool,
    /// The first and the latest second.
    span_s: Option<(i64, i64)>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Receiver {
    pub(super) name: String,
    /// Whether it is known only through a log, a store or a broker.
    pub(super) is_relayed: bool,
    pub(super) heard: u64,
    by_second: BTreeMap<i64, u32>,
}

impl Rates {
    pub(super) fn new(sources: &[Spec]) -> Self {
        let has_live_source = sources.iter().any(|source| source.pace() == Pace::Live);
        let mut rates = Self { receivers: Vec::new(), started: Timestamp::now(), has_live_source, span_s: None };
        for source in sources.iter().filter(|source| !source.relays()) {
            rates.receiver(&source.name, false);
        }
        rates
    }

    pub(super) fn observe(&mut self, source: &Spec, event: &Event) {
        let (at, heard) = match event {
            Event::Running(at) | Event::Progress { at, .. } => (*at, None),
            Event::Heard(heard) | Event::Copy(heard) if heard.burst.content.is_ok() => (heard.moment(), Some(heard)),
            _ => return,
        };
        let second = self.second(source, at);
        let (first_s, latest_s) = self.span_s.get_or_insert((second, second));
        (*first_s, *latest_s) = (second.min(*first_s), second.max(*latest_s));
        let oldest_s = *latest_s - KEPT_S - WINDOW_S;
        let name = heard.map(|heard| if source.relays() { &*heard.source } else { &source.name });
        if let Some(receiver) = name.and_then(|name| self.receiver(name, source.relays())) {
            receiver.heard += 1;
            *receiver.by_second.entry(second).or_default() += 1;
            while let Some(oldest) = receiver.by_second.first_entry().filter(|oldest| *oldest.key() < oldest_s) {
                oldest.remove();
            }
        }
    }

    /// A copy to draw from. A live source that is down reports nothing, and its time passes all the same.
    pub(super) fn snapshot(&self) -> Self {
        let now_s = self.has_live_source.then(|| Timestamp::now().as_second());
        Self { span_s: self.span_s.map(|(first_s, latest_s)| (first_s, now_s.unwrap_or(latest_s))), ..self.clone() }
    }

    /// How many seconds back there is a rate.
    pub(super) fn reach_s(&self) -> i64 {
        self.span_s.map_or(0, |(first_s, latest_s)| (latest_s - first_s - MIN_WINDOW_S).clamp(0, KEPT_S))
    }

    /// Packets a minute, as they stood `ago_s` before the latest second.
    pub(super) fn per_minute(&self, receiver: &Receiver, ago_s: i64) -> Option<f64> {
        let (first_s, latest_s) = self.span_s?;
        let end_s = latest_s - ago_s;
        let window_s = Some((end_s - first_s).min(WINDOW_S)).filter(|window_s| *window_s >= MIN_WINDOW_S)?;
        let count: u32 = receiver.by_second.range(end_s - window_s..end_s).map(|(_, count)| count).sum();
        Some(f64::from(count) * 60.0 / window_s as f64)
    }

    fn second(&self, source: &Spec, at: Moment) -> i64 {
        match source.pace() {
            // A gateway's own clock may be wrong.
            Pace::Live => Timestamp::now().as_second(),
            Pace::Recording | Pace::Pipe => self.started.as_second().saturating_add(at.offset_s as i64),
            Pace::Log => at.time.as_second(),
        }
    }

    fn receiver(&mut self, name: &str, is_relayed: bool) -> Option<&mut Receiver> {
        let known = self.receivers.iter().position(|known| known.name == name && known.is_relayed == is_relayed);
        let index = known.unwrap_or(self.receivers.len());
        if known.is_none() && index < MAX_RECEIVERS {
            self.receivers.push(Receiver { name: name.to_owned(), is_relayed, ..Receiver::default() });
        }
        self.receivers.get_mut(index)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::packet::json;

    #[test]
    fn each_receiver_has_the_rate_of_its_last_minute() {
        let log: Spec = "a.jsonl".parse().unwrap();
        let mut rates = Rates::new(std::slice::from_ref(&log));
        let heard = |source: &str, second: i64| {
            json::parse(&format!(r#"{{"source":"{source}","offset_s":{second},"telegram":"0a44931578563412330378"}}"#))
        };
        for second in 0..=3600 {
            rates.observe(&log, &Event::Heard(heard("near", second).unwrap()));
            if second % 4 == 0 && second < 3540 {
                rates.observe(&log, &Event::Copy(heard("far", second).unwrap()));
            }
        }
        let of = |index: usize| [0, 120].map(|ago_s| rates.per_minute(&rates.receivers[index], ago_s).unwrap());
        assert_eq!((of(0), of(1)), ([60.0, 60.0], [0.0, 15.0]));
        assert_eq!(rates.receivers[0].by_second.len() as i64, KEPT_S + WINDOW_S + 1);

        let long_down = Rates { has_live_source: true, ..rates }.snapshot();
        assert_eq!(long_down.per_minute(&long_down.receivers[0], 0), Some(0.0));
    }
}

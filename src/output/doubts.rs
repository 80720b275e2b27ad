//! Warnings about meters that give no reading: one that is asked for and not heard, and one whose key is wrong.

use std::collections::BTreeSet;

use super::Output;
use crate::packet::entry::Entry;
use crate::packet::identity::{Identity, MAX_SENDERS, Wanted};
use crate::source::{Event, FIRST_MINUTES_S, Pace, Spec};
use crate::wmbus::{Keys, Security};

/// A supplier's file may list thousands.
const MAX_NAMED: usize = 8;

pub(crate) struct Doubts {
    /// From `--meter`.
    wanted: Vec<Wanted>,
    /// From the key file, unless `--meter` leaves them out anyway.
    listed: BTreeSet<u32>,
    wrong_keys: BTreeSet<Identity>,
    has_heard: bool,
    has_warned_early: bool,
}

impl Doubts {
    pub(crate) fn new(wanted: &[Wanted], keys: &Keys) -> Self {
        let listed = keys.ids().filter(|_| wanted.is_empty()).collect();
        Self { wanted: wanted.to_vec(), listed, wrong_keys: BTreeSet::new(), has_heard: false, has_warned_early: false }
    }

    fn warn_of_unheard(&self, when: &str) {
        let listed = self.listed.iter().map(|id| format!("{id:08x}"));
        let ids = self.wanted.iter().map(ToString::to_string).chain(listed);
        let (count, named) = (self.wanted.len() + self.listed.len(), Vec::from_iter(ids.take(MAX_NAMED)).join(", "));
        let origin = if self.wanted.is_empty() { "the key file" } else { "--meter" };
        let meters = match count {
            0 => return,
            1 => format!("meter {named} of {origin} was"),
            2..=MAX_NAMED => format!("meters {named} of {origin} were"),
            _ => format!("meters {named} and {} more of {origin} were", count - MAX_NAMED),
        };
        let advice = if self.has_heard { ", though others were; `listen --list` shows their ids" } else { "" };
        tracing::warn!("{meters} {when}{advice}");
    }
}

impl Output for Doubts {
    fn write(&mut self, entry: &Entry<'_>) -> anyhow::Result<()> {
        self.wanted.retain(|wanted| !entry.is_wanted(wanted));
        if let Some(id) = entry.listed_id() {
            self.listed.remove(&id);
        }
        let may_warn = entry.security() == Security::WrongKey && self.wrong_keys.len() < MAX_SENDERS;
        if may_warn && self.wrong_keys.insert(entry.identity.clone()) {
            let (id, name) = (&entry.identity.id, entry.name().map(|name| format!(" ({name})")).unwrap_or_default());
            tracing::warn!("the key of meter {id}{name} does not open its telegram: check it against the supplier's");
        }
        Ok(())
    }

    fn observe(&mut self, source: &Spec, event: &Event) {
        match event {
            Event::Heard(reception) => self.has_heard |= reception.burst.content.is_ok(),
            Event::Progress { at, .. } if at.offset_s >= FIRST_MINUTES_S && !self.has_warned_early => {
                self.has_warned_early = matches!(source.pace(), Pace::Live | Pace::Pipe);
                if self.has_warned_early {
                    self.warn_of_unheard("not heard in the first minutes");
                }
            }
            _ => {}
        }
    }

    fn finish(&mut self) -> anyhow::Result<()> {
        self.warn_of_unheard("never heard");
        Ok(())
    }
}

//! How each source is doing, as its events tell it.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Serialize, Serializer};

use super::{Air, Event, Losses, Spec};

/// Every source's health, by its name.
#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Health(pub(crate) BTreeMap<String, SourceHealth>);

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct SourceHealth {
    pub(crate) running: bool,
    pub(crate) heard: u64,
    pub(crate) crc_failures: u64,
    pub(crate) lost: Losses,
    /// When the last frame that passed its checks was heard.
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "in_milliseconds")]
    pub(crate) last_frame: Option<Timestamp>,
    #[serde(flatten)]
    pub(crate) air: Air,
}

fn in_milliseconds<S: Serializer>(time: &Option<Timestamp>, serializer: S) -> Result<S::Ok, S::Error> {
    time.map(|time| format!("{time:.3}")).serialize(serializer)
}

impl Health {
    pub(crate) fn observe(&mut self, source: &Spec, event: &Event) {
        let health = self.0.entry(source.name.clone()).or_default();
        match event {
            Event::Running(_) => health.running = true,
            Event::Down(_) | Event::Ended(_) => health.running = false,
            Event::Heard(reception) if reception.burst.content.is_ok() => {
                (health.heard, health.last_frame) = (health.heard + 1, Some(reception.time));
            }
            Event::Heard(_) => health.crc_failures += 1,
            Event::Copy(_) => {}
            Event::Progress { losses, air, .. } => (health.lost, health.air) = (*losses, air.clone()),
        }
    }
}

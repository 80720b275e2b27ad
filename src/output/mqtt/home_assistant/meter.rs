//! One listed meter: its state, and the entities that have been announced for it.

use std::collections::{BTreeMap, BTreeSet};

use jiff::{SignedDuration, Timestamp};
use serde_json::Value;

use super::entity::{self, Entity};
use super::report::Report;
use super::state::{State, Time};
use super::trust::{Doubt, Trust};
use crate::net::mqtt::Message;
use crate::net::topics;
use crate::text::units::rounded;

/// Home Assistant makes an entity unavailable when its configuration changes, until a state comes after that.
const UPDATE_DELAY: SignedDuration = SignedDuration::from_secs(3);
/// How long after the expiry the state is sent again, so that Home Assistant's clock has passed it too.
const EXPIRY_DELAY: SignedDuration = SignedDuration::from_secs(60);

#[derive(Default)]
pub(super) struct Meter {
    pub state: State,
    /// By topic, also those of earlier runs.
    configurations: BTreeMap<String, String>,
    /// By topic, the device class of each entity that this run has described.
    described: BTreeMap<String, Option<&'static str>>,
    /// The device and the expiry that the configurations have.
    terms: Option<(Value, u32)>,
    trust: Trust,
    /// The keys that two records of one telegram have had.
    twins: BTreeSet<String>,
    explained: BTreeSet<Doubt>,
    /// The time of the last telling telegram of this run.
    told_at: Option<Timestamp>,
    updated_at: Option<Timestamp>,
    /// The last expiry that Home Assistant was reminded of.
    reminded_of: Option<Time>,
}

impl Meter {
    /// The configurations that are new or have changed, and then the state. Nothing for a telegram that is old.
    pub fn take(&mut self, node: &str, report: &Report, now: Timestamp) -> Vec<Message> {
        if let Err(doubt) = self.trust.judge_telegram(report, &self.state, now) {
            self.explain(report, doubt);
            return Vec::new();
        }
        let mut entities = self.take_values(report);
        entities.extend(self.take_alarms(report));
        entities.extend(self.take_reception(report, now));
        let mut messages = self.describe(node, report.device(node), &entities, now);
        messages.push(self.state_message(node));
        messages
    }

    fn take_values(&mut self, report: &Report) -> Vec<Entity> {
        let mut entities = Vec::new();
        report.faulty.iter().for_each(|key| self.state.make_unknown(key));
        for sent in &report.values {
            let key = &sent.entity.key;
            // The first of two has turned into an error record, and this is the second.
            if sent.follows_error && !sent.has_twin && self.twins.contains(key) {
                self.state.make_unknown(key);
            } else if let Err(doubt) = self.trust.judge_value(sent, report, &self.state) {
                self.explain(report, doubt);
            } else if self.state.set(key, sent.value.clone()) {
                self.twins.extend(sent.has_twin.then(|| key.clone()));
                if let Some((_, headline)) = report.headline.as_ref().filter(|(main, _)| main == key) {
                    self.state.offer_headline(headline);
                }
                entities.push(sent.entity.clone());
            }
        }
        entities
    }

    /// Meters take turns with their telegrams, so only one that watches an alarm can end it.
    fn take_alarms(&mut self, report: &Report) -> Vec<Entity> {
        let State { alarms, alarms_earlier, .. } = &mut self.state;
        for (list, sent) in [(alarms, &report.alarms), (alarms_earlier, &report.alarms_earlier)] {
            list.retain(|alarm| !report.alarms_watched.contains(&alarm.as_str()));
            list.extend(sent.iter().map(|alarm| (*alarm).to_owned()));
        }
        let problem = (!report.alarms_watched.is_empty()).then(Entity::problem);
        report.alarms_watched.iter().map(|alarm| Entity::alarm(alarm)).chain(problem).collect()
    }

    fn take_reception(&mut self, report: &Report, now: Timestamp) -> Vec<Entity> {
        let State { memory, snr_db, level_dbfs, rssi_dbm, .. } = &mut self.state;
        memory.counter = report.counter.or(memory.counter);
        let mut entities = vec![Entity::last_heard(), Entity::security()];
        for (field, figure, key, name, unit) in [
            (snr_db, report.signal.snr_db, "snr_db", "Signal over noise", "dB"),
            (level_dbfs, report.signal.level_dbfs, "level_dbfs", "Signal level", "dB"),
            (rssi_dbm, report.signal.rssi_dbm, "rssi_dbm", "Signal strength", "dBm"),
        ] {
            if let Some(figure) = figure.filter(|figure| figure.is_finite()) {
                *field = Some(rounded(figure, 1));
                entities.push(Entity::signal(key, name, unit));
            }
        }
        if report.is_telling() {
            if let Some(before) = self.told_at.replace(report.time) {
                memory.rhythm.learn(report.time.duration_since(before).as_secs_f64());
            }
            // From now and not from the reception, so that a log that is played shows its values.
            self.state.expires = Some(Time(now + SignedDuration::from_secs(memory.rhythm.expiry_s().into())));
        }
        (self.state.security, self.state.note) = (Some(report.security.to_string()), report.note.clone());
        self.state.last_heard = Some(Time(report.time));
        entities
    }

    /// An entity is described once in a run, unless its value turns into another kind.
    fn describe(&mut self, node: &str, device: Value, entities: &[Entity], now: Timestamp) -> Vec<Message> {
        let (mut payloads, expiry_s) = (BTreeMap::new(), self.state.memory.rhythm.expiry_s());
        if self.terms.as_ref().is_none_or(|terms| (&terms.0, terms.1) != (&device, expiry_s)) {
            for (topic, payload) in &self.configurations {
                payloads.extend(entity::renewed(payload, &device, expiry_s).map(|payload| (topic.clone(), payload)));
            }
        }
        for entity in entities {
            if self.described.insert(entity.topic(node), entity.device_class) != Some(entity.device_class) {
                payloads.insert(entity.topic(node), entity.configuration(node, &device, expiry_s));
            }
        }
        self.terms = Some((device, expiry_s));
        payloads.retain(|topic, payload| match self.configurations.insert(topic.clone(), payload.clone()) {
            Some(before) if before == *payload => false,
            Some(_) => {
                self.updated_at = Some(now);
                true
            }
            None => true,
        });
        payloads.into_iter().map(|(topic, payload)| Message::retained(topic, payload)).collect()
    }

    fn explain(&mut self, report: &Report, doubt: Doubt) {
        if let Some(explanation) = doubt.explanation().filter(|_| self.explained.insert(doubt)) {
            tracing::info!("meter {} in Home Assistant: {explanation}", report.identity.id);
        }
    }

    /// Takes on what the broker has retained from before.
    pub fn recall(&mut self, configurations: BTreeMap<String, String>) {
        for (topic, payload) in configurations {
            self.configurations.entry(topic).or_insert(payload);
        }
    }

    /// Has the next telegram announce the entity on `topic` anew. Returns whether it was one of this meter's.
    pub fn forget(&mut self, topic: &str) -> bool {
        self.described.remove(topic);
        self.configurations.remove(topic).is_some()
    }

    /// The state again, if Home Assistant needs it just `now`: after an update, or to see that it has expired.
    pub fn reminder(&mut self, node: &str, now: Timestamp) -> Option<Message> {
        let is_updated = self.updated_at.take_if(|at| now.duration_since(*at) >= UPDATE_DELAY).is_some();
        let expired = self.state.expires.filter(|expires| now.duration_since(expires.0) >= EXPIRY_DELAY);
        let has_expired = std::mem::replace(&mut self.reminded_of, expired) != expired && expired.is_some();
        (is_updated || has_expired).then(|| self.state_message(node))
    }

    /// All that Home Assistant needs to know of it.
    pub fn announcement(&self, node: &str) -> impl Iterator<Item = Message> {
        let configurations = self.configurations.iter().map(|(topic, payload)| Message::retained(topic, payload));
        configurations.chain([self.state_message(node)])
    }

    fn state_message(&self, node: &str) -> Message {
        Message::retained(format!("{}{node}", topics::STATE), self.state.payload())
    }
}

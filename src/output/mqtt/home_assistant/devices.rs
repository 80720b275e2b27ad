//! All the meters that Home Assistant knows from this gateway: which comes, which goes, and which a packet is from.

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::Timestamp;

use super::entity;
use super::listing::Listed;
use super::meter::Meter;
use super::report::Report;
use super::retained::{Retained, node_of_configuration};
use super::state::State;
use crate::net::mqtt::{Delivery, Message, Subscription};
use crate::net::topics::{self, slug};

/// Anyone can send under a listed id, with any maker and type. A radio adapter may serve this many meters.
const MAX_METERS_PER_ID: usize = 64;
/// Such a sender has no key, so those that tell nothing get less room, and never that of a meter that does.
const MAX_UNREAD_PER_ID: usize = 4;

pub(crate) struct Devices {
    gateway: String,
    listed: Arc<Listed>,
    /// By their level in the topics.
    meters: BTreeMap<String, Meter>,
}

impl Devices {
    pub(crate) fn new(gateway: &str, listed: Arc<Listed>) -> Self {
        Self { gateway: gateway.into(), listed, meters: BTreeMap::new() }
    }

    /// Whether this run lists meters at all.
    pub(crate) fn is_wanted(&self) -> bool {
        self.listed.in_key_file.is_some() || !self.listed.named.is_empty()
    }

    /// What has to be heard for [`Self::recall`] and [`Self::overhear`].
    pub(crate) fn subscriptions(&self) -> Vec<Subscription> {
        let filters = [format!("{}+", topics::STATE), format!("{}+/+/+/config", topics::DISCOVERY)];
        // Mosquitto would drop all but a thousand retained messages of QoS 1.
        let subscribe = |filter| Subscription { filter, is_acknowledged: false, skips_own: true };
        filters.into_iter().filter(|_| self.is_wanted()).map(subscribe).collect()
    }

    /// What to publish for `report`.
    pub(crate) fn take(&mut self, report: &Report, now: Timestamp) -> Vec<Message> {
        let Some(node) = self.node_for(report) else { return Vec::new() };
        let gateway = self.meters.is_empty().then(|| entity::gateway(&self.gateway));
        let meter = self.meters.entry(node.clone()).or_default();
        meter.state.memory.listings.insert(self.gateway.clone(), report.listing.clone());
        if !report.values.is_empty() {
            meter.state.memory.device_type = Some(report.identity.device_type.clone());
        }
        gateway.into_iter().chain(meter.take(&node, report, now)).collect()
    }

    /// One id may send as two types of device, such as heat and cooling. The first with values gets the plain level.
    fn node_for(&self, report: &Report) -> Option<String> {
        let device_type = &report.identity.device_type;
        let owner = self.meters.get(&report.node).and_then(|meter| meter.state.memory.device_type.as_ref());
        // No key has a dash, so no two unique ids can come out the same.
        let typed = format!("{}-{}", report.node, slug(device_type));
        let is_second = self.meters.contains_key(&typed) || owner.is_some_and(|owner| owner != device_type);
        let node = if is_second { typed } else { report.node.clone() };
        if self.meters.contains_key(&node) {
            return Some(node);
        }
        let has_its_id = |meter: &&Meter| meter.state.memory.listings.get(&self.gateway) == Some(&report.listing);
        let room = match report.values.is_empty() {
            true if is_second => 0,
            true => MAX_UNREAD_PER_ID,
            false => MAX_METERS_PER_ID,
        };
        (self.meters.values().filter(has_its_id).count() < room).then_some(node)
    }

    /// Carries on where earlier runs left off. Returns the messages that remove the meters that are no longer listed.
    pub(crate) fn recall(&mut self, retained: Retained) -> Vec<Message> {
        let mut removals = Vec::new();
        for (node, kept) in retained.meters {
            let Some((mut state, configurations)) = kept.into_parts() else { continue };
            let listings = &mut state.memory.listings;
            if listings.values().any(|listing| self.listed.has(listing)) {
                let meter = self.meters.entry(node).or_default();
                meter.state.merge(state);
                meter.recall(configurations);
            } else if let Some(own) = listings.remove(&self.gateway).filter(|own| self.listed.has_dropped(own)) {
                let topic = format!("{}{node}", topics::STATE);
                if !listings.is_empty() {
                    removals.push(Message::retained(topic, state.payload()));
                    continue;
                }
                tracing::info!("meter {} is no longer listed, and is removed from Home Assistant", slug(&own.id));
                removals.extend(configurations.into_keys().chain([topic]).map(|topic| Message::retained(topic, "")));
            }
        }
        removals
    }

    /// Follows what others publish on a meter's topics.
    pub(crate) fn overhear(&mut self, Delivery { topic, payload, .. }: &Delivery) {
        if let Some(meter) = topic.strip_prefix(topics::STATE).and_then(|node| self.meters.get_mut(node)) {
            State::parse(payload).into_iter().for_each(|state| meter.state.merge(state));
        } else if let Some(node) = node_of_configuration(topic).filter(|_| payload.is_empty())
            && self.meters.get_mut(node).is_some_and(|meter| meter.forget(topic))
            && topic.ends_with("/last_heard/config")
        {
            tracing::info!(
                "{node} was deleted in Home Assistant, and returns when it is heard since it is still listed"
            );
        }
    }

    /// Every configuration and every state, for a broker or a Home Assistant that may have forgotten them.
    pub(crate) fn announcement(&self) -> Vec<Message> {
        let gateway = (!self.meters.is_empty()).then(|| entity::gateway(&self.gateway));
        gateway.into_iter().chain(self.meters.iter().flat_map(|(node, meter)| meter.announcement(node))).collect()
    }

    /// The states that are due again by `now`.
    pub(crate) fn reminders(&mut self, now: Timestamp) -> Vec<Message> {
        self.meters.iter_mut().filter_map(|(node, meter)| meter.reminder(node, now)).collect()
    }
}

//! A made-up past for the simulated building, so that its charts have something to show. It never reaches a file.

use std::collections::HashSet;

use fastrand::Rng;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, ZonedDateTime};

use crate::packet::{Message, Reception};
use crate::radio::Protocol;
use crate::simulate::Building;
use crate::wmbus::link::{Address, Frame};

/// That of the `demo` source.
const SEED: u64 = 1;
/// A year and a month.
const HOURS: i64 = 396 * 24;
/// Before these, one telegram a day is enough.
const HOURS_IN_FULL: i64 = 14 * 24;
/// How much of a register the past accounts for.
const SHARE_USED: f64 = 0.95;
/// From midnight on: a quiet night, a morning and an evening.
const BY_HOUR: [u8; 24] = [2, 1, 0, 0, 1, 2, 9, 16, 11, 6, 4, 5, 7, 6, 4, 4, 5, 8, 12, 14, 11, 9, 6, 3];

pub(super) struct Past {
    building: Building,
    told: HashSet<Address>,
}

impl Past {
    pub(super) fn new() -> Self {
        Self { building: Building::new(Protocol::Wmbus.usual_tuning(), SEED, 1.0), told: HashSet::new() }
    }

    /// What the meter sent before `first`, newest first. Nothing for any but a meter's first reception.
    pub(super) fn before(&mut self, first: &Reception) -> Vec<Reception> {
        let Ok(Message::Wmbus(frame)) = &first.burst.content else { return Vec::new() };
        let sender = frame.telegram.sender();
        let mut senders = (0..).map_while(|meter| Some(self.building.earlier_telegram(meter, 1.0)?.sender()));
        let meter = self.told.insert(sender).then(|| senders.position(|known| known == sender));
        let Some(meter) = meter.flatten() else { return Vec::new() };

        let (now, mut rng) = (first.time.to_zoned_datetime(TimeZone::system()), Rng::with_seed(sender.id.into()));
        let this_hour = now.with().minute(0).second(0).build().unwrap_or(now);
        // Each is a second before the end of its hour.
        let ends = Vec::from_iter((0..HOURS).map(|ago| &this_hour - SignedDuration::from_secs(ago * 3600 + 1)));
        let by_day: [f64; 366] = std::array::from_fn(|_| 0.5 + rng.f64());
        let mut weight = |end: &ZonedDateTime| {
            let day = end.day_of_year() - 1;
            let season = 1.0 + 0.5 * (f64::from(day) / 365.0 * std::f64::consts::TAU).cos();
            f64::from(BY_HOUR[end.hour() as usize]) * by_day[day as usize] * season * (0.4 + rng.f64())
        };
        let weights = Vec::from_iter(ends.iter().map(&mut weight));
        let (per_weight, mut share) = (SHARE_USED / weights.iter().sum::<f64>(), 1.0);
        let mut past = Vec::new();
        for (ago, (end, weight)) in (0..).zip(ends.iter().zip(weights)) {
            let telegram =
                (ago < HOURS_IN_FULL || end.hour() == 23).then(|| self.building.earlier_telegram(meter, share));
            if let Some(telegram) = telegram.flatten() {
                let mut reception = Reception { time: end.timestamp(), ..first.clone() };
                reception.burst.content = Ok(Message::Wmbus(Frame::new(frame.mode, telegram, 0)));
                past.push(reception);
            }
            share -= weight * per_weight;
        }
        past
    }
}

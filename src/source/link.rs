//! A source's end of the queue to the command that runs it.

use std::cell::RefCell;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};
use jiff::Timestamp;

use super::clock::Clock;
use super::silence::{Seen, Silence, Vigil, diagnose};
use super::{Air, Event, Losses, Pace, Spec};
use crate::packet::{Burst, Moment, Reception};
use crate::radio::Complex32;
use crate::text::units::duration_text;
use crate::worker::stop::Stop;
use crate::worker::watchdog::Pulse;

/// Minutes of a busy street, and a few megabytes at most.
const QUEUE_LEN: usize = 8192;
/// Places that a live source keeps free for changes of state, which must not be dropped.
const RESERVED_LEN: usize = 256;
/// Often enough for a live view. Each report wakes a thread, so a recording, which runs far faster, reports less.
const LIVE_PROGRESS_S: f64 = 0.25;
const RECORDED_PROGRESS_S: f64 = 1.0;
/// A machine that keeps losing samples should say so without flooding its log.
const LOSS_WARNING_INTERVAL: Duration = Duration::from_secs(10);

/// How a source reports. For a live source no method waits for an output.
///
/// A source calls [`Self::running`] once it receives, [`Self::advance`] as time passes, whether it hears anything or
/// not, and [`Self::heard`] or [`Self::relay`] for each burst. Around an outage it calls [`Self::down`] and then
/// [`Self::running`] again. Outages, losses and silences are logged here.
pub(super) struct Link {
    events: Sender<Event>,
    stop: Stop,
    spec: Spec,
    pulse: Pulse,
    state: RefCell<State>,
}

struct State {
    name: Arc<str>,
    clock: Clock,
    length_s: Option<f64>,
    offset_s: f64,
    reported_s: f64,
    /// Why it is down, if it is.
    outage: Option<String>,
    air: Air,
    seen: Seen,
    vigil: Vigil,
    losses: Losses,
    warned_of: Losses,
    warned_at: Option<Instant>,
}

impl Link {
    pub(super) fn new(spec: &Spec, stop: Stop) -> (Self, Receiver<Event>) {
        let (events, receiver) = crossbeam_channel::bounded(QUEUE_LEN);
        let state = RefCell::new(State {
            name: spec.name.as_str().into(),
            clock: Clock::live(),
            length_s: None,
            offset_s: 0.0,
            reported_s: 0.0,
            outage: None,
            air: Air::default(),
            seen: Seen::default(),
            vigil: Vigil::default(),
            losses: Losses::default(),
            warned_of: Losses::default(),
            warned_at: None,
        });
        (Self { events, stop, spec: spec.clone(), pulse: Pulse::default(), state }, receiver)
    }

    /// Set when the source should release its device and return.
    pub(super) fn stop(&self) -> &Stop {
        &self.stop
    }

    /// Beats for as long as the source listens, or tries to.
    pub(super) fn pulse(&self) -> Pulse {
        self.pulse.clone()
    }

    /// Changes what it reports of the air.
    pub(super) fn set_air(&self, change: impl FnOnce(&mut Air)) {
        change(&mut self.state.borrow_mut().air);
    }

    /// Notes the samples' level, to explain a silence by.
    pub(super) fn saw<T: Copy>(&self, samples: &[T], value: impl Fn(T) -> Complex32) {
        if !samples.is_empty() {
            self.state.borrow_mut().seen.level.get_or_insert_default().add(samples, value);
        }
    }

    /// Completes a name such as `rtlsdr` with the serial number of the device that was found.
    pub(super) fn found_serial(&self, serial: &str) {
        let name = &mut self.state.borrow_mut().name;
        if !serial.is_empty() && matches!(name.rsplit(':').next(), Some("rtlsdr" | "cc1101")) {
            *name = format!("{name}:{serial}").into();
        }
    }

    /// Says that offsets count from `start`, and not from when the signal arrives.
    pub(super) fn recorded(&self, start: Timestamp, length_s: Option<f64>) {
        let mut state = self.state.borrow_mut();
        (state.clock, state.length_s) = (Clock::Recorded(start), length_s);
    }

    /// The source receives from `offset_s` on.
    pub(super) fn running(&self, offset_s: f64) {
        let mut state = self.state.borrow_mut();
        if state.outage.take().is_some() {
            tracing::info!("{}: receiving again", state.name);
        } else if self.spec.pace() == Pace::Live {
            tracing::info!("{}: receiving", state.name);
        }
        state.offset_s = offset_s;
        state.clock.restart();
        state.clock.observe(offset_s);
        self.send(Event::Running(state.moment()));
    }

    /// The source has been deaf since its last [`Self::advance`]. The same `reason` again is not logged again.
    pub(super) fn down(&self, reason: &str) {
        self.pulse.beat();
        let mut state = self.state.borrow_mut();
        let before = state.outage.replace(reason.to_owned());
        if before.as_deref() != Some(reason) {
            tracing::warn!("{}: {reason}; trying again", state.name);
        }
        if before.is_none() {
            self.send(Event::Down(state.moment()));
        }
    }

    /// The front end has been given the signal up to `offset_s`. Cheap enough to call for every block or poll.
    pub(super) fn advance(&self, offset_s: f64) {
        self.pulse.beat();
        let mut state = self.state.borrow_mut();
        state.offset_s = offset_s;
        state.clock.observe(offset_s);
        let interval_s =
            if matches!(self.spec.pace(), Pace::Live | Pace::Pipe) { LIVE_PROGRESS_S } else { RECORDED_PROGRESS_S };
        if offset_s - state.reported_s >= interval_s && self.has_room() {
            if state.warned_at.is_none_or(|at| at.elapsed() >= LOSS_WARNING_INTERVAL) {
                state.warn_of_losses();
            }
            self.warn_of_silence(&mut state);
            self.send(state.progress());
        }
    }

    /// A recording is soon over, and explains itself then.
    fn warn_of_silence(&self, state: &mut State) {
        let is_watched = matches!(self.spec.pace(), Pace::Live | Pace::Pipe);
        let (opening, silent_s) = match is_watched.then(|| state.vigil.check(state.offset_s)).flatten() {
            None => return,
            Some(Silence::FromTheStart) => (String::new(), state.offset_s),
            Some(Silence::Since { frames, for_s }) => (format!("gone deaf after {frames} telegrams: "), for_s),
        };
        tracing::warn!("{}: {opening}{}", state.name, diagnose(&self.spec.kind, silent_s, &state.air, &state.seen));
    }

    /// Reports a burst of this source's own front end.
    pub(super) fn heard(&self, burst: Burst) {
        let state = self.state.borrow();
        if let Err(damaged) = &burst.content {
            let sender = damaged.sender.map(|sender| format!(" from {}", sender.id_text())).unwrap_or_default();
            tracing::debug!("{}: a frame{sender} at {:.4} s failed its CRC", state.name, burst.offset_s);
        }
        let reception = Reception { source: state.name.clone(), time: state.clock.time_of(burst.offset_s), burst };
        drop(state);
        self.relay(reception);
    }

    /// Reports what another receiver heard, under that one's name and time.
    pub(super) fn relay(&self, reception: Reception) {
        if self.has_room() { self.relay_patiently(reception) } else { self.lost_frames(1) }
    }

    /// The same for a source that can leave what it has not taken yet with its sender, and so need not drop it.
    pub(super) fn relay_patiently(&self, reception: Reception) {
        self.state.borrow_mut().count(&reception.burst);
        self.send(Event::Heard(reception));
    }

    /// Reports that one more receiver heard a transmission that has been relayed. It waits like [`Self::relay_patiently`].
    pub(super) fn relay_copy(&self, reception: Reception) {
        self.send(Event::Copy(reception));
    }

    pub(super) fn remark(&self, text: &str) {
        tracing::info!("{}: {text}", self.state.borrow().name);
    }

    pub(super) fn warn(&self, text: &str) {
        tracing::warn!("{}: {text}", self.state.borrow().name);
    }

    pub(super) fn lost_samples(&self, count: u64) {
        self.state.borrow_mut().losses.samples += count;
    }

    pub(super) fn lost_frames(&self, count: u64) {
        self.state.borrow_mut().losses.frames += count;
    }

    /// `may_be_empty` says that an input without any content is nothing to remark on.
    pub(super) fn end(self, result: anyhow::Result<()>, may_be_empty: bool) {
        let mut state = self.state.borrow_mut();
        state.warn_of_losses();
        if result.is_ok() && !state.vigil.has_heard() && (state.offset_s > 0.0 || !may_be_empty) {
            tracing::warn!("{}: {}", state.name, diagnose(&self.spec.kind, state.offset_s, &state.air, &state.seen));
        }
        self.send(state.progress());
        self.send(Event::Ended(result.map_err(|error| error.context(state.name.clone()))));
    }

    fn has_room(&self) -> bool {
        self.spec.pace() != Pace::Live || self.events.len() < QUEUE_LEN - RESERVED_LEN
    }

    fn send(&self, event: Event) {
        // If nobody listens any more, the stop flag is set.
        let _ = self.events.send(event);
    }
}

impl State {
    fn count(&mut self, burst: &Burst) {
        if burst.content.is_err() {
            self.seen.failed_bursts += 1;
            return;
        }
        self.seen = Seen::default();
        let when = if self.vigil.has_heard() { "again" } else { "now" };
        if let Some(silent_s) = self.vigil.heard(self.offset_s) {
            tracing::info!("{}: hears meters {when}, after {} without", self.name, duration_text(silent_s));
        }
    }

    fn moment(&self) -> Moment {
        Moment { offset_s: self.offset_s, time: self.clock.time_of(self.offset_s) }
    }

    fn progress(&mut self) -> Event {
        self.reported_s = self.offset_s;
        let fraction = self.length_s.map(|length_s| (self.offset_s / length_s).min(1.0));
        Event::Progress {
            at: self.moment(),
            fraction,
            losses: self.losses,
            air: Air { deaf: self.vigil.is_deaf(), ..self.air.clone() },
        }
    }

    fn warn_of_losses(&mut self) {
        let (now, before) = (self.losses, self.warned_of);
        for (what, now, before) in [("samples", now.samples, before.samples), ("frames", now.frames, before.frames)] {
            if now > before {
                tracing::warn!("{}: lost {} {what} ({now} in all)", self.name, now - before);
                self.warned_at = Some(Instant::now());
            }
        }
        self.warned_of = now;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::packet::{Damaged, Signal};

    #[test]
    fn a_live_source_drops_and_counts_what_the_outputs_do_not_take() {
        let (link, events) = Link::new(&"rtlsdr".parse().unwrap(), Stop::new());
        for _ in 0..QUEUE_LEN + 100 {
            let content = Err(Damaged::default());
            link.heard(Burst { offset_s: 0.0, duration_s: 0.0, signal: Signal::default(), content });
        }
        link.end(Ok(()), false);
        let events: Vec<Event> = events.iter().collect();
        let [heard @ .., Event::Progress { losses, .. }, Event::Ended(Ok(()))] = &events[..] else { panic!() };
        assert_eq!((heard.len(), losses.frames), (QUEUE_LEN - RESERVED_LEN, RESERVED_LEN as u64 + 100));
    }
}

//! Opening a source of samples, and letting a front end listen to it.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::time::Instant;

use wmbus_dsp::{Complex32, SampleSource};

use super::dongle::Dongle;
use super::file::{Demo, Recording};
use super::paced::Paced;
use super::spec::Input;
use super::stream::{About, Chunk, SampleStream};
use super::{Args, Link};
use crate::packet::Burst;
use crate::radio::Tuning;
use crate::worker::stop::Stop;

/// A front end is at most half a second behind, so only the last few gaps can lie after a burst it reports.
const GAPS_KEPT: usize = 64;
/// Thirty years.
const FOR_EVER_S: f64 = 1e9;

/// A receiver: it pulls samples until they end, and emits bursts with offsets that count the samples it was given.
pub(super) type FrontEnd<'a> =
    dyn FnMut(Tuning, &mut dyn SampleSource, &mut dyn FnMut(Burst)) -> anyhow::Result<()> + 'a;

pub(super) fn open(input: &Input, args: &Args, stop: &Stop) -> anyhow::Result<Box<dyn SampleStream>> {
    Ok(match input {
        Input::File(path) => Box::new(Recording::open(path, args)?),
        Input::Stdin => Box::new(Recording::stdin(args)?),
        Input::Demo if args.real_time => {
            let endless = Args { duration: args.duration.or(Some(FOR_EVER_S)), ..args.clone() };
            Box::new(Paced::new(Demo::new(&endless)?, stop.clone()))
        }
        Input::Demo => Box::new(Demo::new(args)?),
        Input::RtlSdr { .. } | Input::RtlTcp { .. } => Box::new(Dongle::open(input, args, stop)?),
    })
}

/// Lets `front_end` listen to `stream`, anew after each outage. Does all the reporting but lost frames.
pub(super) fn feed(
    stream: &mut dyn SampleStream,
    args: &Args,
    link: &Link,
    front_end: &mut FrontEnd<'_>,
) -> anyhow::Result<()> {
    let About { tuning, serial, start, length_s } = stream.about();
    tracing::debug!("{} kS/s around {} MHz", tuning.sample_rate / 1e3, tuning.centre_hz / 1e6);
    link.found_serial(serial.as_deref().unwrap_or_default());
    link.set_air(|air| air.tuning = Some(tuning));
    if let Some(start) = start {
        link.recorded(start, length_s.into_iter().chain(args.duration).reduce(f64::min));
    }
    let timeline = RefCell::new(Timeline::starting_at(0.0, tuning.sample_rate));
    let mut feed = Feed { stream, args, link, timeline: &timeline, state: State::Starting { down_since: None } };
    loop {
        front_end(tuning, &mut feed, &mut |mut burst| {
            burst.offset_s = timeline.borrow().offset_s(burst.offset_s);
            link.heard(burst);
        })?;
        match feed.state {
            State::Down(reason) => {
                link.down(&reason);
                feed.state = State::Starting { down_since: Some(Instant::now()) };
            }
            State::Failed(error) => return Err(error),
            State::Starting { .. } | State::Running | State::Ended => return Ok(()),
        }
    }
}

/// A stream as a front end sees it: samples without gaps, which end at an outage so that no burst is held back.
struct Feed<'a> {
    stream: &'a mut dyn SampleStream,
    args: &'a Args,
    link: &'a Link,
    timeline: &'a RefCell<Timeline>,
    state: State,
}

enum State {
    Starting { down_since: Option<Instant> },
    Running,
    Down(String),
    Ended,
    Failed(anyhow::Error),
}

impl SampleSource for Feed<'_> {
    fn read(&mut self, buffer: &mut [Complex32]) -> usize {
        let count = self.next(buffer.len(), |stream, room| stream.read(&mut buffer[..room]));
        if self.args.swap_iq {
            buffer[..count].iter_mut().for_each(|sample| *sample = Complex32::new(sample.im, sample.re));
        }
        self.link.saw(&buffer[..count], |sample| sample);
        count
    }

    fn read_cu8(&mut self, buffer: &mut [[u8; 2]]) -> Option<usize> {
        if !self.stream.has_cu8() || self.args.swap_iq {
            return None;
        }
        let count = self.next(buffer.len(), |stream, room| stream.read_cu8(&mut buffer[..room]));
        self.link.saw(&buffer[..count], |bytes| {
            let mut sample = [Complex32::ZERO];
            wmbus_dsp::convert::from_cu8(&bytes, &mut sample);
            sample[0]
        });
        Some(count)
    }
}

impl Feed<'_> {
    /// Has `read` ask the stream for at most `len` samples until it gives some or ends. Returns how many it gave.
    fn next(
        &mut self,
        len: usize,
        mut read: impl FnMut(&mut dyn SampleStream, usize) -> anyhow::Result<Chunk>,
    ) -> usize {
        while matches!(self.state, State::Starting { .. } | State::Running) {
            let left = self.args.duration.map_or(usize::MAX, |end_s| self.timeline.borrow().samples_until(end_s));
            let room = len.min(left);
            let over = room == 0 || self.link.stop().is_set();
            match if over { Ok(Chunk::End) } else { read(self.stream, room) } {
                Ok(Chunk::Samples(0)) => {}
                Ok(Chunk::Samples(count)) => {
                    self.pass(count);
                    return count;
                }
                Ok(Chunk::Lost(count)) => {
                    self.link.lost_samples(count);
                    self.timeline.borrow_mut().skip(count);
                }
                Ok(Chunk::Down(reason)) if matches!(self.state, State::Running) => self.state = State::Down(reason),
                Ok(Chunk::Down(reason)) => self.link.down(&reason),
                Ok(Chunk::End) => self.state = State::Ended,
                Err(error) => self.state = State::Failed(error),
            }
        }
        0
    }

    fn pass(&mut self, count: usize) {
        let mut timeline = self.timeline.borrow_mut();
        if let State::Starting { down_since } = std::mem::replace(&mut self.state, State::Running) {
            let start_s = timeline.end_s() + down_since.map_or(0.0, |since| since.elapsed().as_secs_f64());
            *timeline = Timeline::starting_at(start_s, timeline.sample_rate);
            self.link.running(start_s);
        }
        timeline.given += count as u64;
        self.link.advance(timeline.end_s());
    }
}

/// From the time that a front end counts, which has no gaps, to the time since the source started.
struct Timeline {
    sample_rate: f64,
    /// Samples given to the front end since it started.
    given: u64,
    /// From each of these times of the front end on, it is behind by so much. Never empty.
    behind_s: VecDeque<(f64, f64)>,
}

impl Timeline {
    fn starting_at(start_s: f64, sample_rate: f64) -> Self {
        Self { sample_rate, given: 0, behind_s: [(0.0, start_s)].into() }
    }

    fn offset_s(&self, counted_s: f64) -> f64 {
        let latest = self.behind_s.iter().rfind(|(from_s, _)| *from_s <= counted_s);
        counted_s + latest.unwrap_or(&self.behind_s[0]).1
    }

    fn end_s(&self) -> f64 {
        self.offset_s(self.given as f64 / self.sample_rate)
    }

    fn samples_until(&self, offset_s: f64) -> usize {
        ((offset_s - self.end_s()) * self.sample_rate).round() as usize
    }

    fn skip(&mut self, count: u64) {
        let counted_s = self.given as f64 / self.sample_rate;
        self.behind_s.push_back((counted_s, self.end_s() - counted_s + count as f64 / self.sample_rate));
        if self.behind_s.len() > GAPS_KEPT {
            self.behind_s.pop_front();
        }
    }
}

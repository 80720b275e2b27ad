//! Our own receiver as a front end, and saving the bursts that it fails on.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::path::Path;

use anyhow::Context;
use jiff::Timestamp;

use super::notices::Notices;
use super::samples;
use super::stream::SampleStream;
use super::{Args, Link};
use crate::packet::Burst;
use crate::radio::{self, Complex32, Demodulator, SampleSource, Tuning};
use crate::recording::Writer;

/// The receiver reports a burst at most this long after its start.
const KEPT_S: f64 = 0.8;
/// Saved before the end of the sync word, and after the last chip read. A block may fail long before the frame ends.
const BEFORE_S: f64 = 0.03;
const AFTER_S: f64 = 0.03;
/// Enough for any bug report, and under a gigabyte, so that a forgotten option does not fill the disk.
const MAX_FILES: usize = 500;

pub(super) fn run(
    stream: &mut dyn SampleStream,
    demodulator: Option<Demodulator>,
    args: &Args,
    link: &Link,
) -> anyhow::Result<()> {
    let options = args.radio_options(demodulator);
    let mut notices = Notices::new(args, link, &options, stream.about().tuning);
    let mut receive = |tuning, source: &mut dyn SampleSource, report: &mut dyn FnMut(Burst)| {
        Ok(radio::receive_with_notices(tuning, &options, source, report, &mut |notice| notices.take(notice))?)
    };
    let Some(folder) = &args.save_failed else {
        return samples::feed(stream, args, link, &mut receive);
    };
    std::fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))?;
    let mut files = 0;
    samples::feed(stream, args, link, &mut |tuning, source, report| {
        let history = RefCell::new(History { tuning, end: 0, samples: VecDeque::new() });
        let mut source = Remembering { source, history: &history };
        receive(tuning, &mut source, &mut |burst| {
            if burst.content.is_err() && files < MAX_FILES {
                files += 1;
                if let Err(error) = history.borrow_mut().save(&burst, folder, files) {
                    tracing::warn!("{error:#}; no more failed bursts are saved");
                    files = MAX_FILES;
                } else if files == MAX_FILES {
                    tracing::warn!("{MAX_FILES} failed bursts are saved, which is the limit");
                }
            }
            report(burst);
        })
    })
}

/// The latest samples.
struct History {
    tuning: Tuning,
    /// How many there have been.
    end: u64,
    samples: VecDeque<Complex32>,
}

impl History {
    fn save(&mut self, burst: &Burst, folder: &Path, number: usize) -> anyhow::Result<()> {
        let Tuning { sample_rate, centre_hz } = self.tuning;
        let first = self.end - self.samples.len() as u64;
        let place = |time_s: f64| (((time_s * sample_rate) as u64).clamp(first, self.end) - first) as usize;
        let span = place(burst.offset_s - BEFORE_S)..place(burst.offset_s + burst.duration_s + AFTER_S);
        let now = Timestamp::now().strftime("%Y%m%d-%H%M%S");
        let name = format!("failed-{now}-{number}_{}M_{}k.cf32", centre_hz / 1e6, sample_rate / 1e3);
        let mut writer = Writer::create(&folder.join(name), None, self.tuning)?;
        writer.write(&self.samples.make_contiguous()[span])?;
        writer.finish()
    }
}

struct Remembering<'a> {
    source: &'a mut dyn SampleSource,
    history: &'a RefCell<History>,
}

impl SampleSource for Remembering<'_> {
    fn read(&mut self, buffer: &mut [Complex32]) -> usize {
        let count = self.source.read(buffer);
        let history = &mut *self.history.borrow_mut();
        let excess = history.samples.len().saturating_sub((KEPT_S * history.tuning.sample_rate) as usize);
        history.samples.drain(..excess);
        history.samples.extend(&buffer[..count]);
        history.end += count as u64;
        count
    }
}

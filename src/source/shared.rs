//! One dongle or pipe for several front ends, as in `compare coherent:rtlsdr discriminator:rtlsdr`.

use std::sync::Arc;
use std::thread;
use std::time::Instant;

use anyhow::{Context, anyhow};
use crossbeam_channel::{Receiver, Sender};

use super::spec::Input;
use super::stream::{About, Chunk, SampleStream};
use super::{Args, closing, samples};
use crate::radio::Complex32;
use crate::worker::stop::Stop;

const BLOCK_LEN: usize = 16_384;
/// About half a second, by which one front end may be ahead of another.
const QUEUE_LEN: usize = 64;

#[derive(Clone)]
enum Item {
    Opened(About),
    Samples(Arc<[Complex32]>),
    Other(Chunk),
    Failed(String),
}

/// One front end's copy of the input.
pub(super) struct Tap {
    items: Receiver<Item>,
    is_usb: bool,
    stop: Stop,
}

/// Reads `input` in a thread of its own, and hands it to `count` taps.
pub(super) fn share(input: Input, count: usize, args: Arc<Args>, stop: Stop) -> Vec<Tap> {
    let (senders, receivers): (Vec<Sender<Item>>, Vec<_>) =
        (0..count).map(|_| crossbeam_channel::bounded(QUEUE_LEN)).unzip();
    let taps = receivers.into_iter().map(|items| Tap { items, is_usb: input.is_usb(), stop: stop.clone() }).collect();
    thread::spawn(move || {
        let send = |item: Item| senders.iter().filter(|sender| sender.send(item.clone()).is_ok()).count() > 0;
        let copy = || -> anyhow::Result<()> {
            let (mut stream, mut buffer) = (samples::open(&input, &args, &stop)?, vec![Complex32::ZERO; BLOCK_LEN]);
            let mut item = Item::Opened(stream.about());
            while send(item) {
                item = match stream.read(&mut buffer)? {
                    Chunk::Samples(count) => Item::Samples(buffer[..count].into()),
                    Chunk::End => break,
                    other => Item::Other(other),
                };
            }
            Ok(())
        };
        if let Err(error) = copy() {
            send(Item::Failed(format!("{error:#}")));
        }
    });
    taps
}

impl Tap {
    /// Waits until the input is open.
    pub(super) fn open(self) -> anyhow::Result<Box<dyn SampleStream>> {
        match self.items.recv().context("it ended before it started")? {
            Item::Opened(about) => Ok(Box::new(Copied { tap: self, about, block: Arc::new([]), taken: 0 })),
            Item::Failed(why) => Err(anyhow!(why)),
            Item::Samples(_) | Item::Other(_) => unreachable!("an input is opened before it is read"),
        }
    }
}

struct Copied {
    tap: Tap,
    about: About,
    block: Arc<[Complex32]>,
    taken: usize,
}

impl Drop for Copied {
    /// Gives the reading thread time to release its device, before the process ends.
    fn drop(&mut self) {
        let Tap { items, is_usb, stop } = &self.tap;
        // Until the end of the program the other front ends keep the dongle open, so a long wait would be in vain.
        let deadline = Instant::now() + closing::SHARED_INPUT.duration(*is_usb && stop.is_set());
        while items.recv_deadline(deadline).is_ok() && Instant::now() < deadline {}
    }
}

impl SampleStream for Copied {
    fn about(&self) -> About {
        self.about.clone()
    }

    fn read(&mut self, buffer: &mut [Complex32]) -> anyhow::Result<Chunk> {
        if self.taken == self.block.len() {
            match self.tap.items.recv() {
                Ok(Item::Samples(block)) => (self.block, self.taken) = (block, 0),
                Ok(Item::Other(chunk)) => return Ok(chunk),
                Ok(Item::Failed(why)) => return Err(anyhow!(why)),
                Ok(Item::Opened(_)) | Err(_) => return Ok(Chunk::End),
            }
        }
        let count = buffer.len().min(self.block.len() - self.taken);
        buffer[..count].copy_from_slice(&self.block[self.taken..][..count]);
        self.taken += count;
        Ok(Chunk::Samples(count))
    }
}

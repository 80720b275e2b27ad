//! `--pcap`: BLE packets for Wireshark, which checks their CRCs itself.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Context;

use super::Output;
use crate::packet::Message;
use crate::packet::entry::Entry;

/// Magic, version 2.4, two unused fields, the longest packet, and the link type of BLE's link layer.
const FILE_HEADER: [u32; 6] = [0xA1B2_C3D4, 0x0004_0002, 0, 0, 65_535, 251];

pub(crate) struct Pcap {
    file: File,
    path: PathBuf,
    has_warned: bool,
}

impl Pcap {
    pub(crate) fn create(path: &Path) -> anyhow::Result<Self> {
        let file = File::create(path).with_context(|| format!("cannot write to {}", path.display()))?;
        let mut pcap = Self { file, path: path.into(), has_warned: false };
        pcap.append(&FILE_HEADER, &[]).map(|()| pcap)
    }

    /// In one write, so that a reader that follows the file never sees half a packet.
    fn append(&mut self, header: &[u32], bytes: &[u8]) -> anyhow::Result<()> {
        let all: Vec<u8> = header.iter().flat_map(|field| field.to_le_bytes()).chain(bytes.iter().copied()).collect();
        self.file.write_all(&all).with_context(|| format!("cannot write to {}", self.path.display()))
    }
}

impl Output for Pcap {
    fn write(&mut self, entry: &Entry<'_>) -> anyhow::Result<()> {
        let Message::Ble(packet) = entry.message else {
            if !std::mem::replace(&mut self.has_warned, true) {
                tracing::warn!("--pcap takes only BLE packets, so others are left out of it");
            }
            return Ok(());
        };
        let (time, bytes) = (entry.reception.time, packet.link_layer_bytes());
        let len = bytes.len() as u32;
        self.append(&[time.as_second() as u32, time.subsec_microsecond().unsigned_abs(), len, len], &bytes)
    }
}

//! Whether a program uses a device, found out without touching the device.

use std::fs;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::thread;
use std::time::Duration;

/// An FTDI chip whose port is open reports its status at least every 255 ms, and each report ends a transfer.
const TRAFFIC_WINDOW: Duration = Duration::from_millis(300);
/// One would also see a device that has just been plugged in.
const TRAFFIC_WINDOWS: usize = 2;
/// From an interface to its node, as in `ttyUSB0/tty/ttyUSB0`.
const NODE_DEPTH: usize = 3;

/// Of a device's first interface.
#[derive(Debug, PartialEq)]
pub(super) enum Usage {
    /// No driver has it.
    Unbound,
    /// A driver of the kernel has it, and no program uses that.
    Idle,
    /// A program uses it through this node of the kernel's driver.
    NodeOpen(String),
    /// A program drives it directly.
    Claimed,
}

/// A character device that a driver of the kernel offers.
struct Node {
    path: String,
    number: u64,
    is_of_first_interface: bool,
}

/// `device` is its folder in sysfs.
pub(super) fn usage(device: &Path) -> Usage {
    let interface = children(device).find(|child| is_first_interface(child));
    match interface.and_then(|interface| fs::read_link(interface.join("driver")).ok()) {
        None => Usage::Unbound,
        Some(driver) if driver.ends_with("usbfs") => Usage::Claimed,
        Some(_) => open_node(device).map_or(Usage::Idle, Usage::NodeOpen),
    }
}

/// Interfaces are named as in `1-2:1.0`.
fn is_first_interface(folder: &Path) -> bool {
    folder.file_name().and_then(|name| name.to_str()).is_some_and(|name| name.contains(':') && name.ends_with(".0"))
}

fn open_node(device: &Path) -> Option<String> {
    let mut nodes = Vec::new();
    for child in children(device) {
        // A serial port lies under its interface, and a DVB adapter under the device itself.
        let is_of_first_interface = is_first_interface(&child) || child.ends_with("dvb");
        collect_nodes(&child, NODE_DEPTH, is_of_first_interface, &mut nodes);
    }
    let open_numbers = open_character_devices();
    let (open, closed): (Vec<_>, Vec<_>) = nodes.into_iter().partition(|node| open_numbers.contains(&node.number));
    if !open.is_empty() {
        return open.into_iter().find(|node| node.is_of_first_interface).map(|node| node.path);
    }
    // Only root sees what other users have open, but anyone sees the traffic. It is counted for the whole device, and
    // proves something only for a serial port: an idle TV stick is asked for its remote control all the time.
    let port = closed.into_iter().find(|node| node.is_of_first_interface && node.path.starts_with("/dev/tty"))?;
    has_traffic(device).then_some(port.path)
}

fn collect_nodes(folder: &Path, depth: usize, is_of_first_interface: bool, nodes: &mut Vec<Node>) {
    let uevent = fs::read_to_string(folder.join("uevent")).unwrap_or_default();
    let field = |name: &str| uevent.lines().find_map(|line| line.strip_prefix(name));
    let number = |name: &str| field(name)?.parse().ok();
    if let (Some(name), Some(major), Some(minor)) = (field("DEVNAME="), number("MAJOR="), number("MINOR=")) {
        nodes.push(Node { path: format!("/dev/{name}"), number: device_number(major, minor), is_of_first_interface });
    }
    if depth > 0 {
        children(folder).for_each(|child| collect_nodes(&child, depth - 1, is_of_first_interface, nodes));
    }
}

/// As Linux packs it for `stat`.
fn device_number(major: u64, minor: u64) -> u64 {
    (minor & !0xFF) << 12 | major << 8 | minor & 0xFF
}

/// The numbers of those that any visible process has open.
fn open_character_devices() -> Vec<u64> {
    let descriptors = children(Path::new("/proc")).flat_map(|process| entries(&process.join("fd")));
    // Nothing outside /dev is looked at, since a file on a dead network mount would hang the search.
    let paths = descriptors.map(|descriptor| descriptor.path());
    let nodes = paths.filter(|path| fs::read_link(path).is_ok_and(|target| target.starts_with("/dev")));
    let found = nodes.filter_map(|path| fs::metadata(path).ok());
    found.filter(|node| node.file_type().is_char_device()).map(|node| node.rdev()).collect()
}

fn has_traffic(device: &Path) -> bool {
    let transfers = || fs::read(device.join("urbnum")).ok();
    (0..TRAFFIC_WINDOWS).all(|_| {
        let before = transfers();
        thread::sleep(TRAFFIC_WINDOW);
        transfers() != before
    })
}

/// Without the links, which in sysfs lead in circles.
fn children(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    entries(folder).filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir())).map(|entry| entry.path())
}

fn entries(folder: &Path) -> impl Iterator<Item = fs::DirEntry> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten()
}

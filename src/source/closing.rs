//! How long each thread on the way from a device waits for the one before it to close.

use std::time::Duration;

/// A USB device gets longer, since its bias tee has to go off and the kernel's driver has to get it back.
pub(super) struct Patience {
    usb_ms: u64,
    other_ms: u64,
}

/// For a dongle's driver. On USB that may include a reset; only a read that hangs in librtlsdr takes longer.
pub(super) const DONGLE: Patience = Patience { usb_ms: 4000, other_ms: 700 };
/// For the reader of an input that several front ends share.
pub(super) const SHARED_INPUT: Patience = Patience { usb_ms: 6000, other_ms: 800 };
/// For a source that stays silent once it should stop. One that is stuck reading an idle pipe is left behind.
pub(super) const SOURCE: Patience = Patience { usb_ms: 7000, other_ms: 1000 };

// Otherwise the program could end while a device is still closing.
const _: () = assert!(SOURCE.outlasts(&SHARED_INPUT) && SHARED_INPUT.outlasts(&DONGLE));

impl Patience {
    pub(super) fn duration(&self, is_usb: bool) -> Duration {
        Duration::from_millis(if is_usb { self.usb_ms } else { self.other_ms })
    }

    const fn outlasts(&self, inner: &Self) -> bool {
        self.usb_ms > inner.usb_ms && self.other_ms > inner.other_ms
    }
}

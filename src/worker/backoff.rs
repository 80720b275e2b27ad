//! How long to wait before trying again.

use std::time::Duration;

const FIRST: Duration = Duration::from_millis(250);
/// Short enough that a device which is plugged in again is soon heard from.
const LONGEST: Duration = Duration::from_secs(10);
/// What has run for this long before it failed has worked.
const PROVEN: Duration = Duration::from_secs(5);

/// Waits that double.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Backoff {
    last: Duration,
}

impl Backoff {
    /// Starts anew if the last try worked for long enough before it failed.
    pub(crate) fn worked_for(&mut self, duration: Duration) {
        if duration > PROVEN {
            *self = Self::default();
        }
    }

    pub(crate) fn next_wait(&mut self) -> Duration {
        self.last = (self.last * 2).clamp(FIRST, LONGEST);
        self.last
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn waits_double_up_to_a_limit() {
        let mut backoff = Backoff::default();
        assert_eq!(
            [(); 8].map(|()| backoff.next_wait().as_millis()),
            [250, 500, 1000, 2000, 4000, 8000, 10_000, 10_000]
        );
        backoff.worked_for(PROVEN / 2);
        assert_eq!(backoff.next_wait(), LONGEST);
        backoff.worked_for(PROVEN * 2);
        assert_eq!(backoff.next_wait(), FIRST);
    }
}

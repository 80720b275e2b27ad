//! How long to wait before trying again.

use std::time::Duration;

const FIRST: Duration = Duration::from_millis(250);
/// Short enough that a device which is plugged in again is soon heard from.
const LONGEST: Duration = Duration::from_secs(10);

/// Waits that double. Start a new one once the thing has worked for a while.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Backoff {
    last: Duration,
}

impl Backoff {
    /// What has run for this long before it failed has worked.
    pub(crate) const PROVEN: Duration = Duration::from_secs(5);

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
    }
}

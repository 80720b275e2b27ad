//! Finding the limit of a broker that does not state it, and just hangs up on a message that is too large.
//!
//! A message that is larger than any before goes alone, so that a hangup can be laid at its door.

use std::time::{Duration, Instant};

/// One or two hangups may be chance.
const HANGUPS_TO_BELIEVE: u8 = 3;
/// After this it is tried again, since the broker may have been given a higher one.
const LIFETIME: Duration = Duration::from_secs(3600);

#[derive(Default)]
pub(super) struct SizeLimit {
    /// The largest size that the broker has taken on this connection.
    proven: usize,
    /// The largest size that it has hung up on, and how often it has done that.
    suspect: Option<(usize, u8)>,
    refused: Option<(usize, Instant)>,
}

impl SizeLimit {
    pub fn is_proven(&self, size: usize) -> bool {
        size <= self.proven
    }

    pub fn is_too_large(&self, size: usize) -> bool {
        self.refused.is_some_and(|(refused, since)| size >= refused && since.elapsed() < LIFETIME)
    }

    pub fn taken(&mut self, size: usize) {
        self.proven = self.proven.max(size);
        self.suspect.take_if(|(suspect, _)| size >= *suspect);
    }

    /// `hung_up_on` is the size of the first message that was under way, if it was the broker that ended it.
    pub fn connection_ended(&mut self, hung_up_on: Option<usize>) {
        let proven = std::mem::take(&mut self.proven);
        // A broker that has taken nothing at all has some other trouble.
        let Some(size) = hung_up_on.filter(|size| proven > 0 && *size > proven) else { return };
        let (suspect, hangups) = self.suspect.take().unwrap_or_default();
        if hangups + 1 < HANGUPS_TO_BELIEVE {
            self.suspect = Some((suspect.max(size), hangups + 1));
        } else {
            self.refused = Some((suspect.max(size), Instant::now()));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_repeated_hangups_on_a_size_that_never_passed_set_a_limit() {
        // For each connection: the size that it took, and the one that it ended on.
        let refuses_900 = |connections: &[(usize, Option<usize>)]| {
            let mut limit = SizeLimit::default();
            for &(taken, hung_up_on) in connections {
                limit.taken(taken);
                limit.connection_ended(hung_up_on);
            }
            assert!(!limit.is_too_large(899));
            limit.is_too_large(900)
        };
        let hangup = (50, Some(900));
        assert!(refuses_900(&[hangup; 3]) && !refuses_900(&[hangup; 2]));
        assert!(!refuses_900(&[hangup, hangup, (900, None), hangup]));
        assert!([(0, Some(900)), (900, Some(900)), (50, None)].iter().all(|ending| !refuses_900(&[*ending; 5])));
    }
}

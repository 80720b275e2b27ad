//! Mending a block of symbols with its soft values and its 16-bit checksum.
//!
//! Every guess that is tried passes a 16-bit check by chance once in 65,536, so repair spends the check's
//! strength. Guesses are therefore tried from the likeliest down, and one that passes is weighed against all that
//! could have passed in its place. By Bayes' rule it is wrong with the odds
//!
//! ```text
//! (other guesses that passed + untried guesses / 65,536) / this guess
//! ```
//!
//! where each term is a likelihood. The caller says how much of that risk it takes.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// How often a wrong block passes the check.
const CHANCE_PASS: f64 = 1.0 / 65_536.0;
/// The share of blocks whose soft values mislead, as after a slipped clock or under another burst. It stays among the
/// untried guesses. A block of more than so many bytes has that much more room for it.
const MISLEADING_SHARE: f64 = 0.05;
const SHORT_BLOCK_LEN: f64 = 18.0;
/// Bounds the work on one block.
const MAX_GUESSES: usize = 2_000;
/// A change that costs more than this many nats could never be accepted, nor rival one that is.
const MAX_COST: f32 = 16.0;
/// Every hard chip has a little doubt, which says nothing about this block and must not add up over a long one.
const TOKEN_DOUBT: f32 = 0.01;

/// One symbol read as something other than its likeliest value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Change {
    /// Which symbol of the block.
    pub symbol: usize,
    /// The bits of it that flip.
    pub flip: u8,
    /// How much less likely that is, in nats.
    pub cost: f32,
    /// What it does to the block's syndrome. Checksums are linear, so changes combine by XOR.
    pub syndrome: u16,
}

/// Changes that make the check pass.
#[derive(Debug, PartialEq)]
pub(crate) struct Repair {
    pub changes: Vec<Change>,
    /// The odds that they are the wrong ones.
    pub risk: f64,
}

/// A set of changes: those of `parent`, and the one at index `last`.
#[derive(Clone, Copy)]
struct Guess {
    parent: Option<usize>,
    last: usize,
    cost: f32,
    syndrome: u16,
}

fn likelihood(cost: f32) -> f64 {
    f64::from((-cost).exp())
}

/// The odds that a block passed as it was read, and is wrong all the same.
///
/// Each of `doubts` is minus the logarithm of the probability that one symbol was read right.
pub(crate) fn risk_as_read(doubts: impl Iterator<Item = f32>) -> f64 {
    f64::from(doubts.filter(|doubt| *doubt > TOKEN_DOUBT).sum::<f32>()).exp_m1() * CHANCE_PASS
}

/// The odds that a block is wrong in two bits that cancel in its check, after the changes `made`.
///
/// In a block that is longer than its polynomial's period, bits a period apart have the same syndrome. Such a pair is
/// far likelier than a chance pass.
pub(crate) fn risk_of_twins(mut changes: Vec<Change>, made: &[Change]) -> f64 {
    let odds = |change: &Change| likelihood(if made.contains(change) { -change.cost } else { change.cost });
    changes.sort_unstable_by_key(|change| change.syndrome);
    let pairs = |twins: &[Change]| {
        let pairs = (0..twins.len()).flat_map(|first| (0..first).map(move |second| [first, second]));
        let pairs = pairs.map(|pair| pair.map(|index| odds(&twins[index])));
        pairs.filter(|[a, b]| a.max(*b) > TOKEN_DOUBT.into()).map(|[a, b]| a * b).sum::<f64>()
    };
    changes.chunk_by(|a, b| a.syndrome == b.syndrome).map(pairs).sum()
}

/// Looks for the changes that cancel the `syndrome` of a block of `len` bytes, at no more than `max_risk`.
///
/// `changes` lists every other value of every symbol, in the order of the symbols.
pub(crate) fn repair(mut changes: Vec<Change>, syndrome: u16, len: usize, max_risk: f64) -> Option<Repair> {
    changes.retain(|change| change.cost < MAX_COST);
    let symbols = changes.chunk_by(|a, b| a.symbol == b.symbol);
    let total: f64 =
        symbols.map(|symbol| 1.0 + symbol.iter().map(|change| likelihood(change.cost)).sum::<f64>()).product();
    changes.sort_by(|a, b| a.cost.total_cmp(&b.cost));

    let misleading = MISLEADING_SHARE * (len as f64 / SHORT_BLOCK_LEN).max(1.0) * total;
    let least_acceptable = misleading * CHANCE_PASS / max_risk;
    let mut guesses = Guesses::new(&changes);
    // The block as it was read has been tried already.
    let (mut untried, mut rivals, mut found) = (total - 1.0, 0.0, None);
    for _ in 0..MAX_GUESSES {
        let Some((index, guess)) = guesses.next() else { break };
        let weight = likelihood(guess.cost);
        untried -= weight;
        match found {
            None if weight < least_acceptable => return None,
            None if guess.syndrome == syndrome => found = Some((index, weight)),
            Some(_) if guess.syndrome == syndrome => rivals += weight,
            // Searching on could no longer lower the risk by much.
            Some(_) if untried < misleading / 4.0 => break,
            _ => {}
        }
    }
    let (index, weight) = found?;
    let risk = (rivals + (untried.max(0.0) + misleading) * CHANCE_PASS) / weight;
    (risk <= max_risk).then(|| Repair { changes: guesses.changes_of(Some(index)).collect(), risk })
}

/// All sets of changes to distinct symbols, cheapest first.
///
/// With the changes sorted by cost, each set has two successors that cost no less: its last change swapped for the
/// next one, and the next one added. That reaches every set exactly once.
struct Guesses<'a> {
    changes: &'a [Change],
    made: Vec<Guess>,
    /// Costs are not negative, so their bit patterns sort as they do.
    waiting: BinaryHeap<Reverse<(u32, usize)>>,
}

impl<'a> Guesses<'a> {
    fn new(changes: &'a [Change]) -> Self {
        let mut guesses = Self { changes, made: Vec::new(), waiting: BinaryHeap::new() };
        guesses.extend(None, 0);
        guesses
    }

    /// Queues `parent` plus the first change from index `from` on that touches a new symbol.
    fn extend(&mut self, parent: Option<usize>, from: usize) {
        let is_free = |&i: &usize| self.changes_of(parent).all(|made| made.symbol != self.changes[i].symbol);
        let Some(last) = (from..self.changes.len()).find(is_free) else { return };
        let (cost, syndrome) = parent.map_or((0.0, 0), |i| (self.made[i].cost, self.made[i].syndrome));
        let change = self.changes[last];
        let guess = Guess { parent, last, cost: cost + change.cost, syndrome: syndrome ^ change.syndrome };
        self.waiting.push(Reverse((guess.cost.to_bits(), self.made.len())));
        self.made.push(guess);
    }

    fn changes_of(&self, guess: Option<usize>) -> impl Iterator<Item = Change> {
        std::iter::successors(guess, |&i| self.made[i].parent).map(|i| self.changes[self.made[i].last])
    }
}

impl Iterator for Guesses<'_> {
    type Item = (usize, Guess);

    fn next(&mut self) -> Option<Self::Item> {
        let Reverse((_, index)) = self.waiting.pop()?;
        let guess = self.made[index];
        self.extend(guess.parent, guess.last + 1);
        self.extend(Some(index), guess.last + 1);
        Some((index, guess))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn change(symbol: usize, cost: f32, syndrome: u16) -> Change {
        Change { symbol, flip: 1, cost, syndrome }
    }

    #[test]
    fn guesses_come_cheapest_first_and_change_a_symbol_once() {
        let changes = [change(0, 1.0, 1), change(0, 2.0, 2), change(1, 2.5, 4)];
        let order: Vec<_> = Guesses::new(&changes).map(|(_, guess)| (guess.cost, guess.syndrome)).collect();
        assert_eq!(order, [(1.0, 1), (2.0, 2), (2.5, 4), (3.5, 5), (4.5, 6)]);
    }

    #[test]
    fn finds_two_likely_changes() {
        let changes = vec![change(0, 1.0, 1), change(1, 0.5, 2), change(2, 0.7, 4)];
        let found = repair(changes.clone(), 5, 18, 1e-3).unwrap();
        assert_eq!(found.changes, [changes[0], changes[2]]);
    }

    #[test]
    fn refuses_an_unlikely_change_although_the_check_passes() {
        assert_eq!(repair(vec![change(0, 12.0, 1)], 1, 18, 1e-3), None);
    }

    #[test]
    fn a_long_block_needs_a_likelier_change() {
        assert_eq!([18, 128].map(|len| repair(vec![change(0, 6.0, 1)], 1, len, 1e-3).is_some()), [true, false]);
    }

    #[test]
    fn refuses_when_two_repairs_pass() {
        assert_eq!(repair(vec![change(0, 0.5, 1), change(1, 1.0, 1)], 1, 18, 1e-3), None);
    }
}

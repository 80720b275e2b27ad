//! One CRC block, as soft symbols and as checked bytes.

use super::format::{CRC_LEN, CRC_PERIOD, bit_syndromes, syndrome};
use super::line_code::{LineCode, MAX_CHIPS, Symbol};
use crate::repair::{Change, Repair, repair, risk_as_read, risk_of_twins};

/// The symbols of a block, as far as they have been read.
pub(super) struct Block {
    code: &'static LineCode,
    symbols: Vec<Symbol>,
}

/// A block whose CRC passed.
pub(super) struct Checked {
    /// Its bytes, without the CRC.
    pub data: Vec<u8>,
    /// The symbols that only the CRC decided.
    pub repaired: u32,
    /// The odds that it is wrong all the same.
    pub risk: f64,
}

impl Block {
    pub fn new(code: &'static LineCode) -> Self {
        Self { code, symbols: Vec::new() }
    }

    /// Whole bytes read so far.
    pub fn len(&self) -> usize {
        self.symbols.len() / self.code.symbols_per_byte()
    }

    /// Pulls the chips of one more byte and returns its likeliest value.
    pub fn pull_byte(&mut self, chips: &mut impl Iterator<Item = f32>) -> Option<u8> {
        let first = self.symbols.len();
        for _ in 0..self.code.symbols_per_byte() {
            let word = &mut [0.0; MAX_CHIPS][..self.code.chips];
            for chip in word.iter_mut() {
                *chip = chips.next()?;
            }
            self.symbols.push(self.code.decode(word));
        }
        Some(self.byte(&self.symbols[first..]))
    }

    /// Minus the logarithm of the probability that the last byte was read right.
    pub fn doubt_in_last_byte(&self) -> f32 {
        self.symbols.iter().rev().take(self.code.symbols_per_byte()).map(Symbol::doubt).sum()
    }

    /// Checks the CRC, repairs the block if it may, and accepts it if its odds of being wrong are below `max_risk`.
    pub fn check(mut self, max_risk: f64, may_repair: bool) -> Option<Checked> {
        let mut guessed: Vec<bool> = self.symbols.iter().map(Symbol::is_tie).collect();
        let Repair { changes: made, mut risk } = match syndrome(&self.bytes()) {
            0 if may_repair || !guessed.contains(&true) => {
                Repair { changes: Vec::new(), risk: risk_as_read(self.symbols.iter().map(Symbol::doubt)) }
            }
            syndrome @ 1.. if may_repair => repair(self.changes(), syndrome, self.len(), max_risk)?,
            _ => return None,
        };
        if 8 * self.len() > CRC_PERIOD {
            risk += risk_of_twins(self.changes(), &made);
        }
        if risk >= max_risk {
            return None;
        }
        for change in made {
            self.symbols[change.symbol].value ^= change.flip;
            guessed[change.symbol] = true;
        }
        let mut data = self.bytes();
        data.truncate(data.len() - CRC_LEN);
        Some(Checked { data, repaired: guessed.into_iter().map(u32::from).sum(), risk })
    }

    fn byte(&self, symbols: &[Symbol]) -> u8 {
        symbols.iter().fold(0, |byte, symbol| byte << self.code.bits() | symbol.value)
    }

    fn bytes(&self) -> Vec<u8> {
        self.symbols.chunks(self.code.symbols_per_byte()).map(|symbols| self.byte(symbols)).collect()
    }

    fn changes(&self) -> Vec<Change> {
        let bits = self.code.bits();
        let per_bit: Vec<u16> = bit_syndromes().take(self.symbols.len() * bits).collect();
        let mut changes = Vec::new();
        for ((index, symbol), per_bit) in self.symbols.iter().enumerate().zip(per_bit.rchunks(bits)) {
            changes.extend(symbol.rivals().map(|(flip, cost)| {
                let flipped = per_bit.iter().enumerate().filter(|(bit, _)| flip >> bit & 1 == 1);
                Change { symbol: index, flip, cost, syndrome: flipped.fold(0, |sum, (_, one)| sum ^ one) }
            }));
        }
        changes
    }
}

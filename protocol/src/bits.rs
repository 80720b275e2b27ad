//! Between numbers and their bits, highest first.

/// The lowest `count` bits of `word`.
pub(crate) fn bits_of(word: u32, count: usize) -> impl Iterator<Item = bool> {
    (0..count).rev().map(move |bit| word >> bit & 1 == 1)
}

/// The whole bytes in `bits`.
pub fn pack(bits: impl Iterator<Item = bool>) -> Vec<u8> {
    let bits: Vec<bool> = bits.collect();
    bits.as_chunks::<8>().0.iter().map(|byte| byte.iter().fold(0, |sum, &bit| sum << 1 | u8::from(bit))).collect()
}

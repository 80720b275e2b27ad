//! The block ciphers, in the form that the security modes and some makers' layouts share.

use aes::Aes128;
use aes::cipher::{Array, BlockModeDecrypt, KeyIvInit};

use super::keys::Key;

pub(super) const AES_BLOCK_LEN: usize = 16;
pub(super) const DES_BLOCK_LEN: usize = 8;

/// `address` is in the order of the link header.
pub(super) fn mode_5_iv(address: [u8; 8], access_number: u8) -> [u8; AES_BLOCK_LEN] {
    std::array::from_fn(|index| address.get(index).copied().unwrap_or(access_number))
}

/// AES-128-CBC over the whole blocks in `data`.
pub(super) fn decrypt_aes(key: &Key, iv: [u8; AES_BLOCK_LEN], data: &mut [u8]) {
    cbc::Decryptor::<Aes128>::new(key.bytes().into(), &iv.into()).decrypt_blocks(Array::slice_as_chunks_mut(data).0);
}

/// DES-CBC over the whole blocks in `data`.
pub(super) fn decrypt_des(key: &[u8; 8], iv: [u8; DES_BLOCK_LEN], data: &mut [u8]) {
    cbc::Decryptor::<des::Des>::new(key.into(), &iv.into()).decrypt_blocks(Array::slice_as_chunks_mut(data).0);
}

/// The key of eight bytes in one that has them twice, or zeros after them.
///
/// Half of an AES key is never taken: a forger could then pick a weak cipher for a meter that uses a strong one.
pub(super) fn short_key(key: &Key) -> Option<&[u8; 8]> {
    let (first, second) = key.bytes().split_first_chunk()?;
    (second == first || second == [0; 8]).then_some(first)
}

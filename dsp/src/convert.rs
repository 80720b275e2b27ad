//! From a dongle's bytes to samples.

use num_complex::Complex32;

use crate::simd::vectorised;

/// Converts pairs of unsigned bytes, as many as both sides have room for.
pub fn from_cu8(bytes: &[u8], samples: &mut [Complex32]) {
    let parts: &mut [f32] = pulp::bytemuck::cast_slice_mut(samples);
    vectorised(
        #[inline(always)]
        || {
            for (part, &byte) in parts.iter_mut().zip(bytes) {
                *part = f32::from(byte) * (1.0 / 127.5) - 1.0;
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_byte_equals_the_plain_formula() {
        let bytes: Vec<u8> = (0..=255).chain(0..6).collect();
        let mut samples = vec![Complex32::ZERO; bytes.len() / 2];
        from_cu8(&bytes, &mut samples);
        for (pair, sample) in bytes.chunks(2).zip(samples) {
            let plain = Complex32::new(f32::from(pair[0]) - 127.5, f32::from(pair[1]) - 127.5) / 127.5;
            assert!((sample - plain).norm() < 1e-6);
        }
    }
}

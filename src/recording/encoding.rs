//! Samples as bytes: I, then Q, each a little-endian number.

use wmbus_dsp::Complex32;

/// How one number is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Encoding {
    U8,
    I8,
    U16,
    I16,
    I24,
    I32,
    F32,
    F64,
}

impl Encoding {
    /// The bytes of one complex sample.
    pub(super) fn sample_len(self) -> usize {
        match self {
            Self::U8 | Self::I8 => 2,
            Self::U16 | Self::I16 => 4,
            Self::I24 => 6,
            Self::I32 | Self::F32 => 8,
            Self::F64 => 16,
        }
    }

    /// Converts as many samples as `out` holds, to a full scale of ±1.
    pub(super) fn decode(self, bytes: &[u8], out: &mut [Complex32]) {
        const I32_SCALE: f32 = 1.0 / (1u32 << 31) as f32;
        match self {
            Self::U8 => wmbus_dsp::convert::from_cu8(bytes, out),
            Self::I8 => decode(bytes, out, |number| f32::from(i8::from_le_bytes(number)) / 128.0),
            Self::U16 => decode(bytes, out, |number| f32::from(u16::from_le_bytes(number)) / 32_768.0 - 1.0),
            Self::I16 => decode(bytes, out, |number| f32::from(i16::from_le_bytes(number)) / 32_768.0),
            Self::I24 => decode(bytes, out, |[a, b, c]| i32::from_le_bytes([0, a, b, c]) as f32 * I32_SCALE),
            Self::I32 => decode(bytes, out, |number| i32::from_le_bytes(number) as f32 * I32_SCALE),
            Self::F32 => decode(bytes, out, f32::from_le_bytes),
            Self::F64 => decode(bytes, out, |number| f64::from_le_bytes(number) as f32),
        }
    }

    /// Appends `samples` to `out`. Integers clip at full scale, as a converter does.
    pub(super) fn encode(self, samples: &[Complex32], out: &mut Vec<u8>) {
        // Casts saturate and cut towards zero, so with an offset they clip and round at once.
        let u8_of = |number: f32| (number * 128.0 + 128.5) as u8;
        let u16_of = |number: f32| (number * 32_768.0 + 32_768.5) as u16;
        let i32_of = |number: f32| (number * (1u32 << 31) as f32) as i32;
        match self {
            Self::U8 => encode(samples, out, |number| [(number * 127.5 + 128.0) as u8]),
            Self::I8 => encode(samples, out, |number| [u8_of(number) ^ 0x80]),
            Self::U16 => encode(samples, out, |number| u16_of(number).to_le_bytes()),
            Self::I16 => encode(samples, out, |number| (u16_of(number) ^ 0x8000).to_le_bytes()),
            Self::I24 => encode(samples, out, |number| [8, 16, 24].map(|shift| (i32_of(number) >> shift) as u8)),
            Self::I32 => encode(samples, out, |number| i32_of(number).to_le_bytes()),
            Self::F32 => encode(samples, out, f32::to_le_bytes),
            Self::F64 => encode(samples, out, |number| f64::from(number).to_le_bytes()),
        }
    }
}

fn decode<const N: usize>(bytes: &[u8], out: &mut [Complex32], number: impl Fn([u8; N]) -> f32) {
    for (sample, [i, q]) in out.iter_mut().zip(bytes.as_chunks::<N>().0.as_chunks().0) {
        *sample = Complex32::new(number(*i), number(*q));
    }
}

fn encode<const N: usize>(samples: &[Complex32], out: &mut Vec<u8>, bytes: impl Fn(f32) -> [u8; N]) {
    let start = out.len();
    out.resize(start + 2 * N * samples.len(), 0);
    for (pair, sample) in out[start..].as_chunks_mut::<N>().0.as_chunks_mut().0.iter_mut().zip(samples) {
        *pair = [bytes(sample.re), bytes(sample.im)];
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn half_scale_and_minus_full_scale_have_their_usual_bytes() {
        let sample = Complex32::new(0.5, -1.0);
        let cases = [
            (Encoding::U8, "bf00"),
            (Encoding::I8, "4080"),
            (Encoding::U16, "00c00000"),
            (Encoding::I16, "00400080"),
            (Encoding::I24, "000040000080"),
            (Encoding::I32, "0000004000000080"),
            (Encoding::F32, "0000003f000080bf"),
            (Encoding::F64, "000000000000e03f000000000000f0bf"),
        ];
        for (encoding, expected) in cases {
            let (mut bytes, mut decoded) = (Vec::new(), [Complex32::ZERO]);
            encoding.encode(&[sample], &mut bytes);
            encoding.decode(&bytes, &mut decoded);
            assert_eq!((hex::encode(&bytes).as_str(), bytes.len()), (expected, encoding.sample_len()));
            assert!((decoded[0] - sample).norm() < 0.006, "{encoding:?}");
        }
    }
}

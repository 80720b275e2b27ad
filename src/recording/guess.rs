//! Telling the format of raw samples from the samples themselves.
//!
//! Most of a recording is noise far below full scale, and it is that only when read in the right format.

use std::fs::File;
use std::os::unix::fs::FileExt;

use super::Format;

/// Short enough to fall between bursts, and long enough for steady means.
const BLOCK_LEN: usize = 1024;
const BLOCKS: u64 = 64;
/// A block of bytes is quiet if they lie this near their zero on average. Read with the wrong zero, they lie twice as far.
const QUIET: f64 = 40.0;
/// Noise stays within six times its mean size.
const PEAK_OVER_MEAN: f64 = 6.0;
/// I and Q change equally fast, but a number's low byte changes faster than its high one.
const LOW_OVER_HIGH: f64 = 1.6;

/// The format that three quarters of the telling blocks of a regular file show, if any.
pub(super) fn format(file: &File, len: u64) -> Option<Format> {
    let blocks = BLOCKS.min(len / BLOCK_LEN as u64);
    let vote = |index: u64| {
        let mut block = [0; BLOCK_LEN];
        // A multiple of every sample's length.
        file.read_exact_at(&mut block, len / blocks * index / 16 * 16).ok()?;
        of_block(&block)
    };
    let votes = Vec::from_iter((0..blocks).filter_map(vote));
    votes.iter().copied().find(|format| 4 * votes.iter().filter(|vote| *vote == format).count() >= 3 * votes.len())
}

fn of_block(block: &[u8; BLOCK_LEN]) -> Option<Format> {
    let is_sane = |bytes: &[u8; 4]| bytes == &[0; 4] || (1e-12..1e12).contains(&f32::from_le_bytes(*bytes).abs());
    let [even, odd] = [0, 1].map(|first| {
        let steps = (first..BLOCK_LEN - 4).step_by(2).map(|at| block[at].wrapping_sub(block[at + 4]).cast_signed());
        steps.map(|step| f64::from(step.unsigned_abs())).sum::<f64>()
    });
    let is_quiet = |size: fn(u8) -> f64| {
        let mean = block.iter().copied().map(size).sum::<f64>() / BLOCK_LEN as f64;
        mean < QUIET && block.iter().all(|byte| size(*byte) <= PEAK_OVER_MEAN * mean + 2.0)
    };
    // Bytes that are clipped at 0 and 255 would pass for the faintest signed noise.
    let is_clipped = block.iter().filter(|byte| !matches!(byte, 0 | 255)).count() < BLOCK_LEN / 32;
    if even + odd == 0.0 || is_clipped {
        return None;
    }
    let signs = [
        (Format::Cf32, block.as_chunks().0.iter().all(is_sane)),
        (Format::Cu8, is_quiet(|byte| (f64::from(byte) - 127.5).abs())),
        // A converter of 8 bits may leave the low byte still.
        (Format::Cs16, even > LOW_OVER_HIGH * odd || even == 0.0),
        (Format::Cs8, is_quiet(|byte| f64::from(byte.cast_signed()).abs())),
    ];
    signs.into_iter().find_map(|(format, shows)| shows.then_some(format))
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use wmbus_dsp::Complex32;

    use super::*;

    /// Noise with an offset, and a burst in the middle third.
    fn guessed(stored: Format, noise: f32, burst: f32) -> Option<Format> {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut gaussian = || noise * ((0..12).map(|_| rng.f32()).sum::<f32>() - 6.0);
        let sample = |n: u16| {
            let signal = Complex32::from_polar(if n / 5000 == 1 { burst } else { 0.0 }, 1.3 * f32::from(n));
            signal + Complex32::new(gaussian() + noise / 2.0, gaussian())
        };
        let (mut bytes, mut file) = (Vec::new(), tempfile::tempfile().unwrap());
        stored.encoding().encode(&Vec::from_iter((0..15_000).map(sample)), &mut bytes);
        file.write_all(&bytes).unwrap();
        format(&file, bytes.len() as u64)
    }

    #[test]
    fn each_format_is_known_at_any_usual_level() {
        for stored in [Format::Cu8, Format::Cs8, Format::Cs16, Format::Cf32] {
            for (noise, burst) in [(0.005, 0.1), (0.02, 0.95), (0.1, 30.0), (0.2, 0.0)] {
                assert_eq!(guessed(stored, noise, burst), Some(stored), "{noise} {burst}");
            }
        }
        assert_eq!(guessed(Format::Cs16, 0.0001, 0.01), Some(Format::Cs16));
    }

    #[test]
    fn silence_and_overload_give_no_wrong_answer() {
        for noise in [0.0, 0.5, 1.0, 3.0, 30.0, 1000.0] {
            assert!(matches!(guessed(Format::Cu8, noise, 0.0), None | Some(Format::Cu8)), "{noise}");
        }
    }
}

//! The coherent stages together, on transmitters that are far from the textbook.

use super::*;
use crate::math::mean_power;
use crate::modulator::Transmitter;
use crate::tape::Tape;
use crate::testing::{LEAD, OPENING, RATE, awkward, burst, errors, noise, random_chips, sampled, waveform};

const MANCHESTER: Code = Code { chips: 2, words: &[0b01, 0b10] };

/// A window that ends eight chips before the sync word.
fn window(transmitter: Transmitter) -> i64 {
    LEAD as i64 + (16.0 * RATE / transmitter.chip_rate) as i64
}

fn lock(samples: &mut Tape, transmitter: Transmitter) -> Lock {
    let preamble = PreambleSearch::new(&sampled()).find(samples, window(transmitter)).unwrap();
    let mut search = SyncSearch::new(&sampled());
    let start = search.rough_starts(samples, preamble)[1].unwrap();
    search.lock(samples, preamble, start).unwrap()
}

#[test]
fn the_preamble_gives_carrier_rate_and_timing() {
    for transmitter in awkward() {
        let grid =
            PreambleSearch::new(&sampled()).find(&mut burst(transmitter, &[], 12.0), window(transmitter)).unwrap();
        let period = RATE / transmitter.chip_rate;
        // Skew shows as carrier.
        let carrier_hz = transmitter.offset_hz - transmitter.skew * transmitter.deviation_hz;
        // A modulator's sample has the phase at its end.
        let chips = (grid.time + 1.0 - LEAD as f64) / period;
        assert!((f64::from(grid.carrier) / std::f64::consts::TAU * RATE - carrier_hz).abs() < 2e3, "{grid:?}");
        assert!((f64::from(grid.period) / period - 1.0).abs() < 0.012 && (chips % 2.0 - 0.5).abs() < 0.3, "{grid:?}");
    }
}

#[test]
fn noise_is_seldom_a_preamble() {
    let (mut search, mut samples) = (PreambleSearch::new(&sampled()), Tape::holding(0, noise(64_000, 1.0, 1)));
    assert!((1..999).filter_map(|window| search.find(&mut samples, 64 * window)).count() < 3);
}

#[test]
fn it_locks_on_the_last_chip_of_the_sync_word_and_reads_plain_chips() {
    let sent = random_chips(1000, 1);
    for transmitter in awkward() {
        let mut samples = burst(transmitter, &sent, 14.0);
        let tracker = lock(&mut samples, transmitter).best;
        let chips = (tracker.grid().time - LEAD as f64) / RATE * transmitter.chip_rate;
        assert!((chips - (OPENING as f64 - 0.5)).abs() < 0.5, "{chips}");
        assert_eq!(errors(Tracked::new(&mut samples, &tracker), &sent), 0, "{transmitter:?}");
    }
}

#[test]
fn knowing_the_code_saves_errors_and_the_soft_values_are_honest() {
    let sent: Vec<bool> = random_chips(4000, 2).into_iter().flat_map(|bit| [bit, !bit]).collect();
    let transmitter = awkward()[0];
    let mut samples = burst(transmitter, &sent, 5.5);
    let tracker = lock(&mut samples, transmitter).best;
    let mut chips = Tracked::new(&mut samples, &tracker);
    let plain = errors(chips.by_ref(), &sent);
    chips.restart(MANCHESTER);
    let soft: Vec<f32> = chips.take(sent.len()).collect();
    let coded = errors(soft.iter().copied(), &sent);
    let expected: f32 = soft.chunks(2).map(|pair| 2.0 / (1.0 + (pair[0] - pair[1]).abs().exp())).sum();
    assert!(3 * coded < plain && (0.5..2.0).contains(&(coded as f32 / expected)), "{plain} {coded} {expected}");
}

#[test]
fn the_preamble_is_rebuilt_also_under_another_burst() {
    let sent = random_chips(200, 3);
    for (transmitter, other) in awkward().into_iter().zip(awkward().into_iter().rev()) {
        let mut clean = burst(transmitter, &sent, 35.0);
        let tracker = lock(&mut clean, transmitter).best;
        let (range, mut other) = (clean.range(), burst(other, &random_chips(600, 4), 35.0));
        let mut both = clean.get(range.clone()).to_vec();
        let later = other.get(range.start + 1000..range.end + 1000);
        both.iter_mut().zip(later).for_each(|(sample, other)| *sample += other);
        let copy = Rebuilt::frame(&mut Tape::holding(range.start, both), &tracker, &waveform().sync_word, &sent);
        clean.subtract(copy.start, &copy.samples);
        let left = mean_power(clean.get(LEAD as i64..tracker.grid().time as i64));
        assert!(left < 0.13, "{left} of {transmitter:?}");
    }
}

#[test]
fn subtracting_the_rebuilt_burst_leaves_less_than_a_hundredth() {
    let sent = random_chips(600, 3);
    for transmitter in awkward() {
        let mut samples = burst(transmitter, &sent, 35.0);
        let tracker = lock(&mut samples, transmitter).best;
        let copy = Rebuilt::frame(&mut samples, &tracker, &waveform().sync_word, &sent);
        samples.subtract(copy.start, &copy.samples);
        let end = samples.range().end - LEAD as i64;
        let left = mean_power(samples.get(LEAD as i64..end));
        assert!(left < 0.01, "{left} of {transmitter:?}");
    }
}

//! Valid telegrams, changed at random. Seeded, and quick; `fuzz/` searches further.

#[path = "support/invariants.rs"]
mod invariants;

use fastrand::Rng;
use wmbus_protocol::wmbus::link::Telegram;

fn changed(original: &[u8], rng: &mut Rng) -> Telegram {
    let mut bytes = original.to_vec();
    for _ in 0..rng.usize(..4) {
        let (place, byte) =
            (rng.usize(10..=bytes.len()), [0, 0xFF, 0x80, 0x2F, rng.u8(..), rng.u8(..)][rng.usize(..6)]);
        match rng.u8(..8) {
            0 => bytes.truncate(place),
            1 => bytes.insert(place, byte),
            _ => bytes.iter_mut().skip(place).take(1).for_each(|old| *old = byte),
        }
    }
    bytes[0] = (bytes.len() - 1) as u8;
    Telegram::new(bytes).unwrap()
}

#[test]
fn the_invariants_hold_for_changed_telegrams_of_every_layout() {
    let lines = include_str!("support/telegrams.txt").lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
    let originals: Vec<_> = lines.map(|line| hex::decode(line).unwrap()).collect();
    let (mut rng, mut headlines) = (Rng::with_seed(1), 0);
    for _ in 0..100 {
        headlines += invariants::check(&Vec::from_iter(originals.iter().map(|bytes| changed(bytes, &mut rng))));
    }
    assert!(headlines > 3_000, "the changes are too rough to reach the values: {headlines}");
}

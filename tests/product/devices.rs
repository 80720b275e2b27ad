//! The options for a CC1101, on its model. `tests/rig` has the tests that need USB.

use crate::support::{Scratch, building, run};

#[test]
fn a_cc1101_follows_the_carrier() {
    let scratch = Scratch::new();
    let usual = building(&scratch, "b_868.95M_1600k.cu8");
    let expected = run(&["listen", &format!("cc1101-model:{usual}")]).success().field("telegram");
    let listen = |name: &str, carrier: &str| {
        std::fs::copy(&usual, scratch.path(name)).unwrap();
        run(&["listen", &format!("cc1101-model:{}", scratch.path(name)), "--carrier", carrier])
    };
    assert!(!expected.is_empty());
    assert_eq!(listen("b_434.475M_1600k.cu8", "434.475M").success().field("telegram"), expected);
    listen("b_600M_1600k.cu8", "600M").failure(1, "a CC1101 tunes from");
}

#[test]
fn without_carrier_sense_a_preamble_quality_is_advised() {
    let scratch = Scratch::new();
    let source = format!("cc1101-model:{}", building(&scratch, "b_868.95M_1600k.cu8"));
    let is_advised = |options: &[&str]| {
        let finished = run(&[&["listen", &source, "--duration", "0.1s"], options].concat()).success();
        finished.stderr.contains("add --cc1101-preamble-quality")
    };
    assert!(is_advised(&["--cc1101-carrier-sense=off"]));
    assert!(!is_advised(&["--cc1101-carrier-sense=off", "--cc1101-preamble-quality=2"]) && !is_advised(&[]));
}

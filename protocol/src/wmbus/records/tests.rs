//! Records, from their bytes.

use super::*;
use crate::wmbus::testing::{bytes, shown};

#[test]
fn each_coding_and_table_gives_its_exact_value() {
    let cases = [
        ("0C14 27048502", "volume: 28504.27 m3"),
        ("0413 08190000", "volume: 6.408 m3"),
        ("0713 FFFFFFFFFFFFFF7F", "volume: 9223372036854775.807 m3"),
        ("0B3B 5000F0", "volume_flow: -0.05 m3/h"),
        ("0259 0CFE", "flow_temperature: -5 °C"),
        ("052B 0000C03F", "power: 0.0015 kW"),
        ("040F 07000000", "energy: 70 MJ"),
        ("02FB00 0300", "energy: 300 kWh"),
        ("02FD48 FD08", "voltage: 230.1 V"),
        ("04933C 01000000", "volume_backward: 0.001 m3"),
        ("029374 0500", "volume: 0.00005 m3"),
        ("D45113 01000000", "volume maximum storage 3 tariff 1 subunit 1: 0.001 m3"),
        ("426C 3F3C", "date storage 1: 2025-12-31"),
        ("046D 32371F15", "date_time: 2008-05-31T23:50"),
        ("0C78 78563400", "fabrication_number: 00345678"),
        ("0D78 03 434241", "fabrication_number: ABC"),
        ("426C E1F7", "date storage 1: --07-01"),
        ("023B FFFF", "volume_flow: -0.001 m3/h"),
        ("0286FC0C FFFF", "energy_import_minus_export: -1 kWh"),
        ("4413 FFFFFFFF", "volume storage 1: no value (4413ffffffff)"),
        ("026E FFFF", "heat_cost_allocation: no value (026effff)"),
        ("0259 0080", "flow_temperature: no value (02590080)"),
        ("026C FFFF", "date: no value (026cffff)"),
        ("0A13 EEEE", "volume: no value (0a13eeee)"),
    ];
    for (hex, expected) in cases {
        assert_eq!(shown(&parse(&bytes(hex))), [expected]);
    }
}

#[test]
fn an_unknown_or_cut_off_record_is_kept_as_hex_and_loses_no_other() {
    let expected = [
        "unknown: no value (016f07)",
        "manufacturer_specific: no value (02ff207100)",
        "volume: 0.001 m3",
        "unknown: no value (041301)",
    ];
    assert_eq!(shown(&parse(&bytes("2F2F 016F07 02FF207100 2F 011301 041301"))), expected);
}

#[test]
fn json_keeps_every_digit() {
    let text = serde_json::to_string(&parse(&bytes("0713 0100000000000070"))).unwrap();
    assert!(text.contains(r#""value":8070450532247928.833,"unit":"m3""#), "{text}");
}

#[test]
fn a_record_knows_its_resolution_and_whether_it_may_fall() {
    let records = parse(&bytes("0414 10270000 0486FC0C F4010000 0513 0000C03F"));
    let resolutions: Vec<_> = records.iter().map(|record| record.resolution().map(|step| step.to_string())).collect();
    assert_eq!(resolutions, [Some("0.01".into()), Some("1".into()), None]);
    assert_eq!(Vec::from_iter(records.iter().map(Record::may_fall)), [false, true, false]);
}

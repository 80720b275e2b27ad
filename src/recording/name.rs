//! The rate and the centre frequency in a file's name.

use std::ops::Range;
use std::path::Path;

use super::Metadata;
use crate::text::units::parse_hz;

/// Every rate that could hold one of our signals lies in here, and every carrier above. That tells `2402M` from `4M`.
const RATES: Range<f64> = 100e3..100e6;

/// No tuner goes lower, so a lower figure is a bandwidth.
const LOWEST_CENTRE_HZ: f64 = 20e6;

/// Reads the names of rtl_433, SDR#, SDR++, HDSDR, Gqrx and Universal Radio Hacker. Of two candidates the later wins.
pub(super) fn parse(path: &Path) -> Metadata {
    // Without a real extension, what looks like one is the end of a number.
    let has_extension =
        path.extension().is_some_and(|e| e.as_encoded_bytes().first().is_some_and(u8::is_ascii_alphabetic));
    let stem = if has_extension { path.file_stem() } else { path.file_name() };
    let stem = stem.unwrap_or_default().to_string_lossy().to_ascii_lowercase().replace(',', ".");
    if let Some(metadata) = parse_urh(&stem) {
        return metadata;
    }
    let words = stem.split(|c: char| !c.is_ascii_alphanumeric() && c != '.');
    if is_gqrx(path) {
        let mut numbers = words.rev().skip_while(|word| *word != "fc").skip(1).map(|word| parse_hz(word).ok());
        return Metadata { sample_rate: numbers.next().flatten(), centre_hz: numbers.next().flatten(), start: None };
    }
    // A bare number is a date or a counter.
    let figures: Vec<(&str, f64)> = words
        .filter(|word| word.ends_with(|c: char| c.is_ascii_alphabetic()))
        .filter_map(|word| Some((word, parse_hz(word).ok()?)))
        .collect();
    let last = |unit: &str, range: Range<f64>| {
        figures.iter().rfind(|(word, hz)| word.ends_with(unit) && range.contains(hz)).map(|(_, hz)| *hz)
    };
    let (any, carriers) = (0.0..f64::INFINITY, RATES.end..f64::INFINITY);
    Metadata {
        // `10m` may well be a distance, so it comes last.
        sample_rate: last("sps", any).or(last("k", RATES)).or(last("m", RATES)),
        centre_hz: ["hz", "m", "g", "k"]
            .iter()
            .find_map(|unit| last(unit, carriers.clone()))
            .or(last("hz", LOWEST_CENTRE_HZ..RATES.end)),
        start: None,
    }
}

/// Universal Radio Hacker writes `DEVICE-DATE_TIME-868_95MHz-1MSps-1MHz`: centre, rate and bandwidth, with `_` for a point.
fn parse_urh(stem: &str) -> Option<Metadata> {
    let parts = Vec::from_iter(stem.split(['-', ' ']));
    let figure = |part: &str, unit: &str| parse_hz(&part.replace('_', ".")).ok().filter(|_| part.ends_with(unit));
    parts.windows(2).find_map(|pair| {
        let centre_hz = figure(pair[0], "hz").filter(|hz| *hz >= RATES.end)?;
        Some(Metadata { sample_rate: Some(figure(pair[1], "sps")?), centre_hz: Some(centre_hz), start: None })
    })
}

/// Gqrx writes `gqrx_DATE_TIME_CENTRE_RATE_fc.raw`, which holds cf32.
pub(super) fn is_gqrx(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    name.starts_with("gqrx_") && name.contains("_fc") && name.ends_with(".raw")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_as_recorders_and_people_write_them() {
        let cases = [
            ("x_868.95M_1600k.cu8", Some(868.95e6), Some(1.6e6)),
            ("X_868.95M_1600K.CU8", Some(868.95e6), Some(1.6e6)),
            ("x_912.6M_2555.904k.cu8", Some(912.6e6), Some(2_555_904.0)),
            ("x_912.6M_2555.904k", Some(912.6e6), Some(2_555_904.0)),
            ("x_2402M_20M.cf32", Some(2402e6), Some(20e6)),
            ("x_1.6Msps_868,95MHz - Copy (2).cs16", Some(868.95e6), Some(1.6e6)),
            ("dipole_868.95M_1024k_10m.cu8", Some(868.95e6), Some(1.024e6)),
            ("SDRSharp_20260105_101502Z_868950000Hz_IQ.wav", Some(868.95e6), None),
            ("SDRSharp_20260105_101502Z_868950kHz_IQ.wav", Some(868.95e6), None),
            ("baseband_868950000Hz_10-15-02_05-01-2026.wav", Some(868.95e6), None),
            ("baseband_99500000Hz_10-15-02_05-01-2026.wav", Some(99.5e6), None),
            ("gqrx_20260105_101502_868950000_2048000_fc.raw", Some(868.95e6), Some(2.048e6)),
            ("gqrx_20260105_101502_868950000_2048000_fc (1).raw", Some(868.95e6), Some(2.048e6)),
            ("RTL-SDR-20260105_101502-868_95MHz-1MSps-1MHz.complex16s", Some(868.95e6), Some(1e6)),
            ("HackRF-20260105_101502-2_402GHz-2_4MSps-1_75MHz (2).complex", Some(2402e6), Some(2.4e6)),
            ("RTL-SDR-868,300MHz-900KSps-900KHz.complex16u", Some(868.3e6), Some(900e3)),
            ("2026-01-05_10-15-02_1000000SPS_868950000Hz.s16", Some(868.95e6), Some(1e6)),
            ("x_1Msps_200kHz.cu8", None, Some(1e6)),
            ("at_433.92M_250k/20260105.cu8", None, None),
        ];
        for (name, centre_hz, sample_rate) in cases {
            assert_eq!(parse(Path::new(name)), Metadata { sample_rate, centre_hz, start: None }, "{name}");
        }
    }
}

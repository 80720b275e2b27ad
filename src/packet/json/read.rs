//! A line of our JSON, or of rtl_433's, as a reception.

use anyhow::{Context, anyhow, bail, ensure};
use jiff::Timestamp;
use serde::{Deserialize, Deserializer, de};

use super::{objects, rtl_433};
use crate::packet::{Burst, Message, Reception, Signal};
use crate::wmbus::link::{Frame, Mode, Telegram};
use crate::{ble, ert};

/// Longer than any path; a name is kept in tables, so it has to be bounded.
const MAX_SOURCE_LEN: usize = 4096;

/// What is read back of a line. The rest follows from the packet's bytes, and is worked out again.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Logged {
    time: Option<String>,
    offset_s: Figure,
    source: Option<String>,
    protocol: Option<String>,
    mode: Option<String>,
    repaired: Figure,
    telegram: Option<String>,
    freq_hz: Figure,
    channel: Figure,
    pdu: Option<String>,
    snr_db: Figure,
    level_dbfs: Figure,
    rssi_dbm: Figure,
    lqi: Figure,
    freq_offset_hz: Figure,
    chip_rate: Figure,
    // rtl_433's
    model: Option<String>,
    data: Option<String>,
}

/// A number, also as it comes back from a spreadsheet or a data frame: as text, or as a word for "missing".
#[derive(Clone, Copy, Default)]
struct Figure(Option<f64>);

impl<'de> Deserialize<'de> for Figure {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let number = match serde_json::Value::deserialize(deserializer)? {
            serde_json::Value::Null => None,
            serde_json::Value::String(text) => match text.trim().to_ascii_lowercase().as_str() {
                "" | "-" | "na" | "n/a" | "#n/a" | "null" | "none" => None,
                text => Some(text.parse().map_err(|_| de::Error::custom("a figure is no number"))?),
            },
            other => Some(other.as_f64().ok_or_else(|| de::Error::custom("a figure is no number"))?),
        };
        Ok(Self(number.filter(|number: &f64| number.is_finite())))
    }
}

impl Figure {
    fn single(self) -> Option<f32> {
        self.0.map(|number| number as f32)
    }

    fn whole<T: TryFrom<i64>>(self, name: &str) -> anyhow::Result<Option<T>> {
        let whole = |number: f64| T::try_from(number as i64).ok().filter(|_| number.fract() == 0.0);
        self.0.map(|number| whole(number).with_context(|| format!("its `{name}` cannot be {number}"))).transpose()
    }
}

/// Reads a line that [`super::line`] wrote. A missing `source` is empty, and a missing `time` is `offset_s` into 1970.
pub(crate) fn parse(text: &str) -> anyhow::Result<Reception> {
    let logged: Logged = serde_json::from_str(text)
        .or_else(|error| serde_json::from_str(&objects::made_strict(text)).or(Err(error)))
        .context("not a line of `--format json`")?;
    let offset_s = logged.offset_s.0.unwrap_or(0.0);
    let time = match (&logged.time, &logged.model) {
        (Some(time), Some(_)) if logged.telegram.is_none() => rtl_433::time(time),
        (Some(time), _) => Some(time.parse().map_err(|_| anyhow!("its `time` is not like 2026-01-05T10:15:02.239Z"))?),
        (None, _) => None,
    };
    let time = time.or_else(|| Timestamp::from_microsecond((offset_s * 1e6) as i64).ok());
    let source = logged.source.as_deref().unwrap_or_default();
    ensure!(source.len() <= MAX_SOURCE_LEN, "its `source` is longer than {MAX_SOURCE_LEN} bytes");
    let burst = Burst { offset_s, duration_s: 0.0, signal: logged.signal()?, content: Ok(logged.message()?) };
    Ok(Reception { source: source.into(), time: time.context("its `offset_s` is out of range")?, burst })
}

impl Logged {
    fn signal(&self) -> anyhow::Result<Signal> {
        Ok(Signal {
            snr_db: self.snr_db.single(),
            level_dbfs: self.level_dbfs.single(),
            rssi_dbm: self.rssi_dbm.single(),
            lqi: self.lqi.whole("lqi")?,
            freq_offset_hz: self.freq_offset_hz.single(),
            chip_rate: self.chip_rate.single(),
        })
    }

    fn message(&self) -> anyhow::Result<Message> {
        let repaired = self.repaired.whole("repaired")?.unwrap_or(0);
        Ok(match self.protocol.as_deref().unwrap_or("wmbus") {
            "wmbus" | "knx" => {
                let telegram = match (&self.telegram, &self.model) {
                    (None, Some(model)) => {
                        ensure!(rtl_433::MODELS.contains(&model.as_str()), "rtl_433 heard another protocol than M-Bus");
                        rtl_433::telegram(hex_field("data", &self.data)?)?
                    }
                    (telegram, _) => Telegram::new(hex_field("telegram", telegram)?)?,
                };
                Message::Wmbus(Frame::new(self.mode.as_deref().and_then(Mode::named), telegram, repaired))
            }
            "ert" => {
                let mut packet =
                    ert::Packet::parse(&hex_field("telegram", &self.telegram)?).context("its checksum fails")?;
                (packet.freq_hz, packet.repaired) = (self.freq_hz.0, repaired);
                Message::Ert(packet)
            }
            "ble" => {
                let packet =
                    ble::Packet::new(self.channel.whole("channel")?.unwrap_or(0), hex_field("pdu", &self.pdu)?);
                Message::Ble(packet.context("its `channel` or `pdu` is not that of an advertising packet")?)
            }
            _ => bail!("its `protocol` is unknown"),
        })
    }
}

fn hex_field(name: &str, text: &Option<String>) -> anyhow::Result<Vec<u8>> {
    hex::decode(text.as_ref().with_context(|| format!("it has no `{name}`"))?.trim())
        .with_context(|| format!("its `{name}` is not hex"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with(fields: &str) -> anyhow::Result<Reception> {
        parse(&format!(r#"{{"telegram":"09449315785634123303",{fields}}}"#))
    }

    #[test]
    fn figures_may_come_back_as_other_tools_write_them() {
        let clean = with(r#""source":"NaN,}","snr_db":17.5,"repaired":2"#).unwrap();
        let forms = [
            r#""source":"NaN,}","snr_db":"17.5","repaired":"2","lqi":"N/A""#,
            r#""source":"NaN,}","snr_db":1.75e1,"repaired":2.0,"lqi":null"#,
            r#""source":"NaN,}","snr_db":17.5,"repaired":2,"rssi_dbm":NaN,"records":[{"value":-Infinity}, ],"#,
        ];
        for form in forms {
            assert_eq!(with(form).unwrap(), clean, "{form}");
        }
    }

    #[test]
    fn what_is_ambiguous_is_named() {
        let cases = [
            (r#""snr_db":"17,5""#, "no number"),
            (r#""lqi":300"#, "`lqi`"),
            (r#""time":"2026-01-05 10:15""#, "`time`"),
        ];
        for (fields, expected) in cases {
            let error = format!("{:#}", with(fields).unwrap_err());
            assert!(error.contains(expected), "{error}");
        }
    }
}

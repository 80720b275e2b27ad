//! SigMF: a `.sigmf-meta` file of JSON that describes the `.sigmf-data` file beside it.

use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use serde::Deserialize;

use super::{Encoding, Metadata};
use crate::radio::Tuning;
use crate::text::file;

/// Room for a hundred thousand annotations.
const MAX_META_LEN: u64 = 16 << 20;

const DATATYPES: [(&str, Encoding); 7] = [
    ("cu8", Encoding::U8),
    ("ci8", Encoding::I8),
    ("cu16", Encoding::U16),
    ("ci16", Encoding::I16),
    ("ci32", Encoding::I32),
    ("cf32", Encoding::F32),
    ("cf64", Encoding::F64),
];

pub(super) struct Description {
    pub(super) encoding: Encoding,
    pub(super) big_endian: bool,
    pub(super) metadata: Metadata,
    /// The bytes before the first sample.
    pub(super) header_len: u64,
    /// The data file's name, if it is not the usual one.
    dataset: Option<PathBuf>,
}

#[derive(Deserialize)]
struct Meta {
    global: Global,
    #[serde(default)]
    captures: Vec<Capture>,
}

#[derive(Deserialize)]
struct Global {
    #[serde(rename = "core:datatype")]
    datatype: String,
    #[serde(rename = "core:sample_rate")]
    sample_rate: Option<f64>,
    #[serde(rename = "core:num_channels")]
    channels: Option<u64>,
    #[serde(rename = "core:dataset")]
    dataset: Option<PathBuf>,
}

#[derive(Deserialize)]
struct Capture {
    #[serde(rename = "core:frequency")]
    centre_hz: Option<f64>,
    #[serde(rename = "core:datetime")]
    start: Option<String>,
    #[serde(rename = "core:header_bytes", default)]
    header_len: u64,
}

/// The meta and the data file of the pair that `path` is one of, in the case of its extension.
pub(super) fn pair(path: &Path) -> [PathBuf; 2] {
    let upper = path.extension().is_some_and(|extension| extension.as_encoded_bytes().starts_with(b"SIGMF"));
    let extensions = if upper { ["SIGMF-META", "SIGMF-DATA"] } else { ["sigmf-meta", "sigmf-data"] };
    extensions.map(|extension| path.with_extension(extension))
}

/// The description of the pair that `path` is one of, and the path of its samples.
pub(super) fn read(path: &Path) -> anyhow::Result<(Description, PathBuf)> {
    let [meta, data] = pair(path);
    let text = file::read(&meta, MAX_META_LEN).with_context(|| format!("cannot read {}", meta.display()))?;
    let description = parse(&text.context("its SigMF metadata is larger than the limit of 16 MiB")?)?;
    // Only a name, so that metadata from a stranger cannot point anywhere else.
    let named = description.dataset.as_deref().and_then(Path::file_name).map(|name| meta.with_file_name(name));
    Ok((description, named.unwrap_or(data)))
}

pub(super) fn parse(text: &str) -> anyhow::Result<Description> {
    let Meta { global, captures } = serde_json::from_str(text).context("its SigMF metadata is not valid")?;
    let (kind, order) = global.datatype.split_once('_').unwrap_or((&global.datatype, "le"));
    let (Some(&(_, encoding)), "le" | "be") = (DATATYPES.iter().find(|(name, _)| *name == kind), order) else {
        bail!("its SigMF datatype {:.20} is not supported: complex samples such as ci16_le are", global.datatype);
    };
    ensure!(global.channels.unwrap_or(1) == 1, "it interleaves several channels: export one of them");
    let mut centres = captures.iter().filter_map(|capture| capture.centre_hz);
    let centre_hz = centres.next();
    ensure!(centres.all(|other| Some(other) == centre_hz), "its captures are at different frequencies: split it");
    let first = captures.first();
    let start = first.and_then(|capture| capture.start.as_ref()?.parse().ok());
    Ok(Description {
        encoding,
        big_endian: order == "be",
        metadata: Metadata { sample_rate: global.sample_rate, centre_hz, start },
        header_len: first.map_or(0, |capture| capture.header_len),
        dataset: global.dataset,
    })
}

/// Whether `text` is metadata that can be used.
#[cfg(any(test, feature = "fuzzing"))]
pub(crate) fn check(text: &str) -> bool {
    parse(text).is_ok()
}

/// The meta file for little-endian samples.
pub(super) fn text(encoding: Encoding, tuning: Tuning) -> String {
    let kind = DATATYPES.iter().find(|(_, known)| *known == encoding).map_or("", |(name, _)| name);
    let order = if encoding.sample_len() > 2 { "_le" } else { "" };
    let meta = serde_json::json!({
        "global": {
            "core:datatype": format!("{kind}{order}"),
            "core:sample_rate": tuning.sample_rate,
            "core:version": "1.0.0",
            "core:recorder": "wmbus-rx",
        },
        "captures": [{"core:sample_start": 0, "core:frequency": tuning.centre_hz}],
        "annotations": [],
    });
    format!("{meta:#}\n")
}

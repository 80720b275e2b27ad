//! `--config FILE`: the options of `listen` in a TOML file, under their long names.

use std::ffi::OsString;
use std::path::Path;

use anyhow::{Context, bail};
use clap::parser::ValueSource;
use clap::{ArgMatches, Command};
use toml::{Table, Value};

use crate::text::file;

/// Room for a list of ten thousand meters.
const MAX_LEN: u64 = 1 << 20;

/// The arguments that `path` stands for, without those that `given` has from the command line or the environment.
///
/// No message quotes a value, since it may be a password.
pub(super) fn arguments(path: &Path, command: &Command, given: &ArgMatches) -> anyhow::Result<Vec<OsString>> {
    let text = file::read(path, MAX_LEN).context("cannot read it")?.context("it is larger than the limit of 1 MiB")?;
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    // Only where it cannot be read as it is, since a password may hold any of these.
    let mended = |error| as_typed(&text).parse().or(Err(error));
    let table: Table = text.parse().or_else(mended).map_err(|error: toml::de::Error| {
        let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
        let line = before.matches('\n').count() + 1;
        anyhow::anyhow!("line {line}: {}; write each option as in: gain = \"40\"", error.message().trim())
    })?;

    let (mut options, mut sources) = (Vec::new(), Vec::new());
    for (key, value) in &table {
        let name = key.to_ascii_lowercase().replace('_', "-");
        let is_sources = matches!(name.as_str(), "source" | "sources");
        let is_it = |arg: &&clap::Arg| if is_sources { arg.is_positional() } else { arg.get_long() == Some(&name) };
        let Some(arg) = command.get_arguments().find(is_it).filter(|_| !matches!(name.as_str(), "config" | "help"))
        else {
            bail!("`{key:.24}` is no option of `wmbus-rx listen --help`");
        };
        if matches!(
            given.value_source(arg.get_id().as_str()),
            Some(ValueSource::CommandLine | ValueSource::EnvVariable)
        ) {
            continue;
        }
        for value in value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice) {
            let text = match (value, arg.get_action().takes_values()) {
                (Value::Boolean(is_on), false) => {
                    options.extend(is_on.then(|| format!("--{name}")));
                    continue;
                }
                (Value::String(text), true) => text.clone(),
                (Value::Integer(number), true) => number.to_string(),
                (Value::Float(number), true) => number.to_string(),
                (_, true) => bail!("`{key}` takes text or a number"),
                (_, false) => bail!("`{key}` takes true or false, without quotes"),
            };
            if is_sources { sources.push(text) } else { options.push(format!("--{name}={text}")) }
        }
    }
    Ok(options.into_iter().chain(sources).map(OsString::from).collect())
}

/// `text` without what a web page or a word processor has made of its spaces and quotes.
fn as_typed(text: &str) -> String {
    let lines = text.lines().filter(|line| !line.starts_with("```"));
    Vec::from_iter(lines).join("\n").replace('\u{a0}', " ").replace(['“', '”', '„'], "\"")
}

//! `manual`: the man pages and shell completions, for packaging.

use std::path::PathBuf;

use anyhow::Context;
use clap::CommandFactory;
use clap_complete::Shell;

use super::Cli;

#[derive(Debug, clap::Args)]
#[group(skip)]
pub(super) struct Args {
    /// Where to write them
    #[arg(value_name = "FOLDER")]
    folder: PathBuf,
}

pub(super) fn run(Args { folder }: Args) -> anyhow::Result<()> {
    let write = || {
        std::fs::create_dir_all(&folder)?;
        for shell in [Shell::Bash, Shell::Fish, Shell::Zsh] {
            clap_complete::generate_to(shell, &mut Cli::command(), "wmbus-rx", &folder)?;
        }
        clap_mangen::generate_to(Cli::command(), &folder)
    };
    write().with_context(|| format!("cannot write to {}", folder.display()))
}

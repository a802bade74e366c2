//! `fmuloop export`.

use std::path::PathBuf;

use clap::Args;

use super::changes::Changes;
use super::packing::Packing;
use super::terminal;
use crate::{Result, builtin, files};

#[derive(Args)]
pub struct Export {
    /// Built-in models or equations, or one system
    #[arg(required_unless_present = "all", conflicts_with = "all", value_name = "MODEL|SYSTEM")]
    targets: Vec<PathBuf>,
    /// Export every built-in model
    #[arg(long)]
    all: bool,
    /// The folder for the FMUs, or one .fmu, .toml or .ssp file
    #[arg(short, long, value_name = "DIR|FILE")]
    output: PathBuf,
    #[command(flatten)]
    packing: Packing,
    #[command(flatten)]
    changes: Changes,
}

impl Export {
    pub fn execute(&self) -> Result {
        let targets = if self.all {
            builtin::models().map(|entry| entry.name().into()).collect()
        } else {
            self.targets.clone()
        };
        let systems =
            targets.iter().map(|target| self.changes.open(target)).collect::<Result<Vec<_>>>()?;
        let written = self.packing.request().run_all(&systems, &self.output)?;
        // An unchanged built-in system keeps its comments.
        let is_toml = self.output.extension().is_some_and(|end| end.eq_ignore_ascii_case("toml"));
        let original = builtin::system(&targets[0].to_string_lossy());
        if let Some(text) = original.filter(|_| is_toml && self.changes == Changes::default()) {
            files::write(&self.output, text)?;
        }
        terminal::list(&written)
    }
}

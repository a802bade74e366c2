//! `fmuloop tune`.

use std::path::PathBuf;

use clap::Args;

use super::answer::Format;
use super::changes::Changes;
use crate::error::require;
use crate::{Result, files, tools};

#[derive(Args)]
#[command(
    override_usage = "fmuloop tune <TARGET> --vary <NAME=LOW..HIGH>... --metric <VARIABLE> [OPTIONS]"
)]
pub struct Tune {
    /// A built-in model or system, or a file
    target: PathBuf,
    /// A parameter and its bounds
    #[arg(long, required = true, num_args = 1.., value_name = "NAME=LOW..HIGH")]
    vary: Vec<String>,
    /// The variable whose final value to minimise
    #[arg(long, value_name = "VARIABLE")]
    metric: String,
    /// Write the tuned system here
    #[arg(short, long, value_name = "FILE.toml")]
    output: Option<PathBuf>,
    /// The most runs to spend on the search
    #[arg(long, default_value_t = 200, value_name = "N")]
    runs: usize,
    /// Picks the points from which the search starts
    #[arg(long, default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    changes: Changes,
}

impl Tune {
    pub fn execute(&self) -> Result {
        let system = self.changes.open(&self.target)?;
        if let Some(path) = &self.output {
            require!(path.extension().is_some_and(|end| end == "toml"), "-o names a .toml file");
            files::create_parent(path)?;
        }
        let tune = tools::Tune {
            runs: self.runs,
            seed: self.seed,
            ..tools::Tune::new(&self.vary, &self.metric)
        };
        self.format.give_and_save(tune.run(&system)?, self.output.as_deref())
    }
}

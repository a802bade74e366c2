//! `fmuloop fit`.

use std::path::PathBuf;

use clap::Args;

use super::answer::{Format, check_toml_output, pairs, time};
use super::changes::Changes;
use crate::{Result, tools};

#[derive(Args)]
#[command(
    override_usage = "fmuloop fit <TARGET> --data <FILE> --match <OUTPUT=COLUMN>... --vary <NAME>... [OPTIONS]"
)]
pub struct Fit {
    /// A built-in model or system, or a file
    target: PathBuf,
    /// Tables of measurements; each is one run
    #[arg(long, required = true, num_args = 1.., value_name = "FILE")]
    data: Vec<PathBuf>,
    /// An input, and the column that drives it
    #[arg(long, num_args = 1.., value_name = "INPUT=COLUMN")]
    drive: Vec<String>,
    /// An output, and the column that it should follow
    #[arg(long = "match", required = true, num_args = 1.., value_name = "OUTPUT=COLUMN")]
    matches: Vec<String>,
    /// A parameter or a start value to estimate, from the value that it has
    #[arg(long, required = true, num_args = 1.., value_name = "NAME[=LOW..HIGH]")]
    vary: Vec<String>,
    /// Write the system with the estimates
    #[arg(short, long, value_name = "FILE.toml")]
    output: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    changes: Changes,
}

impl Fit {
    pub fn execute(&self) -> Result {
        let system = self.changes.open(&self.target)?;
        check_toml_output(self.output.as_deref(), &self.target)?;
        let fit = tools::Fit {
            data: self
                .data
                .iter()
                .map(|path| self.changes.tables.data(path))
                .collect::<Result<_>>()?,
            drive: pairs("drive", &self.drive)?,
            matches: pairs("match", &self.matches)?,
            vary: self.vary.clone(),
            start: time(&self.changes.start),
            stop: time(&self.changes.stop),
        };
        self.format.give_and_save(fit.run(&system)?, self.output.as_deref())
    }
}

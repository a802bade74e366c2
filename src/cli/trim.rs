//! `fmuloop trim`.

use std::path::PathBuf;

use clap::Args;

use super::answer::{Format, check_toml_output, pairs};
use super::changes::Changes;
use crate::{Result, tools};

#[derive(Args)]
pub struct Trim {
    /// A built-in model or system, or a file
    target: PathBuf,
    /// An input or a parameter to solve for; this cuts its wire
    #[arg(long, value_name = "NAME")]
    free: Vec<String>,
    /// The value that a variable is to have, such as "T=350 K"
    #[arg(long, value_name = "NAME=VALUE")]
    want: Vec<String>,
    /// Write a system that starts there
    #[arg(short, long, value_name = "FILE.toml")]
    output: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    changes: Changes,
}

impl Trim {
    pub fn execute(&self) -> Result {
        let system = self.changes.open(&self.target)?;
        check_toml_output(self.output.as_deref(), &self.target)?;
        let want = pairs("want", &self.want)?.into_iter().map(|(name, text)| (name, text.into()));
        let trim = tools::Trim { free: self.free.clone(), want: want.collect() };
        self.format.give_and_save(trim.run(&system)?, self.output.as_deref())
    }
}

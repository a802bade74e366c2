//! `fmuloop linearize`.

use std::path::PathBuf;

use clap::Args;

use super::answer::{Format, check_toml_output};
use super::changes::Changes;
use crate::{Result, tools};

#[derive(Args)]
#[command(
    override_usage = "fmuloop linearize <TARGET> --from <INPUT>... --to <OUTPUT>... [OPTIONS]"
)]
pub struct Linearize {
    /// A built-in model or system, or a file
    target: PathBuf,
    /// The inputs; this cuts their wires
    #[arg(long, required = true, num_args = 1.., value_name = "INPUT")]
    from: Vec<String>,
    /// The outputs
    #[arg(long, required = true, num_args = 1.., value_name = "OUTPUT")]
    to: Vec<String>,
    /// First find the steady state for the inputs, in place of the point where the system starts
    #[arg(long)]
    trim: bool,
    /// Write the model, for a component's key `linearized`
    #[arg(short, long, value_name = "FILE.toml")]
    output: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    changes: Changes,
}

impl Linearize {
    pub fn execute(&self) -> Result {
        let system = self.changes.open(&self.target)?;
        check_toml_output(self.output.as_deref(), &self.target)?;
        let request =
            tools::Linearize { trim: self.trim, ..tools::Linearize::new(&self.from, &self.to) };
        self.format.give_and_save(request.run(&system)?, self.output.as_deref())
    }
}

//! `fmuloop compare`.

use std::path::PathBuf;

use clap::Args;

use super::answer::Format;
use super::tables::TableFlags;
use crate::{Result, tools};

#[derive(Args)]
pub struct Compare {
    /// The table that the others are measured against
    reference: PathBuf,
    /// Results or measurements, in any kind of table
    #[arg(required = true)]
    others: Vec<PathBuf>,
    /// Fail if a difference is above this share of the variable's range in the reference
    #[arg(long, value_name = "TOL", default_value_t = 0.01)]
    tolerance: f64,
    /// Compare only these [default: all that a file shares with the reference]
    #[arg(long, value_name = "NAME")]
    variable: Vec<String>,
    /// Count a jump that one file shows a row later than the other
    #[arg(long)]
    strict: bool,
    /// Let a file pass that covers only a part of the reference's time
    #[arg(long)]
    partial: bool,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    tables: TableFlags,
}

impl Compare {
    pub fn execute(&self) -> Result {
        let &Self { tolerance, strict, partial, .. } = self;
        let compare =
            tools::Compare { tolerance, variable: self.variable.clone(), strict, partial };
        let others: Vec<_> =
            self.others.iter().map(|path| self.tables.data(path)).collect::<Result<_>>()?;
        self.format.give(&compare.run(&self.tables.data(&self.reference)?, &others)?)
    }
}

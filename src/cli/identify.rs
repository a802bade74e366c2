//! `fmuloop identify`.

use std::path::PathBuf;

use clap::Args;

use super::answer::{Format, time};
use super::changes::Changes;
use crate::error::require;
use crate::tools::{self, Form, Method};
use crate::{Result, table};

#[derive(Args)]
pub struct Identify {
    /// A model or system to test, or a table with a measured test
    target: PathBuf,
    /// The input that moves
    #[arg(long, value_name = "INPUT")]
    from: String,
    /// The output that answers
    #[arg(long, value_name = "OUTPUT")]
    to: String,
    /// The model to fit, with a dead time
    #[arg(long, value_enum, default_value = "first-order")]
    model: Form,
    /// How to fit it
    #[arg(long, value_enum, default_value = "least-squares")]
    method: Method,
    /// The step, in the input's own unit [default: 1 % of the input, or 1 if that is zero]
    #[arg(long, allow_hyphen_values = true)]
    size: Option<f64>,
    /// Run for this long before the step
    #[arg(long, value_name = "T")]
    after: Option<String>,
    /// SIMC's one choice: longer is slower and more robust [default: the dead time, or more under noise]
    #[arg(long, value_name = "T")]
    closed_loop_time: Option<String>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    changes: Changes,
}

impl Identify {
    pub fn execute(&self) -> Result {
        let test = tools::Identify {
            model: self.model,
            method: self.method,
            size: self.size,
            after: time(&self.after),
            closed_loop_time: time(&self.closed_loop_time),
            ..tools::Identify::new(&self.from, &self.to)
        };
        let extension = self.target.extension().unwrap_or_default().to_ascii_lowercase();
        if !table::EXTENSIONS.iter().any(|&table| extension == table) {
            return self.format.give(&test.run(&self.changes.open(&self.target)?)?);
        }
        let tables = &self.changes.tables;
        require!(
            self.changes == Changes { tables: tables.clone(), ..Changes::default() }
                && self.after.is_none(),
            "a measured step is not simulated, so --set, --stop, --after and their like do not apply"
        );
        self.format.give(&test.read(&tables.data(&self.target)?)?)
    }
}

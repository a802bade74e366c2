//! `fmuloop margins`.

use std::path::PathBuf;

use clap::Args;

use super::answer::{Format, time};
use super::changes::Changes;
use crate::{Result, tools};

#[derive(Args)]
pub struct Margins {
    /// A system with a stable loop; the operating point is where its run stops
    system: PathBuf,
    /// Where to break the loop: at an input, or at an output with all its branches
    #[arg(long, value_name = "VARIABLE")]
    at: String,
    /// The test pulse, in the signal's own unit; well above any quantisation [default: 1 % of the signal]
    #[arg(long)]
    size: Option<f64>,
    /// How long to follow the pulse [default: as long as the run]
    #[arg(long, value_name = "T")]
    duration: Option<String>,
    /// The loop's sample time [default: the longer of those at the wire's ends]
    #[arg(long, value_name = "T")]
    sample_time: Option<String>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    changes: Changes,
}

impl Margins {
    pub fn execute(&self) -> Result {
        let margins = tools::Margins {
            at: self.at.clone(),
            size: self.size,
            duration: time(&self.duration),
            sample_time: time(&self.sample_time),
        };
        self.format.give(&margins.run(&self.changes.open(&self.system)?)?)
    }
}

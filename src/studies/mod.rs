//! One module per publication: its cases as FMU loops, and its numbers beside ours.

mod ammonia;
mod dac;
mod finding;
mod gas_lift;
mod house_heating;
mod rankine;
mod runs;
mod workbook;

use std::path::Path;

use crate::{Error, Result};
pub use finding::{Finding, Prominence};
use workbook::Workbook;

pub struct Study {
    pub name: &'static str,
    /// The publication's authors and title.
    pub source: &'static str,
    /// Runs the cases, and enters findings and figures.
    run: fn(&mut Workbook) -> Result,
}

/// What a study found.
#[derive(Default)]
pub struct Outcome {
    /// In plain sentences.
    pub conclusions: Vec<String>,
    pub findings: Vec<Finding>,
}

impl Outcome {
    pub fn with(&self, prominence: Prominence) -> impl Iterator<Item = &Finding> {
        self.findings.iter().filter(move |finding| finding.prominence == prominence)
    }
}

pub const STUDIES: &[Study] =
    &[house_heating::STUDY, gas_lift::STUDY, ammonia::STUDY, dac::STUDY, rankine::STUDY];

impl Study {
    pub fn named(name: &str) -> Result<&'static Self> {
        let unknown = || {
            Error::input(format!("there is no study `{name}`"))
                .suggest(name, STUDIES.iter().map(|study| study.name))
        };
        STUDIES.iter().find(|study| study.name == name).ok_or_else(unknown)
    }

    /// Writes `report.html`, `findings.json` and one CSV per case.
    pub fn write_to(&self, folder: &Path) -> Result<Outcome> {
        let mut workbook = Workbook::create(folder)?;
        (self.run)(&mut workbook)?;
        workbook.finish(self.name, self.source)
    }
}

//! Where a study puts its cases, findings and figures.

use std::fs;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde_json::Value;

use super::finding::Finding;
use crate::results::{Figure, Page, Panel};
use crate::{Error, Recording, Result, System};

pub struct Workbook {
    /// The part of the report that follows the findings.
    pub page: Page,
    folder: PathBuf,
    findings: Vec<Finding>,
}

impl Workbook {
    pub(super) fn create(folder: &Path) -> Result<Self> {
        fs::create_dir_all(folder).map_err(|cause| Error::file("create", folder, cause))?;
        Ok(Self { page: Page::default(), folder: folder.to_owned(), findings: Vec::new() })
    }

    /// Runs a case, and writes it to `<name>.csv`.
    pub fn run(&self, name: &str, system: &System) -> Result<Recording> {
        let recording = system.run().map_err(|error| error.context(format_args!("case {name}")))?;
        recording.write_csv(self.folder.join(format!("{name}.csv"))).map(|()| recording)
    }

    /// Runs the cases on all cores. They go one by one, since their costs differ widely.
    pub fn run_all(&self, cases: &[(impl AsRef<str> + Sync, System)]) -> Result<Vec<Recording>> {
        let cases = cases.par_iter().with_max_len(1);
        cases.map(|(name, system)| self.run(name.as_ref(), system)).collect()
    }

    /// A section with one figure over time.
    pub fn plot(&mut self, heading: &str, panels: impl Into<Vec<Panel>>) {
        self.page.heading(heading);
        self.page.figure(&Figure::over_time(panels.into()));
    }

    /// Writes a further file beside the report.
    pub fn attach(&self, name: &str, text: &str) -> Result {
        let path = self.folder.join(name);
        fs::write(&path, text).map_err(|cause| Error::file("write", &path, cause))
    }

    pub fn add(&mut self, finding: Finding) {
        self.findings.push(finding);
    }

    pub(super) fn finish(mut self, name: &str, source: &str) -> Result<Vec<Finding>> {
        if let Some(Finding { id, computed, .. }) =
            self.findings.iter().find(|finding| !finding.computed.is_finite())
        {
            return Err(Error::simulation(format!("the finding `{id}` came out as {computed}")));
        }
        let mut page = Page::new(name, &format!("After {source}."));
        page.heading("Findings");
        page.text("Calibrated means that a parameter was fitted to the published number, so agreement proves nothing.");
        let (details, main): (Vec<_>, Vec<_>) =
            self.findings.iter().partition(|finding| finding.is_detail);
        let row = |finding: &Finding| finding.cells().into();
        page.table(&Finding::HEADINGS, main.into_iter().map(row));
        page.append(std::mem::take(&mut self.page));
        if !details.is_empty() {
            page.heading("Further findings");
            page.table(&Finding::HEADINGS, details.into_iter().map(row));
        }

        let findings =
            format!("{:#}\n", Value::from_iter(self.findings.iter().map(Finding::to_json)));
        self.attach("findings.json", &findings)?;
        self.attach("report.html", &page.finish())?;
        Ok(self.findings)
    }
}

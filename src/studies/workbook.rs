//! Where a study puts its cases, findings and figures.

use std::fs;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde_json::Value;

use super::Outcome;
use super::finding::{Finding, Prominence};
use crate::results::{Figure, Page, Panel};
use crate::{Error, Recording, Result, System};

pub struct Workbook {
    /// The part of the report that follows the findings.
    pub page: Page,
    folder: PathBuf,
    outcome: Outcome,
}

impl Workbook {
    pub(super) fn create(folder: &Path) -> Result<Self> {
        fs::create_dir_all(folder).map_err(|cause| Error::file("create", folder, cause))?;
        Ok(Self { page: Page::default(), folder: folder.to_owned(), outcome: Outcome::default() })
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
        self.outcome.findings.push(finding);
    }

    /// Adds a plain sentence or two to those that open the report and the terminal's output.
    pub fn conclude(&mut self, sentences: impl Into<String>) {
        self.outcome.conclusions.push(sentences.into());
    }

    pub(super) fn finish(mut self, name: &str, source: &str) -> Result<Outcome> {
        let outcome = std::mem::take(&mut self.outcome);
        if let Some(Finding { id, computed, .. }) =
            outcome.findings.iter().find(|finding| !finding.computed.is_finite())
        {
            return Err(Error::simulation(format!("the finding `{id}` came out as {computed}")));
        }
        let list = |page: &mut Page, heading: &str, prominence: Prominence| {
            let rows = Vec::from_iter(outcome.with(prominence).map(|found| found.cells().into()));
            if !rows.is_empty() {
                page.heading(heading);
                page.table(&Finding::HEADINGS, rows.into_iter());
            }
        };
        let mut page = Page::new(name, &format!("After {source}."));
        for conclusion in &outcome.conclusions {
            page.text(conclusion);
        }
        list(&mut page, "Headline numbers", Prominence::Headline);
        page.text(Finding::KEY);
        page.append(std::mem::take(&mut self.page));
        list(&mut page, "Findings", Prominence::Ordinary);
        list(&mut page, "Further findings", Prominence::Detail);

        let findings = Value::from_iter(outcome.findings.iter().map(Finding::to_json));
        self.attach("findings.json", &format!("{findings:#}\n"))?;
        self.attach("report.html", &page.finish())?;
        Ok(outcome)
    }
}

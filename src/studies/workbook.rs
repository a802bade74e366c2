//! Where a study puts its cases, findings and figures.

use std::fs;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde_json::json;

use super::Study;
use crate::results::Page;
use crate::text::rounded;
use crate::{Error, Recording, Result, System};

/// What agreement with the publication is worth.
#[derive(Clone, Copy, PartialEq)]
pub enum Basis {
    Predicted,
    /// A parameter was fitted to this number.
    Calibrated,
    NotReproduced,
}

pub struct Finding {
    pub id: String,
    pub description: String,
    pub unit: &'static str,
    pub published: Option<f64>,
    pub computed: f64,
    pub basis: Basis,
}

impl Finding {
    pub const HEADINGS: [&str; 6] =
        ["Finding", "Published", "Computed", "Unit", "Basis", "Description"];

    /// A prediction for which the publication gives no number.
    pub fn new(
        id: impl Into<String>,
        description: impl Into<String>,
        computed: f64,
        unit: &'static str,
    ) -> Self {
        Self {
            id: id.into(),
            description: description.into(),
            unit,
            published: None,
            computed,
            basis: Basis::Predicted,
        }
    }

    /// Sets the published number beside it. Further off than `tolerance`, it is not reproduced.
    pub fn against(self, published: f64, tolerance: f64, basis: Basis) -> Self {
        let agrees = (self.computed - published).abs() <= tolerance;
        Self {
            published: Some(published),
            basis: if agrees { basis } else { Basis::NotReproduced },
            ..self
        }
    }

    pub fn cells(&self) -> [String; 6] {
        let published = self.published.map(rounded).unwrap_or_default();
        [
            self.id.clone(),
            published,
            rounded(self.computed),
            self.unit.into(),
            self.basis_name().into(),
            self.description.clone(),
        ]
    }

    fn basis_name(&self) -> &'static str {
        match self.basis {
            Basis::Predicted => "predicted",
            Basis::Calibrated => "calibrated",
            Basis::NotReproduced => "not-reproduced",
        }
    }
}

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

    /// Runs the cases on all cores, and writes each to `<name>.csv`.
    pub fn run(&self, cases: &[(impl AsRef<str> + Sync, System)]) -> Result<Vec<Recording>> {
        let run = |name: &str, system: &System| {
            let recording =
                system.run().map_err(|error| error.context(format_args!("case {name}")))?;
            recording.write_csv(self.folder.join(format!("{name}.csv"))).map(|()| recording)
        };
        cases.par_iter().map(|(name, system)| run(name.as_ref(), system)).collect()
    }

    /// Writes a further file beside the report.
    pub fn attach(&self, name: &str, text: &str) -> Result {
        let path = self.folder.join(name);
        fs::write(&path, text).map_err(|cause| Error::file("write", &path, cause))
    }

    pub fn add(&mut self, finding: Finding) {
        self.findings.push(finding);
    }

    pub(super) fn finish(mut self, study: &Study) -> Result<Vec<Finding>> {
        if let Some(Finding { id, computed, .. }) =
            self.findings.iter().find(|finding| !finding.computed.is_finite())
        {
            return Err(Error::simulation(format!("the finding `{id}` came out as {computed}")));
        }
        let mut page = Page::new(study.name, &format!("After {}.", study.source));
        page.heading("Findings");
        page.text("Calibrated means that a parameter was fitted to the published number, so agreement proves nothing.");
        page.table(&Finding::HEADINGS, self.findings.iter().map(|finding| finding.cells().into()));
        page.append(std::mem::take(&mut self.page));

        let entry = |finding: &Finding| {
            let Finding { id, description, unit, published, computed, .. } = finding;
            json!({"id": id, "description": description, "unit": unit, "published": published, "computed": computed, "basis": finding.basis_name()})
        };
        let findings =
            format!("{:#}\n", serde_json::Value::from_iter(self.findings.iter().map(entry)));
        self.attach("findings.json", &findings)?;
        self.attach("report.html", &page.finish())?;
        Ok(self.findings)
    }
}

//! What a worker is to do, as it reads that from a file, and the doing of one case.

use std::fs;
use std::path::{Path, PathBuf};

use fmuloop_master::scope::quietly;
use serde::{Deserialize, Serialize};

use super::Outcome;
use crate::design::runner::Runner;
use crate::error::require;
use crate::system::handover::Handover;
use crate::text::exact;
use crate::{Error, Result, System, files};

/// The most warnings that one case keeps.
const MAX_WARNINGS: usize = 5;
const VERSION: &str = concat!("fmuloop ", env!("CARGO_PKG_VERSION"), "\n");

pub struct Job {
    pub system: System,
    pub terms: Terms,
    /// The warnings of the system itself, which no case needs to repeat.
    known: Vec<String>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Terms {
    /// The variables that a case gives values to.
    pub names: Vec<String>,
    pub metrics: Vec<String>,
    /// The folder for the cases' curves, if those are kept.
    pub curves: Option<PathBuf>,
    /// The seconds on the clock that a case may take.
    pub timeout: Option<f64>,
}

impl Job {
    pub fn new(system: System, terms: Terms) -> Self {
        Self { known: quietly(|| system.check()).1, system, terms }
    }

    /// Returns the file, which is in this folder.
    pub fn write(&self, folder: &Path) -> Result<PathBuf> {
        let path = absolute(&folder.join("job"))?;
        let curves = self.terms.curves.as_deref().map(absolute).transpose()?;
        let content =
            (Handover::new(&self.system, folder)?, Terms { curves, ..self.terms.clone() });
        let bytes = postcard::to_extend(&content, Vec::from(VERSION));
        files::write(&path, bytes.map_err(|cause| Error::file("write", &path, cause))?)?;
        Ok(path)
    }

    pub fn read(path: &Path) -> Result<Self> {
        let bytes = fs::read(path).map_err(|cause| Error::file("read", path, cause))?;
        require!(
            bytes.starts_with(VERSION.as_bytes()),
            "{} is not from {}",
            path.display(),
            VERSION.trim()
        );
        let (system, terms): (Handover, _) = postcard::from_bytes(&bytes[VERSION.len()..])
            .map_err(|cause| Error::file("read", path, cause))?;
        Ok(Self::new(quietly(|| system.open()).0?, terms))
    }

    /// Cases count from 1.
    pub fn run(&self, runner: &mut Runner, case: usize, values: &[String]) -> Outcome {
        let (result, mut warnings) = quietly(|| {
            let mut system = self.system.clone();
            for (name, value) in self.terms.names.iter().zip(values) {
                system.set(name, value.as_str())?;
            }
            let curves = self.terms.curves.as_deref().map(|folder| curves_file(folder, case));
            runner.final_values_keeping(&system, &self.terms.metrics, curves.as_deref())
        });
        warnings.retain(|warning| !self.known.contains(warning));
        warnings.truncate(MAX_WARNINGS);
        match result {
            Ok(values) => Outcome {
                metrics: values.into_iter().map(exact).collect(),
                ..Outcome::bad("ok", warnings.join("; "))
            },
            Err(error) => Outcome::bad("failed", error),
        }
    }
}

pub fn curves_file(folder: &Path, case: usize) -> PathBuf {
    folder.join(format!("{case}.csv"))
}

/// An FMU may change the working folder.
pub fn absolute(path: &Path) -> Result<PathBuf> {
    std::path::absolute(path).map_err(|cause| Error::file("find", path, cause))
}

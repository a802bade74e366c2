//! `fmuloop study`.

use std::iter::once;
use std::path::Path;

use super::terminal;
use crate::Result;
use crate::results::aligned;
use crate::studies::{Finding, Prominence, Study};

/// Prints the conclusions, the headline numbers, and then all the others.
pub fn run(name: &str, folder: &Path) -> Result {
    let outcome = Study::named(name)?.write_to(folder)?;
    let table = |prominences: &[Prominence]| {
        let findings = prominences.iter().flat_map(|&prominence| outcome.with(prominence));
        let rows = once(Finding::HEADINGS.map(String::from)).chain(findings.map(Finding::cells));
        aligned(rows.map(|[brief @ .., _description]| brief))
    };
    terminal::print(&format!(
        "{}\n\n{}\n{}{}\n",
        outcome.conclusions.join("\n"),
        table(&[Prominence::Headline]),
        table(&[Prominence::Ordinary, Prominence::Detail]),
        folder.join("report.html").display()
    ))
}

//! A cell of one of the publication's tables, beside ours.

use crate::studies::finding::{Basis, Finding};
use crate::studies::workbook::Workbook;
use crate::text::exact;

pub const LEGEND: &str = "Each cell reads “published / computed”. A cell marked ✗ does not reproduce. \
                          One marked † agrees, but a parameter or a definition was fitted to it, and one \
                          marked ‡ follows from its definition, whatever the model.";

/// Enters a finding that has a published value, and returns the text of its cell.
pub fn enter(book: &mut Workbook, finding: Finding) -> String {
    let published = finding.published.map(exact).unwrap_or_default();
    let text = format!("{published} / {}{}", short(finding.computed), mark(finding.basis));
    book.add(finding);
    text
}

pub fn mark(basis: Basis) -> &'static str {
    match basis {
        Basis::Predicted => "",
        Basis::Calibrated => " †",
        Basis::ByConstruction => " ‡",
        Basis::NotReproduced => " ✗",
    }
}

/// Four digits, or all those before the point.
pub fn short(value: f64) -> String {
    if value.abs() >= 1e3 { exact(value.round()) } else { to_digits(value, 4) }
}

fn to_digits(value: f64, digits: usize) -> String {
    exact(format!("{value:.*e}", digits - 1).parse().unwrap_or(value))
}

/// A loss to three digits.
pub fn loss_text(loss: Option<f64>) -> String {
    loss.map_or_else(|| "infeasible".to_owned(), |loss| to_digits(loss, 3))
}

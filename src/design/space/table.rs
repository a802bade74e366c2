//! Cases that a user lists in a file.

use std::path::Path;

use super::{Cases, check_count, check_names, in_own_unit};
use crate::error::{Place, require};
use crate::{Error, Result, System, text};

/// A CSV file with a column for each variable and a row for each case.
pub fn table(system: &System, path: &Path) -> Result<(Vec<String>, Cases<'static>)> {
    let text = text::read(path)?;
    let is_filled = |line: &str| !line.starts_with('#') && line.contains(char::is_alphanumeric);
    let header = text.lines().find(|line| is_filled(line)).unwrap_or("");
    let delimiter = b"\t;|".iter().copied().find(|&mark| header.contains(char::from(mark)));
    let mut reader = csv::ReaderBuilder::new();
    reader.delimiter(delimiter.unwrap_or(b',')).has_headers(false).flexible(true);
    reader.trim(csv::Trim::All);
    let (mut headings, mut cases) = (Vec::<(String, String)>::new(), Vec::new());
    for record in reader.from_reader(text.as_bytes()).into_records() {
        let record = record.map_err(|cause| Error::file("read", path, cause))?;
        let line = record.position().map_or(0, csv::Position::line);
        let blame = |error: Error| error.at(Place::Named(format!("{}:{line}", path.display())));
        let mut cells = Vec::from_iter(&record);
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        // Below the header, `#` starts a spreadsheet's error and not a comment.
        if cells.is_empty() || headings.is_empty() && cells[0].starts_with('#') {
            continue;
        }
        if headings.is_empty() {
            headings = cells.into_iter().map(name_and_unit).collect();
            check_names(system, headings.iter().map(|heading| &heading.0)).map_err(blame)?;
        } else {
            cases.push(row(system, &headings, &cells).map_err(blame)?);
        }
    }
    check_count(cases.len()).map_err(|error| error.at(Place::from(path)))?;
    Ok((headings.into_iter().map(|heading| heading.0).collect(), Box::new(cases.into_iter())))
}

fn name_and_unit(heading: &str) -> (String, String) {
    let parts = heading.strip_suffix(']').and_then(|rest| rest.rsplit_once(" ["));
    let (name, unit) = parts.unwrap_or((heading, ""));
    (name.trim().to_owned(), unit.to_owned())
}

fn row(system: &System, headings: &[(String, String)], cells: &[&str]) -> Result<Vec<String>> {
    let (found, wanted) = (cells.len(), headings.len());
    require!(found == wanted, "the row has {found} values, but the header has {wanted} names");
    let value = |((name, unit), cell): (&(String, String), &&str)| {
        require!(!cell.is_empty(), "the cell for `{name}` is empty");
        let is_comma = cell.contains(',') && cell.replace(',', ".").parse::<f64>().is_ok();
        require!(!is_comma, "`{cell}` under `{name}` has a comma: write numbers as in 1234.5");
        Ok(in_own_unit(system, name, format!("{cell} {unit}").trim_end()))
    };
    headings.iter().zip(cells).map(value).collect()
}

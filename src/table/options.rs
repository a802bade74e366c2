//! How to read a table, where that is said once for all its columns.

use std::path::Path;
use std::sync::Arc;

use super::{Reading, Selection, Table, heading};
use crate::{Error, Result};

#[derive(Clone, Default)]
pub struct Options {
    pub reading: Reading,
    /// Columns by their names or numbers, each with its unit.
    pub units: Vec<(String, String)>,
    pub bridges_gaps: bool,
}

impl Options {
    /// All the columns of a file, of which there is at least one. A unit for a column that the file
    /// lacks is passed over, as it may be meant for another file.
    pub fn open(&self, path: &Path) -> Result<Vec<Selection>> {
        Ok(self.columns(super::read(path, &self.reading)?))
    }

    pub(super) fn columns(&self, table: Arc<Table>) -> Vec<Selection> {
        let selection =
            |index| Selection { bridges_gaps: self.bridges_gaps, ..Selection::new(&table, index) };
        let mut columns = Vec::from_iter((0..table.columns.len()).map(selection));
        for (key, unit) in &self.units {
            match table.column(key) {
                Ok(index) => columns[index].unit = Some(heading::usual_spelling(unit)),
                Err(error) => error.context("a unit is not used").warn(),
            }
        }
        columns
    }
}

/// The one of a file's columns that has this name or number.
pub fn pick<'a>(columns: &'a [Selection], key: &str) -> Result<&'a Selection> {
    Ok(&columns[columns[0].table.column(key)?])
}

/// Whether gaps are bridged.
pub fn parse_gaps(word: &str) -> Result<bool> {
    choice(word, ["bridge", "refuse"])
}

/// Whether the day comes first.
pub fn parse_dates(word: &str) -> Result<bool> {
    choice(word, ["day-first", "month-first"])
}

fn choice(word: &str, words: [&str; 2]) -> Result<bool> {
    let found = words.iter().position(|known| *known == word).map(|index| index == 0);
    found.ok_or_else(|| {
        Error::input(format!("expected `{}` or `{}`, not `{word}`", words[0], words[1]))
    })
}

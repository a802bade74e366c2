//! A table as a program names it, before it is read.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Options, Selection};
use crate::{Result, text};

/// A table of values over time: a file of any kind that a system file can name, or text.
///
/// It is read where it is used. The methods say what the table does not say itself.
#[derive(Clone)]
pub struct Data {
    path: PathBuf,
    text: Option<Arc<str>>,
    pub(crate) options: Options,
}

impl Data {
    /// A file, whose content tells its kind.
    pub fn file(path: impl AsRef<Path>) -> Self {
        Self { path: path.as_ref().to_owned(), text: None, options: Options::default() }
    }

    /// What a CSV file would hold. `name` stands for the file in messages.
    pub fn text(name: &str, text: &str) -> Self {
        Self { text: Some(text.into()), ..Self::file(name) }
    }

    /// Chooses the column of time, by its name or its number from 1.
    pub fn time(mut self, column: &str) -> Self {
        self.options.reading.time = Some(column.to_owned());
        self
    }

    /// Gives the unit of the column of time, such as `min`.
    pub fn time_unit(mut self, unit: &str) -> Self {
        self.options.reading.time_unit = Some(unit.to_owned());
        self
    }

    /// Gives another column's unit, in place of the table's own.
    pub fn unit(mut self, column: &str, unit: &str) -> Self {
        self.options.units.push((column.to_owned(), unit.to_owned()));
        self
    }

    /// Goes straight across missing values, which are refused otherwise.
    pub fn bridge_gaps(mut self) -> Self {
        self.options.bridges_gaps = true;
        self
    }

    /// Says whether dates have the day before the month, where the table does not decide it.
    pub fn day_first(mut self, is_day_first: bool) -> Self {
        self.options.reading.is_day_first = Some(is_day_first);
        self
    }

    /// Chooses a sheet of a workbook, or one of several tables in a file.
    pub fn sheet(mut self, name: &str) -> Self {
        self.options.reading.sheet = Some(name.to_owned());
        self
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// All its columns, of which there is at least one.
    pub(crate) fn columns(&self) -> Result<Vec<Selection>> {
        let Some(text) = &self.text else { return self.options.open(&self.path) };
        Ok(self.options.columns(super::read_text(&self.path, text, &self.options.reading)?))
    }

    /// For a table that has no time.
    pub(crate) fn to_text(&self) -> Result<String> {
        self.text.as_deref().map_or_else(|| text::read(&self.path), |it| Ok(it.to_owned()))
    }
}

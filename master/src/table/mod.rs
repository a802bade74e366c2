//! An input table in memory: columns over time, whichever kind of file they came from.
//!
//! A [`Table`] holds the file as it is, gaps and all. Only a run decides which rows matter, and
//! makes a [`Curve`] of them.

mod calendar;
mod curve;

use std::path::PathBuf;
use std::sync::Arc;

pub use calendar::{Calendar, Date, Span, day_of_year};
pub use curve::{Curve, Entry, Selection, is_gap};

use serde::{Deserialize, Serialize};

use crate::error::{Place, quoted_list};
use crate::{Error, Result};

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Table {
    pub path: PathBuf,
    /// Whether a program has given it, so that the path is only a name.
    pub is_in_memory: bool,
    pub reading: Reading,
    /// In seconds, never decreasing. A repeated time is a step.
    pub times: Vec<f64>,
    /// What ties the times to dates.
    pub calendar: Option<Calendar>,
    /// Where the rows are intervals, the end of the last.
    pub end: Option<f64>,
    /// The time zone that the file names for dates which it keeps in UTC.
    pub lost_zone: Option<String>,
    pub columns: Vec<Column>,
    pub header_line: u64,
    /// The line in the file of each row.
    pub lines: Vec<u32>,
}

/// What a user has said about a file that does not say it itself.
#[derive(Clone, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Reading {
    /// The name or the number of the column of time.
    pub time: Option<String>,
    pub time_unit: Option<String>,
    /// A worksheet, or one of several tables in a file.
    pub sheet: Option<String>,
    pub is_day_first: Option<bool>,
    /// Whether numbers are also kept as they are spelt, for a String.
    pub keeps_text: bool,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Column {
    /// Its place in the file, from 1.
    pub number: usize,
    /// Empty in a file without a header.
    pub name: String,
    /// The name with all that stands beside it.
    pub heading: String,
    pub unit: Option<String>,
    /// One for each row, or a single one for all. NaN where a cell is no number.
    pub values: Arc<[f64]>,
    /// The cells that hold text, by their rows.
    pub words: Vec<(u32, Arc<str>)>,
    /// For how many seconds before its row each value is the mean.
    pub averaging: f64,
}

impl Table {
    /// The column with this name, heading or number. Letter case, spaces and underscores count
    /// only where they tell two columns apart.
    pub fn column(&self, key: &str) -> Result<usize> {
        let letters = |text: &str| text.to_lowercase().replace([' ', '_'], "");
        let loose = letters(key);
        let tests: [&dyn Fn(&Column) -> bool; 4] = [
            &|it| it.heading == key,
            &|it| it.name == key,
            &|it| letters(&it.heading) == loose,
            &|it| letters(&it.name) == loose,
        ];
        let path = self.path.display();
        for test in tests.iter().filter(|_| !loose.is_empty()) {
            match Vec::from_iter((0..self.columns.len()).filter(|&it| test(&self.columns[it])))[..]
            {
                [] => {}
                [index] => return Ok(index),
                [first, second, ..] => {
                    let [first, second] = [first, second].map(|it| self.columns[it].number);
                    let error = Error::input(format!("there are two columns `{key}` in {path}"));
                    return Err(error.help(format!("choose by number: {first} or {second}")));
                }
            }
        }
        if let Ok(number) = key.parse() {
            return self.column_at(number);
        }
        let error = Error::input(format!("{path} has no column `{key}`"));
        let names = || self.columns.iter().map(|it| &it.name).filter(|it| !it.is_empty());
        Err(match names().count() {
            0 => error.help("it has no header, so choose the column by its number"),
            1..=12 => error.suggest(key, names()),
            _ => error
                .help(format!("it has {} and more", quoted_list(names().take(12))))
                .suggest(key, names()),
        })
    }

    pub fn column_at(&self, number: usize) -> Result<usize> {
        self.columns.iter().position(|column| column.number == number).ok_or_else(|| {
            let numbers = || self.columns.iter().map(|column| column.number);
            let (first, last) = (numbers().min().unwrap_or(0), numbers().max().unwrap_or(0));
            Error::input(format!("{} has no values in a column {number}", self.path.display()))
                .help(format!(
                    "columns count from 1, time included; values stand in {first} to {last}"
                ))
        })
    }

    pub fn header_place(&self) -> Place {
        self.place(self.header_line)
    }

    pub fn row_place(&self, row: usize) -> Place {
        self.place(self.lines[row].into())
    }

    pub fn place(&self, line: u64) -> Place {
        Place::line(&self.path, line)
    }
}

impl Column {
    /// For messages.
    pub fn label(&self) -> String {
        if self.name.is_empty() { format!("column {}", self.number) } else { self.name.clone() }
    }

    pub fn value(&self, row: usize) -> f64 {
        self.values[row.min(self.values.len() - 1)]
    }

    pub fn largest(&self) -> f64 {
        self.values.iter().copied().fold(f64::NEG_INFINITY, f64::max)
    }

    pub fn word(&self, row: usize) -> Option<&str> {
        let index = self.words.binary_search_by_key(&row, |word| word.0 as usize).ok()?;
        Some(&self.words[index].1)
    }
}

//! An input table in memory: columns of numbers over time.

use std::path::PathBuf;

use crate::error::Place;
use crate::{Error, Result};

pub struct Table {
    pub path: PathBuf,
    /// In seconds, never decreasing. A repeated time is a step.
    pub times: Vec<f64>,
    pub columns: Vec<Column>,
    pub header_line: u64,
    /// The line in the file of each row.
    pub lines: Vec<u32>,
}

pub struct Column {
    pub name: String,
    pub unit: Option<String>,
    pub values: Vec<f64>,
    /// Its first bad cell, which matters only if the column is used: a log may hold remarks.
    pub fault: Option<Error>,
}

impl Table {
    pub fn column(&self, name: &str) -> Result<usize> {
        let names = || self.columns.iter().map(|column| &column.name);
        let unknown = || {
            Error::input(format!("{} has no column `{name}`", self.path.display()))
                .suggest(name, names())
        };
        let index = names().position(|known| known == name).ok_or_else(unknown)?;
        self.columns[index].check().map(|()| index)
    }

    /// The value at `time`: after a step that falls on it, and constant beyond either end.
    pub fn value(&self, column: usize, time: f64, holds: bool) -> f64 {
        let values = &self.columns[column].values;
        // The run's times and the table's may differ by rounding.
        let reached = time + 1e-14 * time.abs();
        match self.times.partition_point(|&row| row <= reached) {
            0 => values[0],
            next if holds || next == values.len() => values[next - 1],
            next => {
                let share =
                    (time - self.times[next - 1]) / (self.times[next] - self.times[next - 1]);
                values[next - 1] + share.max(0.0) * (values[next] - values[next - 1])
            }
        }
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
    pub fn check(&self) -> Result {
        self.fault.clone().map_or(Ok(()), Err)
    }
}

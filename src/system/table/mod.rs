//! Input tables: columns of numbers over time, from CSV files as people save them.

mod cells;
mod layout;

use std::path::{Path, PathBuf};

use fmuloop_fmu::internal::Unit;

use crate::error::{Place, require};
use crate::{Error, Result, text};
use cells::CellReader;
use layout::Layout;

pub struct Table {
    pub path: PathBuf,
    /// In seconds, never decreasing. A repeated time is a step.
    pub times: Vec<f64>,
    pub columns: Vec<Column>,
    header_line: u64,
    lines: Vec<u32>,
}

pub struct Column {
    pub name: String,
    pub unit: Option<String>,
    pub values: Vec<f64>,
}

impl Table {
    pub fn read(path: &Path) -> Result<Self> {
        let text = text::read(path)?;
        let layout = Layout::find(&text).map_err(|error| error.at(Place::from(path)))?;
        let mut table = Self {
            path: path.to_owned(),
            times: Vec::new(),
            columns: layout.headings.iter().map(|heading| layout::column(heading)).collect(),
            header_line: layout.header_line,
            lines: Vec::new(),
        };
        table.read_rows(&layout)?;
        table.separate_times(layout.time_column).map_err(|error| error.at(table.header_place()))?;
        match table.times.windows(2).position(|pair| pair[1] < pair[0]) {
            Some(row) => {
                let (before, after) = (table.times[row], table.times[row + 1]);
                Err(Error::input(format!("time runs backwards, from {before} s to {after} s"))
                    .at(table.row_place(row + 1)))
            }
            None => Ok(table),
        }
    }

    fn read_rows(&mut self, layout: &Layout) -> Result {
        let mut cells = CellReader::new(layout.delimiter);
        let (mut reader, mut record) = (layout.rows(), csv::StringRecord::new());
        while reader
            .read_record(&mut record)
            .map_err(|cause| Error::file("read", &self.path, cause))?
        {
            let line = layout.line_of(&record);
            if record.iter().all(|cell| cell.trim().is_empty())
                || record[0].trim_start().starts_with('#')
            {
                continue;
            }
            if self.lines.is_empty() && layout.is_row_of_units(&record) {
                let units = self.columns.iter_mut().zip(record.iter().map(layout::unit));
                units.for_each(|(column, unit)| column.unit = unit.or(column.unit.take()));
                continue;
            }
            self.read_row(&record, layout.time_column, &mut cells, line)
                .map_err(|error| error.at(self.place(line)))?;
            self.lines.push(line as u32);
        }
        cells.finish().map_err(|(line, error)| error.at(self.place(line)))?;
        if cells.has_dates() {
            self.columns[layout.time_column].unit = None;
        }
        Ok(())
    }

    fn read_row(
        &mut self,
        record: &csv::StringRecord,
        time_column: usize,
        cells: &mut CellReader,
        line: u64,
    ) -> Result {
        for index in 0..record.len().max(self.columns.len()) {
            let cell = record.get(index).unwrap_or("").trim();
            let Some(column) = self.columns.get_mut(index).filter(|column| !column.name.is_empty())
            else {
                require!(
                    cell.is_empty(),
                    "`{cell}` stands in column {}, which has no heading",
                    index + 1
                );
                continue;
            };
            require!(!cell.is_empty(), "the cell for `{}` is empty", column.name);
            let value = if index == time_column {
                cells.time(cell, line)
            } else {
                cells.number(cell, line)
            };
            column.values.push(value.map_err(|cause| {
                Error::input(format!("`{cell}` under `{}` {cause}", column.name))
            })?);
        }
        Ok(())
    }

    fn separate_times(&mut self, time_column: usize) -> Result {
        let time = self.columns.remove(time_column);
        self.columns.retain(|column| !column.name.is_empty());
        require!(!time.values.is_empty(), "the table has no rows");
        require!(!self.columns.is_empty(), "the table has no column besides the time");
        let mut names = std::collections::HashSet::new();
        for Column { name, .. } in &self.columns {
            require!(names.insert(name), "there are two columns `{name}`");
        }
        let unit = time.unit.as_deref().unwrap_or("s");
        let conversion = Unit::parse(unit)
            .zip(Unit::parse("s"))
            .and_then(|(unit, second)| unit.conversion_to(&second, true));
        let (factor, _) = conversion.ok_or_else(|| {
            Error::input(format!("`{unit}` is no unit of time"))
                .suggest(unit, ["ms", "s", "min", "h", "d"])
        })?;
        self.times = time.values;
        self.times.iter_mut().for_each(|time| *time *= factor);
        Ok(())
    }

    pub fn column(&self, name: &str) -> Result<usize> {
        let names = || self.columns.iter().map(|column| &column.name);
        let unknown = || {
            Error::input(format!("{} has no column `{name}`", self.path.display()))
                .suggest(name, names())
        };
        names().position(|known| known == name).ok_or_else(unknown)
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

    fn place(&self, line: u64) -> Place {
        Place::Named(format!("{}:{line}", self.path.display()))
    }
}

//! Input tables: columns of numbers over time, from CSV files as people save them.

pub mod cells;
pub mod layout;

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
    /// Its first bad cell, which matters only if the column is used: a log may hold remarks.
    fault: Option<Error>,
}

impl Table {
    pub fn read(path: &Path) -> Result<Self> {
        let text = text::read(path)?;
        let layout = Layout::find(&text, time_column).ok_or_else(|| {
            let help = "the header is like `time,plant.u`, separated by commas, semicolons or tabs";
            Error::input("found no header with a column `time`").help(help).at(Place::from(path))
        })?;
        let mut table = Self {
            path: path.to_owned(),
            times: Vec::new(),
            columns: layout.headings.iter().map(|heading| layout::column(heading)).collect(),
            header_line: layout.header_line,
            lines: Vec::new(),
        };
        table.read_rows(&layout)?;
        table.separate_times(layout.key_column).map_err(|error| error.at(table.header_place()))?;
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
            if layout::is_blank_or_comment(&record).map_err(|error| error.at(self.place(line)))? {
                continue;
            }
            if self.lines.is_empty() && layout.is_row_of_units(&record) {
                layout::read_units(&mut self.columns, &record)
                    .map_err(|error| error.at(self.place(line)))?;
                continue;
            }
            self.read_row(&record, layout.key_column, &mut cells, line)
                .map_err(|error| error.at(self.place(line)))?;
            self.lines.push(line as u32);
        }
        cells.finish().map_err(|(line, error)| error.at(self.place(line)))?;
        let time = &mut self.columns[layout.key_column];
        if cells.has_dates() {
            time.unit = None;
        } else if let (Some(&line), None) = (self.lines.first(), &time.unit)
            && time.name.to_lowercase().starts_with("date")
        {
            // A spreadsheet's serial dates count days.
            let error = Error::input(format!("`{}` holds numbers, not dates", time.name));
            let help =
                format!("write dates as 2024-01-31 08:00:00, or give a unit: `{} [d]`", time.name);
            return Err(error.help(help).at(self.place(line.into())));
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
            let cell = layout::bare(record.get(index).unwrap_or(""));
            let Some(column) = layout::named(self.columns.get_mut(index), index, cell)? else {
                continue;
            };
            if column.fault.is_none() {
                let is_time = index == time_column;
                let value = if is_time { cells.time(cell, line) } else { cells.number(cell, line) };
                match value {
                    Ok(value) => {
                        column.values.push(value);
                        continue;
                    }
                    Err(cause) if is_time => return Err(column.bad_cell(cell, cause)),
                    Err(cause) => {
                        let error = column.bad_cell(cell, cause);
                        column.fault = Some(error.at(place(&self.path, line)));
                    }
                }
            }
            // It would swallow the rows after it.
            require!(
                !cell.contains('\n'),
                "a quotation mark under `{}` is not closed",
                column.name
            );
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
        if let Some(row) = self.times.iter().position(|time| !time.is_finite()) {
            return Err(Error::input("the time is too large").at(self.row_place(row)));
        }
        Ok(())
    }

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

    fn place(&self, line: u64) -> Place {
        place(&self.path, line)
    }
}

impl Column {
    pub fn check(&self) -> Result {
        self.fault.clone().map_or(Ok(()), Err)
    }

    fn bad_cell(&self, cell: &str, cause: &str) -> Error {
        let name = &self.name;
        match cell.lines().next() {
            None => Error::input(format!("the cell for `{name}` is empty")),
            Some(cell) => {
                let error = Error::input(format!("`{cell}` under `{name}` {cause}"));
                let help = "below the header, a comment starts with `#` and a space";
                if cell.starts_with('#') { error.help(help) } else { error }
            }
        }
    }
}

fn time_column(names: &[String]) -> Option<usize> {
    let position = |wanted| names.iter().position(|name| name.eq_ignore_ascii_case(wanted));
    ["time", "timestamp", "datetime", "date"].into_iter().find_map(position)
}

pub fn place(path: &Path, line: u64) -> Place {
    Place::Named(format!("{}:{line}", path.display()))
}

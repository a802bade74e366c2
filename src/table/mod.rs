//! Input tables: columns of numbers over time, from CSV files as people save them.

pub mod cells;
pub mod layout;

use std::path::Path;

use fmuloop_standard::Unit;

use crate::error::{Place, require};
use crate::system::{Column, Table};
use crate::{Error, Result, text};
use cells::CellReader;
use layout::Layout;

pub fn read(path: &Path) -> Result<Table> {
    let text = text::read(path)?;
    let layout = Layout::find(&text, time_column).ok_or_else(|| {
        let help = "the header is like `time,plant.u`, separated by commas, semicolons or tabs";
        Error::input("found no header with a column `time`").help(help).at(Place::from(path))
    })?;
    let mut table = Table {
        path: path.to_owned(),
        times: Vec::new(),
        columns: layout.headings.iter().map(|heading| layout::column(heading)).collect(),
        header_line: layout.header_line,
        lines: Vec::new(),
    };
    read_rows(&mut table, &layout)?;
    separate_times(&mut table, layout.key_column)
        .map_err(|error| error.at(table.header_place()))?;
    match table.times.windows(2).position(|pair| pair[1] < pair[0]) {
        Some(row) => {
            let (before, after) = (table.times[row], table.times[row + 1]);
            Err(Error::input(format!("time runs backwards, from {before} s to {after} s"))
                .at(table.row_place(row + 1)))
        }
        None => Ok(table),
    }
}

fn read_rows(table: &mut Table, layout: &Layout) -> Result {
    let mut cells = CellReader::new(layout.delimiter);
    let (mut reader, mut record) = (layout.rows(), csv::StringRecord::new());
    while reader
        .read_record(&mut record)
        .map_err(|cause| Error::file("read", &table.path, cause))?
    {
        let line = layout.line_of(&record);
        if layout::is_blank_or_comment(&record).map_err(|error| error.at(table.place(line)))? {
            continue;
        }
        if table.lines.is_empty() && layout.is_row_of_units(&record) {
            layout::read_units(&mut table.columns, &record)
                .map_err(|error| error.at(table.place(line)))?;
            continue;
        }
        read_row(table, &record, layout.key_column, &mut cells, line)
            .map_err(|error| error.at(table.place(line)))?;
        table.lines.push(line as u32);
    }
    cells.finish().map_err(|(line, error)| error.at(table.place(line)))?;
    let time = &mut table.columns[layout.key_column];
    if cells.has_dates() {
        time.unit = None;
    } else if let (Some(&line), None) = (table.lines.first(), &time.unit)
        && time.name.to_lowercase().starts_with("date")
    {
        // A spreadsheet's serial dates count days.
        let error = Error::input(format!("`{}` holds numbers, not dates", time.name));
        let help =
            format!("write dates as 2024-01-31 08:00:00, or give a unit: `{} [d]`", time.name);
        return Err(error.help(help).at(table.place(line.into())));
    }
    Ok(())
}

fn read_row(
    table: &mut Table,
    record: &csv::StringRecord,
    time_column: usize,
    cells: &mut CellReader,
    line: u64,
) -> Result {
    for index in 0..record.len().max(table.columns.len()) {
        let cell = layout::bare(record.get(index).unwrap_or(""));
        let Some(column) = layout::named(table.columns.get_mut(index), index, cell)? else {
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
                Err(cause) if is_time => return Err(bad_cell(column, cell, cause)),
                Err(cause) => {
                    let error = bad_cell(column, cell, cause);
                    column.fault = Some(error.at(Place::line(&table.path, line)));
                }
            }
        }
        // It would swallow the rows after it.
        require!(!cell.contains('\n'), "a quotation mark under `{}` is not closed", column.name);
    }
    Ok(())
}

fn separate_times(table: &mut Table, time_column: usize) -> Result {
    let time = table.columns.remove(time_column);
    table.columns.retain(|column| !column.name.is_empty());
    require!(!time.values.is_empty(), "the table has no rows");
    require!(!table.columns.is_empty(), "the table has no column besides the time");
    let mut names = std::collections::HashSet::new();
    for Column { name, .. } in &table.columns {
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
    table.times = time.values;
    table.times.iter_mut().for_each(|time| *time *= factor);
    if let Some(row) = table.times.iter().position(|time| !time.is_finite()) {
        return Err(Error::input("the time is too large").at(table.row_place(row)));
    }
    Ok(())
}

fn bad_cell(column: &Column, cell: &str, cause: &str) -> Error {
    let name = &column.name;
    match cell.lines().next() {
        None => Error::input(format!("the cell for `{name}` is empty")),
        Some(cell) => {
            let error = Error::input(format!("`{cell}` under `{name}` {cause}"));
            let help = "below the header, a comment starts with `#` and a space";
            if cell.starts_with('#') { error.help(help) } else { error }
        }
    }
}

fn time_column(names: &[String]) -> Option<usize> {
    let position = |wanted| names.iter().position(|name| name.eq_ignore_ascii_case(wanted));
    ["time", "timestamp", "datetime", "date"].into_iter().find_map(position)
}

//! Cases that a user lists in a file.

use csv::StringRecord;
use fmuloop_standard::{Type, Unit};

use super::{Cases, check_count, check_names, in_own_unit};
use crate::error::{Place, require};
use crate::table::cells::{CellReader, respelt};
use crate::table::layout::{self, Layout};
use crate::table::{Column, heading};
use crate::{Data, Error, Result, System};

/// A CSV file with a column for each variable and a row for each case.
pub fn table(system: &System, data: &Data) -> Result<(Vec<String>, Cases<'static>)> {
    let (path, text) = (data.path(), data.to_text()?);
    // Where no heading is known, the likeliest header is the one to find fault with.
    let layout = Layout::find(&text, |names| names.iter().position(|it| system.port(it).is_ok()))
        .or_else(|| Layout::find(&text, |names| names.iter().position(|it| is_name(it))))
        .ok_or_else(|| Error::input("found no header with names").at(Place::from(path)))?;
    let mut columns = Vec::from_iter(layout.headings.iter().map(|it| heading::column(0, it)));
    let names =
        Vec::from_iter(columns.iter().map(|it| it.name.clone()).filter(|it| !it.is_empty()));
    check_names(system, names.iter())
        .map_err(|error| error.at(Place::line(path, layout.header_line)))?;

    let (mut numbers, mut cases) = (CellReader::new(layout.delimiter), Vec::new());
    for record in layout.rows().into_records() {
        let record = record.map_err(|cause| Error::file("read", path, cause))?;
        let line = layout.line_of(&record);
        let blame = |error: Error| error.at(Place::line(path, line));
        if layout::is_blank_or_comment(&record).map_err(blame)? {
            continue;
        }
        if cases.is_empty() && layout.is_row_of_units(&record) && fits(system, &columns, &record) {
            layout::read_units(&mut columns, &record).map_err(blame)?;
        } else {
            cases.push(case(system, &columns, (&record, line), &mut numbers).map_err(blame)?);
        }
    }
    numbers.finish().map_err(|(line, error)| error.at(Place::line(path, line)))?;
    check_count(cases.len()).map_err(|error| error.at(Place::from(path)))?;
    Ok((names, Box::new(cases.into_iter())))
}

fn is_name(cell: &str) -> bool {
    cell.starts_with(char::is_alphabetic)
}

fn type_of(system: &System, column: &Column) -> Option<Type> {
    system.port(&column.name).ok().map(|port| system.variable(port).ty)
}

/// Whether these are units for the columns, and not a case whose values are words such as `min`.
fn fits(system: &System, columns: &[Column], units: &StringRecord) -> bool {
    columns.iter().zip(units.iter().map(heading::unit)).all(|(column, unit)| {
        unit.is_none_or(|unit| {
            Unit::parse(&unit).is_some() && type_of(system, column) == Some(Type::Real)
        })
    })
}

fn case(
    system: &System,
    columns: &[Column],
    (record, line): (&StringRecord, u64),
    numbers: &mut CellReader,
) -> Result<Vec<String>> {
    let mut values = Vec::new();
    for index in 0..record.len().max(columns.len()) {
        let cell = layout::bare(record.get(index).unwrap_or(""));
        let column = columns.get(index).filter(|column| !column.name.is_empty());
        layout::check_headed(column.is_some(), index, cell)?;
        let Some(column) = column else { continue };
        let Column { name, unit, .. } = column;
        require!(!cell.is_empty(), "the cell for `{name}` is empty");
        require!(!cell.contains('\n'), "a quotation mark under `{name}` is not closed");
        let is_number =
            type_of(system, column) != Some(Type::String) && numbers.number(cell, line).is_some();
        let value = if is_number { respelt(cell) } else { cell.to_owned() };
        let unit = unit.as_deref().unwrap_or("");
        values.push(in_own_unit(system, name, format!("{value} {unit}").trim_end())?);
    }
    Ok(values)
}

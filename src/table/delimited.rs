//! Tables whose cells have separators between them: CSV in all its dialects.

use std::path::Path;

use csv::StringRecord;
use fmuloop_standard::{Unit, currency};

use super::builder::{self, Builder};
use super::layout::{self, Layout, bare};
use super::stamp::{self, Entry};
use super::time_columns::{self, TimeColumns};
use super::{Column, Reading, Table, heading, timeline};
use crate::{Error, Result};

pub fn read(path: &Path, text: &str, reading: &Reading) -> Result<Table> {
    if let Some(layout) = find_layout(text, reading) {
        return read_rows(path, text, layout, reading);
    }
    let is_wrapped = text.lines().take(3).all(|line| line.starts_with('"') && line.ends_with('"'));
    let text = if is_wrapped { unwrapped(text) } else { layout::with_tabs(text) };
    read_rows(path, &text, find_layout(&text, reading).ok_or_else(time_columns::no_time)?, reading)
}

/// A spreadsheet that has taken each line for one cell saves it in quotes.
fn unwrapped(text: &str) -> String {
    text.lines().flat_map(|line| [bare(line).replace("\"\"", "\""), "\n".to_owned()]).collect()
}

fn find_layout<'a>(text: &'a str, reading: &Reading) -> Option<Layout<'a>> {
    let chosen = reading.time.as_deref().filter(|key| key.parse::<usize>().is_err());
    // LabVIEW's title has lines `Date` and `Time` of its own.
    let usual = if text.starts_with("LabVIEW") { &["x_value"][..] } else { &time_columns::NAMES };
    let key = |names: &[String]| {
        let position = |wanted| names.iter().position(|name| name.eq_ignore_ascii_case(wanted));
        chosen.into_iter().chain(usual.iter().copied()).find_map(position)
    };
    Layout::find(text, key).or_else(|| Layout::by_shape(text))
}

fn read_rows(path: &Path, text: &str, mut layout: Layout, reading: &Reading) -> Result<Table> {
    if layout.has_row_names() {
        layout.headings.insert(0, String::new());
        layout.key_column = layout.key_column.map(|key| key + 1);
    }
    let mut table = builder::empty(path, layout.header_line, reading);
    table.columns =
        layout.headings.iter().zip(1..).map(|(it, number)| heading::column(number, it)).collect();
    let (mut reader, mut record) = (layout.rows(), StringRecord::new());
    let mut next = |record: &mut StringRecord| -> Result<Option<u64>> {
        while reader.read_record(record).map_err(|cause| Error::file("read", path, cause))? {
            let line = layout.line_of(record);
            if !layout::is_blank_or_comment(record).map_err(at(path, line))? {
                return Ok(Some(line));
            }
        }
        Ok(None)
    };
    let mut line = next(&mut record)?;
    while let Some(number) = line.filter(|_| layout.is_row_of_units(&record)) {
        layout::read_units(&mut table.columns, &record).map_err(at(path, number))?;
        line = next(&mut record)?;
    }
    if line.is_none() {
        return Ok(table);
    }
    let first = Vec::from_iter(record.iter().map(bare));
    let time = TimeColumns::find(&table, &first, layout.key_column)
        .map_err(at(path, layout.header_line))?;
    add_units_of_prices(&mut table.columns, text, &first);
    let mut rows = Rows::new(table, time, layout.delimiter, text.len());
    while let Some(number) = line {
        rows.add(&record, number).map_err(at(path, number))?;
        line = next(&mut record)?;
    }
    rows.finish()
}

fn at(path: &Path, line: u64) -> impl Fn(Error) -> Error {
    move |error| error.at(crate::error::Place::line(path, line))
}

/// Exchanges state the unit of their prices in the title, in a column, or only in part.
fn add_units_of_prices(columns: &mut [Column], text: &str, row: &[&str]) {
    let title = text.lines().next().and_then(|line| line.split_once("Prices in "));
    let of_all = title
        .and_then(|(_, rest)| rest.split([';', ',', '\t', '"']).next())
        .filter(|it| Unit::parse(it).is_some());
    let code = columns
        .iter()
        .position(|it| it.name == "Currency")
        .and_then(|index| currency::of(row.get(index)?));
    let is_nord_pool = columns.iter().any(|it| it.name.starts_with("Delivery "));
    for column in columns {
        column.unit = match (column.unit.take(), code) {
            (None, _) => of_all.map(str::to_owned),
            (Some(unit), _) if is_nord_pool && currency::of(&unit) == Some(&unit) => {
                Some(unit + "/MWh")
            }
            (Some(unit), Some(code)) => Some(unit.replace("Currency", code)),
            (unit, None) => unit,
        };
    }
}

struct Rows {
    builder: Builder,
    time: TimeColumns,
    /// The first of the columns of time.
    time_column: Column,
    /// For each column of the file, whether anything may stand in it.
    is_headed: Vec<bool>,
    /// ENTSO-E lists a second auction for some areas, in rows of their own.
    sequence: Option<usize>,
    /// The offset of every row, if a heading says that they are in UTC.
    offset: Option<i32>,
    entries: Vec<Entry>,
    joined: String,
}

impl Rows {
    fn new(mut table: Table, time: TimeColumns, delimiter: u8, file_bytes: usize) -> Self {
        let all = std::mem::take(&mut table.columns);
        // Before the first name stand indices, such as that of pandas.
        let first_named = all.iter().position(|column| !column.name.is_empty());
        let is_headed = |(index, column): (usize, &Column)| {
            !column.name.is_empty() || first_named.is_none_or(|first| index < first)
        };
        let is_headed = all.iter().enumerate().map(is_headed).collect();
        let sequence = all
            .iter()
            .position(|it| it.name == "Sequence")
            .filter(|_| all[0].name == "MTU" && matches!(time, TimeColumns::Stamp(_)));
        let (times, others): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|it| time.contains(it.number - 1));
        let is_universal =
            |it: &Column| it.heading.trim_end_matches([')', ']']).to_uppercase().ends_with("UTC");
        table.columns =
            others.into_iter().filter(|it| !it.name.is_empty() || first_named.is_none()).collect();
        Self {
            builder: Builder::new(table, delimiter, file_bytes),
            offset: times.iter().any(is_universal).then_some(0),
            time_column: times[0].clone(),
            time,
            is_headed,
            sequence,
            entries: Vec::new(),
            joined: String::new(),
        }
    }

    fn add(&mut self, record: &StringRecord, line: u64) -> Result {
        let cell = |index| bare(record.get(index).unwrap_or(""));
        if self.sequence.is_some_and(|index| cell(index).ends_with(" 2")) {
            return Ok(());
        }
        for index in 0..record.len() {
            layout::check_headed(self.is_headed.get(index) == Some(&true), index, cell(index))?;
        }
        let is_first = self.builder.table.lines.is_empty();
        let unlike = "is not written like the time in the first row";
        match &self.time {
            &TimeColumns::Seconds(index) => {
                let cell = cell(index);
                let number = self
                    .builder
                    .numbers
                    .number(cell, line)
                    .filter(|_| !cell.starts_with(char::is_alphabetic));
                let unknown = "is neither a number nor a date such as 2024-01-31 08:00:00";
                let refuse = || {
                    self.bad_time(
                        cell,
                        if !is_first && stamp::parse(cell).is_some() { unlike } else { unknown },
                    )
                };
                let number = number.ok_or_else(refuse)?;
                self.builder.table.times.push(number);
            }
            TimeColumns::Stamp(parts) => {
                self.joined.clear();
                self.joined
                    .extend(parts.iter().flat_map(|&(separator, index)| [separator, cell(index)]));
                let is_number = self.joined.parse::<f64>().is_ok();
                let unknown =
                    if is_number { unlike } else { "is not a date such as 2024-01-31 08:00:00" };
                let (mut start, end) = stamp::parse(&self.joined)
                    .ok_or_else(|| self.bad_time(&self.joined, unknown))?;
                start.offset = start.offset.or(self.offset);
                let kind = |entry: &Entry| {
                    (entry.0.is_dated(), entry.0.offset.is_some(), entry.1.is_some())
                };
                if self.entries.first().is_some_and(|first| kind(first) != kind(&(start, end))) {
                    return Err(self.bad_time(&self.joined, unlike));
                }
                self.entries.push((start, end));
            }
        }
        self.builder.add_row(line, |column| cell(column.number - 1))
    }

    fn bad_time(&self, cell: &str, cause: &str) -> Error {
        let name = self.time_column.label();
        let Some(cell) = cell.lines().next() else {
            return Error::input(format!("the cell for `{name}` is empty"));
        };
        let error = Error::input(format!("`{cell}` under `{name}` {cause}"));
        let help = "below the header, a comment starts with `#` and a space";
        if cell.starts_with('#') { error.help(help) } else { error }
    }

    fn finish(mut self) -> Result<Table> {
        if matches!(self.time, TimeColumns::Stamp(_)) {
            timeline::apply(&self.entries, &self.time_column.heading, &mut self.builder)?;
            return self.builder.finish();
        }
        let (mut table, Column { name, unit, .. }) = (self.builder.finish()?, self.time_column);
        // A spreadsheet's serial dates count days.
        if unit.is_none()
            && table.reading.time_unit.is_none()
            && name.to_lowercase().starts_with("date")
        {
            let help = format!("write dates as 2024-01-31 08:00:00, or give a unit: `{name} [d]`");
            return Err(Error::input(format!("`{name}` holds numbers, not dates"))
                .help(help)
                .at(table.row_place(0)));
        }
        let factor = super::seconds_per(unit.as_deref(), &table.reading)
            .map_err(|error| error.at(table.header_place()))?;
        table.times.iter_mut().for_each(|time| *time *= factor);
        Ok(table)
    }
}

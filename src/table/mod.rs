//! Reads input tables from files as people have them.
//!
//! The content tells the kind of file, not the name: a `.txt` may be any of several, and one
//! exchange calls its web pages `.xls`. Whatever is a grid of cells becomes text with separators,
//! so that headers, units, dates and gaps are understood in one place.

mod builder;
pub mod cells;
mod data;
mod delimited;
pub mod heading;
pub mod layout;
pub mod mat;
mod modelica;
mod options;
#[cfg(feature = "cli")]
pub mod parquet;
mod stamp;
mod time_columns;
mod timeline;
mod weather;
mod web_page;
mod workbook;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;

pub use data::Data;
pub use fmuloop_master::table::{Calendar, Column, Reading, Selection, Table};
use fmuloop_standard::Unit;
pub use options::{Options, parse_dates, parse_gaps, pick};

use crate::error::{Place, require};
use crate::{Error, Result, text};

/// The usual endings of the names of tables.
pub const EXTENSIONS: [&str; 13] = [
    "csv", "tsv", "txt", "dat", "lvm", "epw", "mos", "xlsx", "xlsm", "xls", "ods", "mat", "parquet",
];

pub fn read(path: &Path, reading: &Reading) -> Result<Arc<Table>> {
    let bytes = text::read_bytes(path, text::MAX_TABLE_BYTES)?;
    let table = match &bytes[..] {
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => delimited::read(
            path,
            &guarded(|| workbook::to_text(&bytes, reading)).map_err(at(path))?,
            reading,
        ),
        #[cfg(feature = "cli")]
        [b'P', b'A', b'R', b'1', ..] => guarded(|| parquet::read(path, bytes, reading)),
        [0x1f, 0x8b, ..] => Err(Error::input("it is compressed; unpack it with gunzip")),
        _ if mat::is_mat(&bytes) => mat::read(path, &bytes, reading),
        _ => from_text(path, &text::decode_warning(bytes, path), reading),
    };
    checked(path, table)
}

/// `name` stands for the file in messages.
fn read_text(name: &Path, text: &str, reading: &Reading) -> Result<Arc<Table>> {
    checked(name, from_text(name, text, reading).map(|it| Table { is_in_memory: true, ..it }))
}

fn checked(path: &Path, table: Result<Table>) -> Result<Arc<Table>> {
    table.and_then(|table| check(&table).map(|()| Arc::new(table))).map_err(at(path))
}

fn at(path: &Path) -> impl Fn(Error) -> Error {
    move |error| error.at(Place::from(path))
}

fn from_text(path: &Path, text: &str, reading: &Reading) -> Result<Table> {
    if modelica::is_table(text) {
        return modelica::read(path, text, reading);
    }
    require!(reading.sheet.is_none(), "it holds one table, so there is no `sheet` to choose");
    match weather::read(path, text, reading) {
        Some(table) => table,
        None => delimited::read(path, web_page::to_text(text).as_deref().unwrap_or(text), reading),
    }
}

/// Other crates' readers may panic at a damaged file.
fn guarded<T>(read: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(read))
        .unwrap_or_else(|_| Err(Error::input("the file is damaged")))
}

fn check(table: &Table) -> Result {
    let refuse = |message: &str| Err(Error::input(message).at(table.header_place()));
    if table.times.is_empty() {
        return refuse("the table has no rows");
    } else if table.columns.is_empty() {
        return refuse("the table has no column besides the time");
    }
    if let Some(row) = table.times.iter().position(|time| !time.is_finite()) {
        return Err(Error::input("the time is too large, or no number").at(table.row_place(row)));
    }
    let Some(row) = table.times.windows(2).position(|pair| pair[1] < pair[0]) else {
        return Ok(());
    };
    let (before, after) = (table.times[row], table.times[row + 1]);
    Err(Error::input(format!("time runs backwards, from {before} s to {after} s"))
        .at(table.row_place(row + 1)))
}

/// The seconds in one unit of a column of time.
fn seconds_per(unit: Option<&str>, reading: &Reading) -> Result<f64> {
    let name = reading.time_unit.as_deref().or(unit).unwrap_or("s");
    let conversion = Unit::parse(&heading::usual_spelling(name))
        .and_then(|it| it.conversion_to(&Unit::SECOND, true));
    let unknown = || {
        Error::input(format!("`{name}` is no unit of time"))
            .suggest(name, ["ms", "s", "min", "h", "d"])
    };
    conversion.map(|(factor, _)| factor).ok_or_else(unknown)
}

/// The position of the `sheet` that is asked for among those of a file, or else the first.
fn choose_sheet(names: &[impl AsRef<str>], reading: &Reading) -> Result<usize> {
    require!(!names.is_empty(), "the file holds no table");
    let Some(wanted) = &reading.sheet else { return Ok(0) };
    let by_number =
        || wanted.parse::<usize>().ok()?.checked_sub(1).filter(|&index| index < names.len());
    let found =
        names.iter().position(|name| name.as_ref().eq_ignore_ascii_case(wanted)).or_else(by_number);
    found
        .ok_or_else(|| Error::input(format!("there is no sheet `{wanted}`")).suggest(wanted, names))
}

/// The same among named matrices, of which none is the obvious one.
fn choose_matrix(names: &[&str], reading: &Reading) -> Result<usize> {
    if names.len() > 1 && reading.sheet.is_none() {
        let error = Error::input("it holds several tables, so name one with `sheet`");
        return Err(error
            .help(format!("they include {}", crate::error::quoted_list(names.iter().take(12)))));
    }
    choose_sheet(names, reading)
}

/// A table from whole columns, of which the first is the time unless another is chosen.
fn from_columns(
    path: &Path,
    columns: Vec<Column>,
    lines: Vec<u32>,
    reading: &Reading,
) -> Result<Table> {
    require!(!columns.is_empty(), "the table has no columns");
    let mut table = Table { columns, lines, ..builder::empty(path, 0, reading) };
    let time =
        table.columns.remove(reading.time.as_deref().map_or(Ok(0), |key| table.column(key))?);
    let factor = seconds_per(time.unit.as_deref(), reading)?;
    table.times = (0..table.lines.len()).map(|row| factor * time.value(row)).collect();
    Ok(table)
}

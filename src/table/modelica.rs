//! The text files of Modelica's `CombiTimeTable`: a line `#1`, and then named matrices.

use std::path::Path;

use super::{Column, Reading, Table, weather};
use crate::error::Place;
use crate::{Error, Result};

struct Matrix<'a> {
    name: &'a str,
    rows: usize,
    columns: usize,
    line: u64,
}

pub fn is_table(text: &str) -> bool {
    text.starts_with("#1")
        && content(text).next().is_some_and(|(line, number)| declaration(line, number).is_some())
}

pub fn read(path: &Path, text: &str, reading: &Reading) -> Result<Table> {
    let matrices =
        Vec::from_iter(content(text).filter_map(|(line, number)| declaration(line, number)));
    let names = Vec::from_iter(matrices.iter().map(|it| it.name));
    let Matrix { name, rows, columns, line } = matrices[super::choose_matrix(&names, reading)?];
    let body = content(text)
        .skip_while(|it| it.1 <= line)
        .take_while(|it| declaration(it.0, it.1).is_none());

    // A row may share its line with others, or go on over several.
    let (mut numbers, mut lines) = (Vec::new(), Vec::new());
    for (text, line) in body {
        for word in text.split([' ', '\t', ',', ';']).filter(|word| !word.is_empty()) {
            let refuse = || {
                Error::input(format!("`{word}` is not a finite number")).at(Place::line(path, line))
            };
            lines.extend(numbers.len().is_multiple_of(columns).then_some(line as u32));
            numbers
                .push(word.parse::<f64>().ok().filter(|it| !it.is_infinite()).ok_or_else(refuse)?);
        }
    }
    if numbers.is_empty() || Some(numbers.len()) != rows.checked_mul(columns) {
        let message = format!(
            "`{name}` is declared as {rows} by {columns}, but has {} numbers",
            numbers.len()
        );
        return Err(Error::input(message).at(Place::line(path, line)));
    }
    let column = |index: usize| {
        let values = numbers[index..].iter().step_by(columns).copied().collect();
        Column { number: index + 1, values, ..Column::default() }
    };
    let mut table = super::from_columns(path, (0..columns).map(column).collect(), lines, reading)?;
    table.header_line = line;
    if columns == 30
        && reading.time.is_none()
        && text.lines().take(5).any(|line| line.starts_with("#LOCATION,"))
    {
        weather::adopt_converted(&mut table);
    }
    Ok(table)
}

/// The lines that hold more than a comment, with their numbers.
fn content(text: &str) -> impl Iterator<Item = (&str, u64)> {
    let lines = text.lines().map(|line| line.split('#').next().unwrap_or("").trim());
    lines.zip(1..).filter(|(line, _)| !line.is_empty())
}

/// Such as `double tab1(6,2)`.
fn declaration(text: &str, line: u64) -> Option<Matrix<'_>> {
    let (name, size) =
        ["double", "float"].iter().find_map(|ty| text.strip_prefix(ty))?.split_once('(')?;
    let (rows, columns) = size.split_once(')')?.0.split_once(',')?;
    Some(Matrix {
        name: name.trim(),
        rows: rows.trim().parse().ok()?,
        columns: columns.trim().parse().ok()?,
        line,
    })
}

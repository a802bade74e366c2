//! Finds a table's header, its separator and its units.

use std::borrow::Borrow;

use csv::{Reader, ReaderBuilder, StringRecord};
use fmuloop_standard::Unit;

use crate::Result;
use crate::error::require;
use crate::system::Column;

const DELIMITERS: [u8; 4] = *b",;\t|";
const MAX_TITLE_LINES: usize = 100;

pub struct Layout<'a> {
    pub delimiter: u8,
    pub headings: Vec<String>,
    /// The column by which the header was known, such as the time.
    pub key_column: usize,
    pub header_line: u64,
    body: &'a str,
}

impl<'a> Layout<'a> {
    /// The header is the last line before the numbers among whose names `key` finds one. NumPy
    /// writes it as a comment, which counts only where there is no other.
    pub fn find(text: &'a str, key: impl Fn(&[String]) -> Option<usize>) -> Option<Self> {
        let (mut plain, mut commented, mut offset) = (None::<Self>, None, 0);
        for (line, header_line) in text.split_inclusive('\n').take(MAX_TITLE_LINES).zip(1..) {
            offset += line.len();
            let comment = line.trim_start().strip_prefix('#');
            let candidates = DELIMITERS.into_iter().filter_map(|delimiter| {
                let headings = cells(comment.unwrap_or(line), delimiter);
                let key_column = key(&Vec::from_iter(headings.iter().map(|it| column(it).name)))?;
                Some(Self { delimiter, headings, key_column, header_line, body: &text[offset..] })
            });
            let found = plain.as_ref().or(commented.as_ref());
            match candidates.max_by_key(|layout| layout.headings.len()) {
                Some(layout) if comment.is_some() => commented = Some(layout),
                Some(layout) => plain = Some(layout),
                None if comment.is_none() && found.is_some_and(|found| found.is_row(line)) => break,
                None => {}
            }
        }
        plain.or(commented)
    }

    fn is_row(&self, line: &str) -> bool {
        let cells = cells(line, self.delimiter);
        starts_with_number(line)
            || cells.len() >= self.headings.len() && starts_with_number(&cells[self.key_column])
    }

    pub fn rows(&self) -> Reader<&'a [u8]> {
        reader(self.body, self.delimiter)
    }

    pub fn line_of(&self, record: &StringRecord) -> u64 {
        let Some(position) = record.position() else { return self.header_line };
        // The position is where the reader began, before any empty lines.
        let skipped = self
            .body
            .bytes()
            .skip(position.byte() as usize)
            .take_while(|&byte| byte == b'\n')
            .count();
        self.header_line + position.line() + skipped as u64
    }

    /// A row of data whose key is missing, or is a spreadsheet's error, must not pass for one.
    pub fn is_row_of_units(&self, record: &StringRecord) -> bool {
        let is_word = |cell: &str| {
            !cell.is_empty()
                && (!starts_with_number(cell) || cell.starts_with("1/"))
                && !cell.starts_with('#')
                && !["true", "false", "nan"].iter().any(|value| cell.eq_ignore_ascii_case(value))
        };
        record.iter().map(bare).all(|cell| is_word(cell) || matches!(cell, "" | "1"))
            && record.iter().map(bare).any(is_word)
            && !record.get(self.key_column).is_some_and(starts_with_number)
    }
}

/// A comment has a space after its `#`, unlike a spreadsheet's `#REF!` or `#####`.
pub fn is_blank_or_comment(record: &StringRecord) -> Result<bool> {
    let rest = record.get(0).and_then(|cell| cell.trim().strip_prefix('#'));
    let is_comment = rest.is_some_and(|rest| match rest {
        "" => record.iter().skip(1).all(|cell| cell.trim().is_empty()),
        _ => rest.starts_with(char::is_whitespace),
    });
    require!(
        !(is_comment && record.as_slice().contains('\n')),
        "a quotation mark in this comment is not closed"
    );
    Ok(is_comment || record.iter().all(|cell| cell.trim().is_empty()))
}

/// A cell without its padding, and without the quotes that padding hides from the CSV reader.
pub fn bare(cell: &str) -> &str {
    let cell = cell.trim();
    cell.strip_prefix('"').and_then(|inner| inner.strip_suffix('"')).map_or(cell, str::trim)
}

fn cells(line: &str, delimiter: u8) -> Vec<String> {
    let record = reader(line, delimiter).into_records().flatten().next();
    record.iter().flatten().map(|cell| bare(cell).to_owned()).collect()
}

fn reader(text: &str, delimiter: u8) -> Reader<&[u8]> {
    ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes())
}

fn starts_with_number(text: &str) -> bool {
    text.trim_start_matches([' ', '"', '+', '-', '.']).starts_with(|c: char| c.is_ascii_digit())
}

/// Splits `name [unit]` and `name (unit)`. The brackets of `u[1]` and `der(x)` are part of the name.
pub fn column(heading: &str) -> Column {
    let split = |open, close| heading.strip_suffix(close)?.rsplit_once(open);
    let is_index = |(name, inner): &(&str, &str)| {
        !name.ends_with(' ') && inner.chars().all(|c| c.is_ascii_digit() || c == ',')
    };
    let (name, unit) =
        match split("[", ']').filter(|parts| !is_index(parts)).or_else(|| split(" (", ')')) {
            Some((name, inner)) => (name.trim(), unit(inner)),
            None => (heading, None),
        };
    Column { name: name.to_owned(), unit, values: Vec::new(), fault: None }
}

pub fn unit(cell: &str) -> Option<String> {
    let cell = bare(cell);
    let within = |open, close| cell.strip_prefix(open)?.strip_suffix(close);
    let name = within('[', ']').or_else(|| within('(', ')')).unwrap_or(cell).trim();
    (!matches!(name, "" | "-")).then(|| name.to_owned())
}

pub fn read_units(columns: &mut [Column], record: &StringRecord) -> Result {
    for (column, unit) in columns.iter_mut().zip(record.iter().map(unit)) {
        let Some(unit) = unit else { continue };
        // What is no unit was a remark, such as `(mean)`.
        if let Some(earlier) = &column.unit
            && let Some(known) = Unit::parse(earlier)
        {
            let name = &column.name;
            require!(
                Unit::parse(&unit) == Some(known),
                "`{name}` is given both in {earlier} and in {unit}"
            );
        }
        column.unit = Some(unit);
    }
    Ok(())
}

/// The column, unless it has no heading. Then its cell has to be empty.
pub fn named<C: Borrow<Column>>(column: Option<C>, index: usize, cell: &str) -> Result<Option<C>> {
    let column = column.filter(|column| !column.borrow().name.is_empty());
    require!(
        column.is_some() || cell.is_empty(),
        "`{cell}` stands in column {}, which has no heading",
        index + 1
    );
    Ok(column)
}

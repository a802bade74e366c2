//! Finds a table's header, its separator and its units.

use csv::{Reader, ReaderBuilder, StringRecord};

use super::Column;
use crate::{Error, Result};

const DELIMITERS: [u8; 4] = *b",;\t|";
const TIME_HEADINGS: [&str; 4] = ["time", "timestamp", "datetime", "date"];
const MAX_TITLE_LINES: usize = 100;

pub struct Layout<'a> {
    pub delimiter: u8,
    pub headings: Vec<String>,
    pub time_column: usize,
    pub header_line: u64,
    body: &'a str,
}

impl<'a> Layout<'a> {
    /// The header is the last line before the numbers that has a heading for the time.
    pub fn find(text: &'a str) -> Result<Self> {
        let (mut found, mut offset) = (None, 0);
        for (line, header_line) in text.split_inclusive('\n').take(MAX_TITLE_LINES).zip(1..) {
            offset += line.len();
            let candidates = DELIMITERS.into_iter().filter_map(|delimiter| {
                let record = reader(line, delimiter).into_records().next()?.ok()?;
                let headings: Vec<_> =
                    record.iter().map(|cell| cell.trim().trim_matches('"').to_owned()).collect();
                let position = |name| {
                    headings
                        .iter()
                        .position(|heading| column(heading).name.eq_ignore_ascii_case(name))
                };
                let time_column = TIME_HEADINGS.into_iter().find_map(position)?;
                Some(Self { delimiter, headings, time_column, header_line, body: &text[offset..] })
            });
            match candidates.max_by_key(|layout| layout.headings.len()) {
                Some(layout) => found = Some(layout),
                None if found.is_some() && starts_with_number(line) => break,
                None => {}
            }
        }
        let help = "the header is like `time,plant.u`, separated by commas, semicolons or tabs";
        found.ok_or_else(|| Error::input("found no header with a column `time`").help(help))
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

    pub fn is_row_of_units(&self, record: &StringRecord) -> bool {
        record.iter().all(|cell| {
            !starts_with_number(cell) || cell.trim().starts_with("1/") || cell.trim() == "1"
        }) && !record.get(self.time_column).is_some_and(starts_with_number)
    }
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
    Column { name: name.to_owned(), unit, values: Vec::new() }
}

pub fn unit(cell: &str) -> Option<String> {
    let cell = cell.trim();
    let within = |open, close| cell.strip_prefix(open)?.strip_suffix(close);
    let name = within('[', ']').or_else(|| within('(', ')')).unwrap_or(cell).trim();
    (!matches!(name, "" | "-")).then(|| name.to_owned())
}

//! Finds a table's header, its separator and its units.

use csv::{Reader, ReaderBuilder, StringRecord};
use fmuloop_master::table::is_gap;
use fmuloop_standard::Unit;

use super::heading::{column, unit};
use super::{Column, stamp};
use crate::Result;
use crate::error::require;

const DELIMITERS: [u8; 4] = *b",;\t|";
const MAX_TITLE_LINES: usize = 100;

pub struct Layout<'a> {
    pub delimiter: u8,
    /// All empty in a file without a header.
    pub headings: Vec<String>,
    /// The column by which the header was known, such as the time.
    pub key_column: Option<usize>,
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
                let key_column =
                    Some(key(&Vec::from_iter(headings.iter().map(|it| column(0, it).name)))?);
                // A line such as `Date,2024-01-31` only tells when the file was made.
                headings.iter().all(|it| stamp::parse(it).is_none()).then_some(())?;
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
            || cells.len() >= self.headings.len()
                && self.key_column.is_some_and(|key| starts_with_number(&cells[key]))
    }

    /// For a file whose names say nothing: the rows are the first two lines in a row that look like
    /// data, and the header is what stands right above them, if that is as wide.
    pub fn by_shape(text: &'a str) -> Option<Self> {
        let mut offset = 0;
        let lines =
            text.split_inclusive('\n').take(MAX_TITLE_LINES).zip(1..).map(|(line, number)| {
                offset += line.len();
                (line, number, offset)
            });
        let lines = Vec::from_iter(lines.filter(|line| !line.0.trim().is_empty()));
        let (first, delimiter) = (0..lines.len()).find_map(|first| {
            let is_data = |&delimiter: &u8| {
                lines[first..].iter().take(2).all(|line| looks_like_data(&cells(line.0, delimiter)))
            };
            Some((first, b"\t;|,".iter().copied().find(is_data)?))
        })?;
        let row = cells(lines[first].0, delimiter);
        let width = row.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        let filled = |cells: &[String]| cells.iter().filter(|cell| !cell.is_empty()).count();
        let above = |distance| {
            let (line, header_line, end) = lines[first.checked_sub(distance)?];
            let headings = cells(line.trim_start_matches(['#', '%']), delimiter);
            let has_names = filled(&headings) > usize::from(filled(&row) > 2);
            (headings.len() >= width && has_names).then(|| Self {
                delimiter,
                headings,
                key_column: None,
                header_line,
                body: &text[end..],
            })
        };
        let is_unit = |cell: &String| unit(cell).is_none_or(|it| Unit::parse(&it).is_some());
        let header = match above(1) {
            Some(units) if units.headings[1..].iter().all(is_unit) => above(2).or(Some(units)),
            header => header,
        };
        let (line, number, end) = lines[first];
        let headings = vec![String::new(); row.len()];
        header.or(Some(Self {
            delimiter,
            headings,
            key_column: None,
            header_line: number - 1,
            body: &text[end - line.len()..],
        }))
    }

    /// Whether the rows begin with R's names for them, which have no heading.
    pub fn has_row_names(&self) -> bool {
        let row = self.body.lines().next().unwrap_or("");
        row.starts_with("\"1\"") && cells(row, self.delimiter).len() == self.headings.len() + 1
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
            && !self.key_column.and_then(|key| record.get(key)).is_some_and(starts_with_number)
            && record.iter().all(|cell| stamp::parse(bare(cell)).is_none())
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

fn looks_like_data(cells: &[String]) -> bool {
    let is_number =
        |cell: &String| super::cells::respelt(cell).parse::<f64>().is_ok_and(f64::is_finite);
    let mut filled = cells.iter().filter(|cell| !cell.is_empty());
    let is_timed = filled.clone().take(1).any(is_number)
        || cells.iter().any(|cell| stamp::parse(cell).is_some());
    let has_gap = cells.split_first().is_some_and(|(time, values)| {
        (is_number(time) || stamp::parse(time).is_some()) && values.iter().any(|it| is_gap(it))
    });
    has_gap || is_timed && filled.clone().any(is_number) && filled.nth(1).is_some()
}

/// The same text with tabs for the spaces that line up its columns. A unit stays with its name.
pub fn with_tabs(text: &str) -> String {
    let mut tabbed = String::with_capacity(text.len());
    for line in text.lines() {
        let mut is_glued = true;
        for (index, word) in line.split_whitespace().enumerate() {
            tabbed.extend((index > 0).then_some(if is_glued || word.starts_with(['(', '[']) {
                ' '
            } else {
                '\t'
            }));
            tabbed += word;
            is_glued = index == 0 && matches!(word, "#" | "%");
        }
        tabbed.push('\n');
    }
    tabbed
}

fn starts_with_number(text: &str) -> bool {
    text.trim_start_matches([' ', '"', '+', '-', '.']).starts_with(|c: char| c.is_ascii_digit())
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

/// Fails for a cell that stands under no heading.
pub fn check_headed(is_headed: bool, index: usize, cell: &str) -> Result {
    require!(
        is_headed || cell.is_empty(),
        "`{cell}` stands in column {}, which has no heading",
        index + 1
    );
    Ok(())
}

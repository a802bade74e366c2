//! A sheet of a workbook as lines with tabs, one line for each of its rows.

use std::fmt::Write as _;
use std::io::{self, Cursor, Read};

use calamine::{Data, Ods, Range, Reader, Xls, Xlsx};

use super::Reading;
use crate::error::require;
use crate::text::byte_size;
use crate::{Error, Result};

/// For all that a workbook unpacks to, and for the text of the sheet.
const MAX_BYTES: u64 = 512 << 20;

pub fn to_text(bytes: &[u8], reading: &Reading) -> Result<String> {
    let damaged = |cause: &dyn std::fmt::Display| {
        Error::input(format!("it is no workbook that can be read ({cause})"))
    };
    let mut sheet = Sheet::default();
    if !bytes.starts_with(b"PK") {
        let book = Xls::new(Cursor::new(bytes)).map_err(|cause| damaged(&cause))?;
        sheet.add_all(&whole(book, reading, &damaged)?)?;
    } else if is_open_document(bytes).map_err(|cause| damaged(&cause))? {
        let book = Ods::new(Cursor::new(bytes)).map_err(|cause| damaged(&cause))?;
        sheet.add_all(&whole(book, reading, &damaged)?)?;
    } else {
        // Cell by cell, since one stray cell would make the whole range huge.
        let mut book = Xlsx::new(Cursor::new(bytes)).map_err(|cause| damaged(&cause))?;
        let names = book.sheet_names();
        let name = &names[super::choose_sheet(&names, reading)?];
        let mut cells = book.worksheet_cells_reader(name).map_err(|cause| damaged(&cause))?;
        while let Some(cell) = cells.next_cell().map_err(|cause| damaged(&cause))? {
            sheet.add(cell.get_position(), &cell.get_value().clone().into())?;
        }
    }
    Ok(sheet.text)
}

fn whole<'a, R: Reader<Cursor<&'a [u8]>, Error: std::fmt::Display>>(
    mut book: R,
    reading: &Reading,
    damaged: &dyn Fn(&dyn std::fmt::Display) -> Error,
) -> Result<Range<Data>> {
    let names = book.sheet_names();
    book.worksheet_range(&names[super::choose_sheet(&names, reading)?])
        .map_err(|cause| damaged(&cause))
}

/// Also unpacks it once, since the sizes that an archive states may be false.
fn is_open_document(bytes: &[u8]) -> io::Result<bool> {
    let (mut archive, mut left) = (zip::ZipArchive::new(Cursor::new(bytes))?, MAX_BYTES);
    for index in 0..archive.len() {
        left -= io::copy(&mut archive.by_index(index)?.take(left), &mut io::sink())?;
        if left == 0 {
            return Err(io::Error::other(format!(
                "it unpacks to more than {}",
                byte_size(MAX_BYTES)
            )));
        }
    }
    Ok(archive.index_for_name("content.xml").is_some())
}

#[derive(Default)]
struct Sheet {
    text: String,
    /// The row and the column that the text ends in.
    end: (u32, u32),
    is_filled: bool,
}

impl Sheet {
    fn add_all(&mut self, range: &Range<Data>) -> Result {
        let (top, left) = range.start().unwrap_or_default();
        range.used_cells().try_for_each(|(row, column, value)| {
            self.add((top + row as u32, left + column as u32), value)
        })
    }

    fn add(&mut self, (row, column): (u32, u32), value: &Data) -> Result {
        if *value == Data::Empty {
            return Ok(());
        }
        require!(
            (row, column) > self.end || !self.is_filled,
            "the cells of the sheet are out of order"
        );
        let (lines, tabs) =
            (row - self.end.0, if row > self.end.0 { column } else { column - self.end.1 });
        let size = self.text.len() as u64 + u64::from(lines) + u64::from(tabs);
        require!(
            size < MAX_BYTES,
            "the sheet is larger than the limit of {}",
            byte_size(MAX_BYTES)
        );
        self.text += &("\n".repeat(lines as usize) + &"\t".repeat(tabs as usize));
        (self.end, self.is_filled) = ((row, column), true);
        let clock = |seconds: f64| {
            let milliseconds = (1000.0 * seconds).round() as u64;
            let (minutes, rest) = (milliseconds / 60_000, milliseconds % 60_000);
            format!("{:02}:{:02}:{:02}.{:03}", minutes / 60, minutes % 60, rest / 1000, rest % 1000)
        };
        _ = match value {
            Data::DateTime(time) if time.is_duration() || time.as_f64() < 2.0 => {
                write!(self.text, "{}", clock(86_400.0 * time.as_f64()))
            }
            Data::DateTime(date) => {
                let (year, month, day, hour, minute, second, milli) = date.to_ymd_hms_milli();
                let seconds = 3600.0 * f64::from(hour)
                    + 60.0 * f64::from(minute)
                    + f64::from(second)
                    + 1e-3 * f64::from(milli);
                let time =
                    if seconds == 0.0 { String::new() } else { format!(" {}", clock(seconds)) };
                write!(self.text, "{year:04}-{month:02}-{day:02}{time}")
            }
            Data::DurationIso(text) => match text.parse::<jiff::SignedDuration>() {
                Ok(duration) => write!(self.text, "{}", clock(duration.as_secs_f64())),
                Err(_) => write!(self.text, "{text}"),
            },
            Data::Float(number) => write!(self.text, "{}", crate::text::exact(*number)),
            other => write!(
                self.text,
                "{}",
                other.to_string().replace(|c: char| c.is_whitespace() || c == '"', " ")
            ),
        };
        Ok(())
    }
}

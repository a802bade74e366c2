//! Streams rows to a CSV file.

use std::fs::File;
use std::io::{Seek, Write};
use std::path::Path;

use fmuloop_standard::Type;

use super::Series;
use crate::system::Scale;
use crate::{Error, Result};
use fmuloop_master::{Cell, Recorder, Row};

const BATCH_BYTES: usize = 1 << 16;

#[derive(Clone, Copy)]
pub struct Style {
    pub delimiter: u8,
    /// Whether values are in their display units, which the headings then name.
    pub shows_units: bool,
}

impl Style {
    pub const PLAIN: Self = Self { delimiter: b',', shows_units: false };
}

pub struct CsvWriter {
    /// What errors call the output.
    name: String,
    /// None stands for standard output.
    file: Option<File>,
    delimiter: u8,
    /// For each column, whether it is a Real, and the scale to the unit that it is written in.
    columns: Vec<(bool, Option<Scale>)>,
    /// Rows are put together here, so that only whole ones reach the output.
    pending: Vec<u8>,
    batch_bytes: usize,
    bytes_written: u64,
    digits: zmij::Buffer,
}

impl CsvWriter {
    pub fn create(path: &Path, series: &[Series], style: Style) -> Result<Self> {
        let file = File::create(path).map_err(|cause| Error::file("write", path, cause))?;
        Ok(Self {
            name: path.display().to_string(),
            file: Some(file),
            ..Self::to_stdout(series, style)
        })
    }

    pub fn to_stdout(series: &[Series], Style { delimiter, shows_units }: Style) -> Self {
        let mut header = Vec::from(if shows_units { "time [s]" } else { "time" });
        for Series { name, display_unit: unit, .. } in series {
            header.push(delimiter);
            push_text(
                &mut header,
                &if shows_units && !unit.is_empty() {
                    format!("{name} [{unit}]")
                } else {
                    name.clone()
                },
            );
        }
        header.push(b'\n');
        let scale = |series: &Series| {
            Some(series.display_scale).filter(|&it| shows_units && it != Scale::NONE)
        };
        Self {
            name: "to standard output".to_owned(),
            file: None,
            delimiter,
            columns: series.iter().map(|series| (series.ty == Type::Real, scale(series))).collect(),
            pending: header,
            batch_bytes: BATCH_BYTES,
            bytes_written: 0,
            digits: zmij::Buffer::new(),
        }
    }

    /// Passes each row on at once, for a reader that follows a run in real time.
    pub fn unbuffered(self) -> Self {
        Self { batch_bytes: 0, ..self }
    }

    pub fn write<'a>(&mut self, time: f64, cells: impl Iterator<Item = Cell<'a>>) -> Result {
        self.pending.extend_from_slice(self.digits.format(time).as_bytes());
        for (cell, (is_real, scale)) in cells.zip(&self.columns) {
            self.pending.push(self.delimiter);
            match cell {
                Cell::Text(text) => push_text(&mut self.pending, text),
                Cell::Whole(number) => {
                    self.pending.extend_from_slice(number.to_string().as_bytes())
                }
                Cell::Number(number) => {
                    let digits = self.digits.format(scale.map_or(number, |it| shown(it, number)));
                    let digits = if *is_real { digits } else { digits.trim_end_matches(".0") };
                    self.pending.extend_from_slice(digits.as_bytes());
                }
            }
        }
        self.pending.push(b'\n');
        if self.pending.len() > self.batch_bytes { self.flush() } else { Ok(()) }
    }

    pub fn finish(mut self) -> Result {
        self.flush()
    }

    pub fn flush(&mut self) -> Result {
        let written = match &mut self.file {
            Some(file) => file.write_all(&self.pending),
            None => super::standard_output::write(&self.pending),
        };
        if written.is_err() {
            self.drop_torn_row();
        }
        self.bytes_written += self.pending.len() as u64;
        self.pending.clear();
        written.map_err(|cause| Error::simulation(format!("cannot write {}: {cause}", self.name)))
    }

    /// A full disk takes part of a batch, and a row cut within a number would read as another.
    fn drop_torn_row(&mut self) -> Option<()> {
        let file = self.file.as_mut()?;
        let taken = file.stream_position().ok()?.checked_sub(self.bytes_written)?;
        let (mut is_quoted, mut whole) = (false, 0);
        for (length, byte) in (1..=taken).zip(&self.pending) {
            is_quoted ^= *byte == b'"';
            if *byte == b'\n' && !is_quoted {
                whole = length;
            }
        }
        file.set_len(self.bytes_written + whole).ok()
    }
}

impl Recorder for CsvWriter {
    fn record(&mut self, row: &Row) -> Result {
        self.write(row.time, row.cells())
    }
}

/// Without the last digits, which the conversion has spoilt.
fn shown(scale: Scale, number: f64) -> f64 {
    let value = scale.apply(number);
    format!("{value:.12e}").parse().unwrap_or(value)
}

/// Quotes text where CSV needs it, and keeps a spreadsheet from taking it for a formula.
fn push_text(line: &mut Vec<u8>, text: &str) {
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    if text.contains([',', ';', '"', '\n', '\r', '\t']) {
        line.extend(format!("\"{guard}{}\"", text.replace('"', "\"\"")).bytes());
    } else {
        line.extend(guard.bytes().chain(text.bytes()));
    }
}

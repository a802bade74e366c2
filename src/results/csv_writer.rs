//! Streams rows to a CSV file.

use std::fs::File;
use std::io::{Seek, Write};
use std::path::Path;

use fmuloop_standard::Type;

use super::Series;
use crate::{Error, Result};
use fmuloop_master::{Cell, Recorder, Row};

const BATCH_BYTES: usize = 1 << 16;

pub struct CsvWriter {
    /// What errors call the output.
    name: String,
    /// None stands for standard output.
    file: Option<File>,
    is_real: Vec<bool>,
    /// Rows are put together here, so that only whole ones reach the output.
    pending: Vec<u8>,
    batch_bytes: usize,
    bytes_written: u64,
    digits: zmij::Buffer,
}

impl CsvWriter {
    pub fn create(path: &Path, series: &[Series]) -> Result<Self> {
        let file = File::create(path).map_err(|cause| Error::file("write", path, cause))?;
        Ok(Self { name: path.display().to_string(), file: Some(file), ..Self::to_stdout(series) })
    }

    pub fn to_stdout(series: &[Series]) -> Self {
        let mut header = b"time".to_vec();
        for series in series {
            header.push(b',');
            push_text(&mut header, &series.name);
        }
        header.push(b'\n');
        Self {
            name: "to standard output".to_owned(),
            file: None,
            is_real: series.iter().map(|series| series.ty == Type::Real).collect(),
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
        for (cell, is_real) in cells.zip(&self.is_real) {
            self.pending.push(b',');
            match cell {
                Cell::Text(text) => push_text(&mut self.pending, text),
                Cell::Number(number) => {
                    let digits = self.digits.format(number);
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

/// Quotes text where CSV needs it, and keeps a spreadsheet from taking it for a formula.
fn push_text(line: &mut Vec<u8>, text: &str) {
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    if text.contains([',', ';', '"', '\n', '\r', '\t']) {
        line.extend(format!("\"{guard}{}\"", text.replace('"', "\"\"")).bytes());
    } else {
        line.extend(guard.bytes().chain(text.bytes()));
    }
}

//! Streams rows to a CSV file.

use std::io::{BufWriter, Write};

use fmuloop_fmu::internal::Type;

use super::Series;
use crate::master::{Cell, Recorder, Row};
use crate::{Error, Result};

pub struct CsvWriter {
    name: String,
    output: BufWriter<Box<dyn Write>>,
    is_real: Vec<bool>,
    /// A row is put together here, so that only whole rows reach the output.
    line: Vec<u8>,
    digits: zmij::Buffer,
}

impl CsvWriter {
    /// `name` is what errors call the output.
    pub fn new(name: String, output: Box<dyn Write>, series: &[Series]) -> Result<Self> {
        let mut writer = Self {
            name,
            output: BufWriter::with_capacity(1 << 16, output),
            is_real: series.iter().map(|series| series.ty == Type::Real).collect(),
            line: b"time".to_vec(),
            digits: zmij::Buffer::new(),
        };
        for series in series {
            writer.line.push(b',');
            push_text(&mut writer.line, &series.name);
        }
        writer.end_line().map(|()| writer)
    }

    pub fn write<'a>(&mut self, time: f64, cells: impl Iterator<Item = Cell<'a>>) -> Result {
        self.line.extend_from_slice(self.digits.format(time).as_bytes());
        for (cell, is_real) in cells.zip(&self.is_real) {
            self.line.push(b',');
            match cell {
                Cell::Text(text) => push_text(&mut self.line, text),
                Cell::Number(number) => {
                    let digits = self.digits.format(number);
                    self.line.extend_from_slice(
                        if *is_real { digits } else { digits.trim_end_matches(".0") }.as_bytes(),
                    );
                }
            }
        }
        self.end_line()
    }

    /// Passes each row on at once, for a reader that follows a run in real time.
    pub fn unbuffered(self) -> Result<Self> {
        let Self { name, output, .. } = self;
        let output = output.into_inner().map_err(|cause| failed(&name, cause.into_error()))?;
        Ok(Self { name, output: BufWriter::with_capacity(0, output), ..self })
    }

    pub fn finish(mut self) -> Result {
        self.output.flush().map_err(|cause| failed(&self.name, cause))
    }

    fn end_line(&mut self) -> Result {
        self.line.push(b'\n');
        let written = self.output.write_all(&self.line);
        self.line.clear();
        written.map_err(|cause| failed(&self.name, cause))
    }
}

fn failed(name: &str, cause: std::io::Error) -> Error {
    Error::simulation(format!("cannot write {name}: {cause}"))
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
